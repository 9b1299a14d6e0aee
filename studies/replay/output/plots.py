"""A replay as an HTML report."""

import os
from collections import defaultdict
from pathlib import PurePath
from typing import Any

import numpy as np

from ...report import Page, Panel, Trace
from ..result import ChannelResult, LoopResult, Replay
from ..summary import summarise
from .elements import add_plots, add_settings
from .event import add_event, add_other_groups, add_status, frame
from .tables import describe, say_defaults, say_events, say_holds, tabulate, tabulate_events


def write_report(replay: Replay, path: str | os.PathLike[str]) -> None:
    """Write the events, the summary, each channel with every method's output, and the loops."""
    summary = summarise(replay)
    page = Page(PurePath(replay.recording.name).name)
    trigger = "" if summary["trigger"] is None else f"Triggered at {summary['trigger']:.4f} s"
    sides = sorted({x.channel.side for x in replay.channels.values() if x.channel.side})
    side = f"The values are {' and '.join(sides)}" * bool(sides)
    if facts := list(filter(None, [summary["station"], summary["date"], trigger, side])):
        page.paragraph(". ".join(facts) + ".")
    for sentence in say_events(summary, "The table of events"):
        page.finding(sentence)
    if not summary["events"]:
        cause = "" if replay.study.groups else ", as no three-phase currents were found"
        page.finding(f"There is no event to tell{cause}.")
    for warning in summary["warnings"]:
        page.paragraph(warning, warning=True)
    why = replay.explain() if replay.explain else None
    frame(page, replay)
    add_event(page, replay, why)
    if summary["events"]:
        page.heading("Events")
        header, rows, text_columns = tabulate_events(summary)
        page.table(header, rows, text_columns=text_columns)
    page.heading("Results")
    for sentence in (f"{describe(summary)}.", *say_holds(summary), *say_defaults(summary)):
        page.paragraph(sentence)
    for header, rows, text_columns in tabulate(summary):
        page.table(header, rows, text_columns=text_columns)
    page.paragraph(
        "The plots show peak values. Drag to zoom, double-click to zoom out, "
        "and click a name in a legend to hide its curve."
    )
    if why:
        add_plots(page, replay, why)
    add_status(page, replay)
    add_other_groups(page, replay)
    for name, result in replay.channels.items():
        page.heading(name)
        page.figure(_panels(replay, result), x_label="time (s)", link="time")
        if paths := _trajectories(replay, result):
            page.plane(paths, x_label=f"amplitude ({result.channel.unit})", polar=True)
    for figures, (name, loop) in zip(summary["loops"], replay.loops.items(), strict=True):
        page.heading(name)
        _add_loop(page, replay, loop, figures)
    add_settings(page, replay)
    page.write(path)


def _trajectories(replay: Replay, result: ChannelResult) -> list[Trace]:
    """The path of each method's cosine and sine components."""
    return [
        Trace(method, outputs["cosine"], outputs["sine"], replay.sampling.starts[1:])
        for method, outputs in result.outputs.items()
        if "cosine" in outputs
    ]


def _add_loop(page: Page, replay: Replay, result: LoopResult, figures: dict[str, Any]) -> None:
    outputs, breaks = result.outputs, replay.sampling.starts[1:]
    traces = {name: Trace(name, replay.times, series, breaks) for name, series in outputs.items()}
    panels = [
        Panel("ohms", [traces[q] for q in ("resistance", "reactance", "impedance")], height=200),
        Panel("degrees", [traces["angle"]], height=90),
        Panel("", [traces["overrange"]], height=36, flags=True),
    ]
    page.figure(panels, x_label="time (s)", link="time")
    points = [
        Trace(state, np.array([point["resistance"]]), np.array([point["reactance"]]))
        for state in ("load", "fault")
        if (point := figures[state])
    ]
    path = Trace("trajectory", outputs["resistance"], outputs["reactance"], breaks)
    page.plane([path, *points], x_label="R (ohms)", y_label="X (ohms)")


def _panels(replay: Replay, result: ChannelResult) -> list[Panel]:
    """A panel for each unit, so that amplitudes lie over the waveform they measure."""
    traces = defaultdict(list, counts=[_waveform(replay, result)])
    if (true := replay.truth.get(result.channel.name)) is not None:
        traces["counts"].append(
            Trace("true", replay.recording.times, true, faint=True, dashed=True)
        )
    for method, fields in replay.fields.items():
        for quantity, field in fields.items():
            if quantity in ("cosine", "sine"):  # The polar plot has these.
                continue
            series = result.outputs[method][quantity]
            traces[field.unit].append(
                Trace(f"{method} {quantity}", replay.times, series, replay.sampling.starts[1:])
            )
    return [
        Panel(
            "" if unit == "flag" else unit.replace("counts", result.channel.unit),
            group,
            height={"counts": 200, "flag": 36}.get(unit, 90),
            flags=unit == "flag",
        )
        for unit, group in traces.items()
    ]


def _waveform(replay: Replay, result: ChannelResult) -> Trace:
    """The samples as recorded, without the stretches that are not waveform."""
    times, values = replay.recording.times, result.channel.values
    parts = [stretch.samples for stretch in replay.sampling.stretches]
    breaks = np.cumsum([part.stop - part.start for part in parts])[:-1].tolist()
    if parts != [slice(0, len(times))]:
        times, values = (np.concatenate([a[part] for part in parts]) for a in (times, values))
    return Trace("recorded", times, values, breaks, faint=True)
