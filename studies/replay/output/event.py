"""The record of an event: its three-phase waveforms, a bar for each state, and its phasors."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ....waveforms.recording import Channel, Floats
from ...events import Group
from ...events.phasors import tracks
from ...report import PHASE_COLOURS, Page, Panel, Trace
from ..result import Explanation, Replay

#: The page opens on so many cycles around its event, and on no more than so many of the event.
_CYCLES_AROUND, _MOST_CYCLES_IN_VIEW = 3, 30
#: Of a disturbance that is no fault, so many cycles keep every sample.
_WHOLE_CYCLES = 10
#: Away from the events, a diagram has about so many steps.
_PHASOR_STEPS = 400


def frame(page: Page, replay: Replay) -> None:
    """Open the page on the event, and keep every sample of the faults."""
    period, times = 1 / replay.sampling.frequency, replay.recording.times

    def span(event: Mapping[str, Any], most_cycles: float) -> tuple[float, float]:
        end = min(event["end"] or times[-1], event["onset"] + most_cycles * period)
        margin = _CYCLES_AROUND * period
        return float(max(event["onset"] - margin, times[0])), float(min(end + margin, times[-1]))

    events = replay.study.events
    page.whole += {span(event, np.inf if event["type"] else _WHOLE_CYCLES) for event in events}
    if event := replay.study.main_event:
        page.view = span(event, _MOST_CYCLES_IN_VIEW)


def add_event(page: Page, replay: Replay, why: Explanation | None) -> None:
    """The group of the main event, or the relay's channels."""
    study = replay.study
    first = [study.group_of(study.main_event)] if study.groups else []
    sets = [channels for group in first for channels in _sets(group)]
    if why and why.inputs:
        sets = [[why.inputs.get(letter + phase) for phase in "ABCN"] for letter in "IV"]
    panels = list(_overlays(replay, sets))
    if bars := list(_own_bars(replay, why)) if why else []:
        panels.append(Panel("", bars, height=16 * len(bars), bars=True))
    if panels:
        page.figure(panels, x_label="time (s)", link="time")
    for group in first:
        page.heading("Phasors")
        page.paragraph("They follow the pointer over any waveform. Voltages are dashed.")
        _add_phasors(page, replay, group)


def add_other_groups(page: Page, replay: Replay) -> None:
    """Each other group that has an event, in a figure of its own, so that its legend names it."""
    study = replay.study
    for group in dict.fromkeys(map(study.group_of, study.events)):
        if group != study.group_of(study.main_event):
            page.heading(", ".join(channel.name for channel in group.currents))
            page.figure(list(_overlays(replay, _sets(group)[:1])), x_label="time (s)", link="time")


def _sets(group: Group) -> list[Sequence[Channel | None]]:
    return [(*group.currents, group.residual), group.voltages]


def _overlays(replay: Replay, sets: Sequence[Sequence[Channel | None]]) -> Iterator[Panel]:
    for channels in sets:
        pairs = [(x, colour) for x, colour in zip(channels, PHASE_COLOURS, strict=False) if x]
        traces = [Trace(x.name, replay.recording.times, x.values, colour=own) for x, own in pairs]
        if pairs:
            yield Panel(pairs[0][0].unit, traces, height=170)


def add_status(page: Page, replay: Replay) -> None:
    """The record's own status channels, the earliest to change first."""
    status = sorted(replay.recording.status.items(), key=lambda item: item[1][1][0])
    if bars := [_bar(name, *states, replay.recording.times) for name, states in status]:
        page.heading("The record's status channels")
        page.paragraph(f"These are all the {len(bars)} that change.")
        page.figure(
            [Panel("", bars, height=16 * len(bars), bars=True)], x_label="time (s)", link="time"
        )


def _add_phasors(page: Page, replay: Replay, group: Group) -> None:
    channels = (*group.currents, *group.voltages)
    found = tracks(replay.recording.times, channels, replay.sampling.frequency)
    if not (found := [track for track in found if len(track.phasors)]):
        return
    ends = np.hstack([x.start(0) + x.period * (1 + np.arange(len(x.phasors)) / 2) for x in found])
    kept = np.arange(len(ends)) % -(-len(ends) // _PHASOR_STEPS) == 0
    for start, stop in page.whole:
        kept[ends.searchsorted(start) :][
            : min(((ends >= start) & (ends <= stop)).sum(), _PHASOR_STEPS)
        ] = True
    columns = iter(np.vstack([track.phasors for track in found])[kept].T)
    sets = [
        {
            "letter": letter,
            "names": [channel.name for channel in own],
            "unit": own[0].unit,
            "phasors": [
                [[float(f"{part:.5g}") for part in (z.real, z.imag)] for z in column]
                for column in (next(columns) * x.multiplier / own[0].multiplier for x in own)
            ],
        }
        for letter, own in (("I", group.currents), ("V", group.voltages))
        if own
    ]
    event = replay.study.main_event
    start = event["window"][1] - 0.5 / replay.sampling.frequency if event else 0
    times = ends[kept].round(6).tolist()
    page.phasors({"times": times, "sets": sets, "rotation": group.rotation, "start": start})


def _own_bars(replay: Replay, why: Explanation) -> Iterator[Trace]:
    states = dict(why.states)
    for element, phases in replay.elements.items():
        states |= {(element, place, replay.action(element)): x == 1 for place, x in phases.items()}
    order = {name: k for k, name in enumerate(replay.elements)}
    for key in sorted(states, key=lambda key: (order.get(key[0], -1), key[1])):
        if states[key].any():
            turns = replay.times[1:][np.diff(states[key])]
            colour = dict(zip("ABCN", PHASE_COLOURS, strict=True)).get(key[1].removesuffix("G"))
            yield _bar(" ".join(key).strip(), states[key][0], turns, replay.times, colour)


def _bar(name: str, first: bool, turns: Floats, times: Floats, colour: str | None = None) -> Trace:
    """A line from each rise to the next fall."""
    edges = np.concatenate([times[:1] if first else [], turns, times[-1:]])
    spans = edges[: len(edges) // 2 * 2].reshape(-1, 2)
    x = np.column_stack([spans, spans[:, 1]]).ravel()
    return Trace(name, x, np.tile([1, 1, np.nan], len(spans)), faint=True, colour=colour)
