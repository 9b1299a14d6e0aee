"""A replay as an HTML report."""

import os
from collections import defaultdict
from pathlib import PurePath

import numpy as np

from ..report import Page, Panel, Trace
from .result import ChannelResult, Replay
from .summary import describe, summarise, tabulate


def write_report(replay: Replay, path: str | os.PathLike[str]) -> None:
    """Write the summary, and for each channel its waveform and every method's output."""
    summary = summarise(replay)
    page = Page(PurePath(replay.recording.name).name)
    page.paragraph(". ".join(filter(None, [replay.recording.station, describe(summary)])) + ".")
    for warning in replay.warnings:
        page.paragraph(warning, warning=True)
    page.table(*tabulate(summary), text_columns=2)
    page.paragraph(
        "The plots show peak values. Drag to zoom, double-click to zoom out, "
        "and click a name in a legend to hide its curve."
    )
    for name, result in replay.channels.items():
        page.heading(name)
        page.figure(_panels(replay, result), x_label="time (s)", link="time")
    page.write(path)


def _panels(replay: Replay, result: ChannelResult) -> list[Panel]:
    """A panel for each unit, so that amplitudes lie over the waveform they measure."""
    traces = defaultdict(list, counts=[_waveform(replay, result)])
    for method, fields in replay.fields.items():
        for quantity, field in fields.items():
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
