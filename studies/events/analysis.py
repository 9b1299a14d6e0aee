"""The events of a recording, as plain data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...waveforms.recording import Recording
from .episodes import Episode, episode_at
from .faults import Course, course, direction
from .groups import Group, choose_groups
from .kinds import FAULT, kind_of, opening_fault
from .phasors import Window
from .place import NO_FAULT, NO_LINE, LineData, no_ohms, ohms, place, unplaced
from .signals import CURRENTS, VOLTAGES, Signals
from .wiring import load_warnings, shift_warnings

Event = dict[str, Any]

# Cycles after an event in which poles still open and the line rings.
_AFTERMATH = 4
# A fault on both sides of a gap of fewer seconds than this is one fault.
_HOLE = 0.2
# Seconds within which two groups see the same onset.
_TOGETHER = 0.008


@dataclass(frozen=True)
class Analysis:
    """What happened in a recording. docs/events.md has the keys of an event."""

    groups: list[Group]
    events: list[Event]
    warnings: list[str]

    @property
    def main_event(self) -> Event | None:
        """The first fault, or else the first disturbance."""
        return min(self.events, key=lambda event: event["type"] is None, default=None)

    def group_of(self, event: Event | None) -> Group:
        """The first group, if there is no event."""
        first = event["currents"][0] if event else self.groups[0].currents[0].name
        return next(group for group in self.groups if group.currents[0].name == first)


def study(
    recording: Recording,
    *,
    currents: Sequence[str] = (),
    voltages: Sequence[str] = (),
    rotation: str | None = None,
    line: LineData | None = None,
) -> Analysis:
    """The events on the channels named, or else on every three-phase group that can be found."""
    groups, warnings = choose_groups(recording, currents, voltages, rotation)
    events: list[Event] = []
    for group in groups:
        signals = Signals(recording, group)
        miswired = load_warnings(signals)
        found = list(_episodes(signals, line))
        if not miswired and (faults := [x for x, kind in found if kind == FAULT]):
            miswired = shift_warnings(faults[0])
        warnings += miswired
        earlier = False
        for episode, kind in found:
            event = _describe(episode, kind, line, earlier)
            if miswired and event["location"] is not None:
                event |= unplaced("the wiring cannot be right")
            if kind == FAULT and episode.track.span[1] < episode.onset + episode.period:
                warnings.append(
                    f"the waveform stops within a cycle of the fault at {episode.onset:.3f} s, "
                    "so its type and levels are uncertain"
                )
            events.append(event)
            earlier |= kind == FAULT
    events = _in_order(events, groups)
    if line and len(groups) > 1:
        warnings += _keep_one_line(events)
    return Analysis(groups, events, list(dict.fromkeys(warnings)))


def _episodes(signals: Signals, line: LineData | None) -> Iterator[tuple[Episode, str]]:
    group = signals.group
    impedance = abs(line.z1) / ohms(group) if line and not no_ohms(group) else None
    usual_load = 0.0
    fault: Episode | None = None
    for track in signals.tracks:
        # No event begins before `busy`, and nothing but a fault before `calm`.
        busy = calm = track.span[0]
        if opening := opening_fault(signals, track):
            if fault and fault.end is None and busy - fault.limit < _HOLE:
                fault.end = opening.end
            else:
                yield (fault := opening), FAULT
            busy, calm = opening.limit + track.period, opening.limit + _AFTERMATH * track.period
        for window in signals.changes(track).tolist():
            if track.start(window) + track.period / 2 < busy:
                continue
            episode = episode_at(signals, track, window, busy)
            if episode is None or episode.onset + track.period / 2 > track.span[1]:
                continue
            if episode.onset >= calm:
                usual_load = max(usual_load, episode.load)
            kind = kind_of(episode, usual_load, impedance)
            if kind == FAULT:
                yield episode, kind
                busy, calm = episode.limit + track.period, episode.limit + _AFTERMATH * track.period
                fault = episode
            elif kind:
                if episode.onset >= calm:
                    yield episode, kind
                busy = episode.onset + 1.5 * track.period
                calm = max(calm, episode.onset + _AFTERMATH * track.period)
                if kind in ("inrush", "motor start", "swing", "voltage dip"):
                    calm = max(calm, min(episode.limit, episode.onset + 1) + 2 * track.period)


def _describe(episode: Episode, kind: str, line: LineData | None, earlier_fault: bool) -> Event:
    signals, group = episode.signals, episode.signals.group
    fault: Course | None = course(episode) if kind == FAULT else None
    window = fault.window if fault else episode.window
    found = episode.fit(window)
    amperes, before = found.phasors[CURRENTS], abs(episode.before[CURRENTS])
    side = direction(episode, fault.type, found) if fault else None
    where = unplaced(NO_LINE if fault else NO_FAULT)
    if fault and line:
        where = place(episode, fault, side, line)
    end = episode.end
    if kind in ("opening", "closing", "switching"):
        end = window[0]
    lowest = abs(found.phasors[VOLTAGES]).min() if signals.has_voltages else None
    return {
        "currents": [channel.name for channel in group.currents],
        "voltages": [channel.name for channel in group.voltages],
        "onset": round(episode.onset, 6),
        "end": None if end is None else round(end, 6),
        "type": fault and fault.type,
        "kind": kind,
        "direction": side,
        "reclosure": bool(fault and earlier_fault and _was_opened(episode, fault.type)),
        "spread_to": fault and fault.spread_to,
        "spread_at": fault and fault.spread_at and round(fault.spread_at, 6),
        "current": _level(abs(amperes).max()),
        "phase_currents": list(map(_level, abs(amperes))),
        "residual_current": _level(abs(amperes.sum())),
        "load_currents": list(map(_level, before)) if episode.load_window else None,
        "current_unit": group.currents[0].unit,
        "lowest_voltage": None if lowest is None else _level(lowest),
        "normal_voltage": None if lowest is None else _level(signals.nominal),
        "voltage_unit": group.voltages[0].unit if group.voltages else None,
        "load_window": episode.load_window and _seconds(episode.load_window),
        "window": _seconds(window),
    } | where


def _was_opened(episode: Episode, name: str) -> bool:
    """Whether a faulted phase carries far less than it did when the record began."""
    first = abs(episode.signals.tracks[0].phasors[0, CURRENTS])
    opened = abs(episode.before[CURRENTS]) < 0.1 * first
    return bool(episode.load_window) and any(opened["ABC".index(x)] for x in name.rstrip("G"))


def _level(value: float) -> float:
    return float(f"{value:.5g}")


def _seconds(window: Window) -> list[float]:
    return [round(float(time), 6) for time in window]


def _in_order(events: list[Event], groups: list[Group]) -> list[Event]:
    """Earliest first. Groups that see one onset take that of the largest current, which leads."""
    units = {group.currents[0].name: group.currents[0].multiplier for group in groups}

    def size(event: Event) -> float:
        return float(event["current"] * units[event["currents"][0]])

    clusters: list[list[Event]] = []
    for event in sorted(events, key=lambda event: event["onset"]):
        if not clusters or event["onset"] - clusters[-1][-1]["onset"] > _TOGETHER:
            clusters.append([])
        clusters[-1].append(event)
    for cluster in clusters:
        cluster.sort(key=lambda event: -size(event))
        # A relay may record one current twice, the second time delayed. Its own comes first.
        equals = [event for event in cluster if size(event) > 0.97 * size(cluster[0])]
        cluster[: len(equals)] = sorted(equals, key=lambda x: list(units).index(x["currents"][0]))
        for event in cluster[1:]:
            event["onset"] = cluster[0]["onset"]
    return [event for cluster in clusters for event in cluster]


def _keep_one_line(events: list[Event]) -> list[str]:
    """One line's impedance serves one group: that with the largest current into a fault on it."""
    placed = [event for event in events if event["location"] is not None]
    if not placed:
        return []
    own = placed[0]["currents"]
    for event in placed:
        if event["currents"] != own:
            event |= unplaced(f"the line is taken to be that of {', '.join(own)}")
    return [f"the line is taken to be that of {', '.join(own)}; set `currents` to settle it"]
