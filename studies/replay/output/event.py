"""A relay's view of an event: currents, voltages, a bar for each state, and each kind's plot."""

from collections.abc import Mapping

import numpy as np

from ....model.fixed import Array
from ....waveforms.recording import Floats
from ...report import Page, Panel, Trace
from ..result import Explanation, Replay

#: A path on the plane is drawn within so many times the widest boundary.
_SHOWN = 2.5
_MOST_STATUS_CHANNELS = 40


def add_event(page: Page, replay: Replay, why: Explanation) -> None:
    panels = []
    for letter in "IV":
        if channels := [c for name, c in why.inputs.items() if name[0] == letter]:
            traces = [Trace(c.name, replay.recording.times, c.values) for c in channels]
            panels.append(Panel(channels[0].unit, traces, height=170))
    if bars := [*_own_bars(replay, why), *_recorded_bars(replay)]:
        panels.append(Panel("", bars, height=16 * len(bars), bars=True))
    page.figure(panels, x_label="time (s)", link="time")


def add_plots(page: Page, replay: Replay, why: Explanation) -> None:
    """Each kind's own figure: what its elements measured, and where they pick up."""
    for plot, boundaries in why.boundaries.items():
        page.heading(plot.title)
        page.paragraph(plot.caption)
        if len(plot.labels) == 2:
            traces = _on_the_plane(boundaries, why.traces[plot])
            page.plane(traces, x_label=plot.labels[0], y_label=plot.labels[1])
            continue
        ends = replay.times[[0, -1]]
        traces = [Trace(name, replay.times, values) for name, values in why.traces[plot].items()]
        traces += [Trace(name, ends, np.full(2, x), dashed=True) for name, x in boundaries.items()]
        page.figure([Panel(plot.labels[0], traces)], x_label="time (s)", link="time")


def _on_the_plane(boundaries: Mapping[str, Array], paths: Mapping[str, Array]) -> list[Trace]:
    traces = [Trace(name, z.real, z.imag, dashed=True) for name, z in boundaries.items()]
    limit = _SHOWN * max(np.abs(z).max() for z in boundaries.values())
    for name, path in paths.items():
        if (near := np.abs(path) < limit).any():
            r, x = (np.where(near, part, np.nan) for part in (path.real, path.imag))
            traces.append(Trace(name, r, x))
    return traces


def _own_bars(replay: Replay, why: Explanation) -> list[Trace]:
    states = dict(why.states)
    for element, phases in replay.elements.items():
        states |= {
            (element, phase, replay.action(element)): series == 1
            for phase, series in phases.items()
        }
    order = {name: k for k, name in enumerate(replay.elements)}
    bars = []
    for key in sorted(states, key=lambda key: (order.get(key[0], -1), key[1])):
        if states[key].any():
            turns = replay.times[1:][np.diff(states[key])]
            bars.append(_bar(" ".join(key).strip(), states[key][0], turns, replay.times))
    return bars


def _recorded_bars(replay: Replay) -> list[Trace]:
    """The record's own status channels, the earliest to change first."""
    status = sorted(replay.recording.status.items(), key=lambda item: item[1][1][0])
    return [
        _bar(f"{name} (recorded)", first, turns, replay.recording.times, faint=True)
        for name, (first, turns) in status[:_MOST_STATUS_CHANNELS]
    ]


def _bar(name: str, first: bool, turns: Floats, times: Floats, *, faint: bool = False) -> Trace:
    """A line from each rise to the next fall."""
    edges = np.concatenate([times[:1] if first else [], turns, times[-1:]])
    spans = edges[: len(edges) // 2 * 2].reshape(-1, 2)
    x = np.column_stack([spans, spans[:, 1]]).ravel()
    return Trace(name, x, np.tile([1, 1, np.nan], len(spans)), faint=faint)
