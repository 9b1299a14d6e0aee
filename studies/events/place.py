"""The place of a fault on its line, from one end's currents and voltages."""

import math
from typing import Any, Protocol

import numpy as np

from ...waveforms.units import is_per_unit
from .episodes import LENGTH, Episode
from .faults import Course, distortion, loop
from .groups import Group
from .phasors import TINY, PhasorFit, Window, between, sequences
from .signals import CURRENTS, VOLTAGES

# What errors in the line's data and in the transformers leave, as a share of the distance.
_DATA_ERROR = 0.04
# The angle between the current in the fault and its part at this end, which one end cannot see.
_INFEED_ANGLE = math.radians(5)
# The load may move the reactance by this share of the line before it is corrected for.
_LOAD_SHIFT = 0.15
# Beyond these, a place would mislead.
_FURTHEST, _MOST_UNCERTAIN = 1.25, 0.5


class LineData(Protocol):
    """The ohms of the whole line, on the same side as the record, and its kilometres."""

    @property
    def z1(self) -> complex: ...
    @property
    def z0(self) -> complex: ...
    @property
    def length(self) -> float | None: ...


#: Why there is no place, if none was asked for.
NO_LINE, NO_FAULT = "no line is given", "it is not a fault"


def unplaced(reason: str) -> dict[str, Any]:
    keys = ("location", "km", "location_method", "location_window", "location_uncertainty")
    return dict.fromkeys(keys) | {"location_reason": reason}


def no_ohms(group: Group) -> str | None:
    """Why the group's voltages and currents give no impedance, if they do not."""
    channels = group.currents + group.voltages
    if not group.voltages:
        return "there are no voltages"
    for channel in channels:
        if channel.kind == "other" and channel.unit:
            unit = "per unit" if is_per_unit(channel.unit) else channel.unit
            return f"{channel.name} is in {unit}, which gives no ohms"
    if len({channel.side for channel in channels} - {None}) > 1:
        return "some channels are primary and some are secondary"
    return None


def ohms(group: Group) -> float:
    """The ohms in one unit of voltage over one unit of current."""
    return group.voltages[0].multiplier / group.currents[0].multiplier


def place(episode: Episode, fault: Course, direction: str | None, line: LineData) -> dict[str, Any]:
    """The keys of an event that tell its place."""
    if reason := no_ohms(episode.signals.group):
        return unplaced(reason)
    if not episode.signals.has_voltages:
        return unplaced("the voltages' samples are missing")
    if direction == "reverse":
        return unplaced("the fault is behind the relay")
    if line.z1.imag <= 0:
        return unplaced("the line has no reactance")
    if fault.window[1] - fault.window[0] < 0.6 * episode.period:
        return unplaced("the fault is too short to measure")
    windows = _windows(episode, fault)
    fits = [episode.fit(window) for window in windows]
    # The earliest window is best, before the far end opens, unless a later one is far cleaner.
    errors = np.array([_roughness(found, fault.type) for found in fits])
    best = int((errors <= max(2 * errors.min(), 0.03)).argmax())
    share, method, doubt = _estimate(episode, fault.type, fits[best], line)
    nearby = [_estimate(episode, fault.type, x, line)[0] for x in fits[best : best + 3]]
    rough = distortion(fits[best]) * 2 + errors[best] / 2
    doubt = math.hypot(
        0.01, doubt, float(np.ptp(nearby)) / 2, share * math.hypot(_DATA_ERROR, rough)
    )
    if not math.isfinite(share + doubt) or (doubt > _MOST_UNCERTAIN and share - doubt < 1):
        return unplaced("the fault's resistance or the distortion of the currents hides its place")
    if not -0.1 - doubt < share < _FURTHEST:
        return unplaced(f"the reactance is {share:.2f} of the line's, so the fault is not on it")
    share = max(share, 0.0)
    return {
        "location": round(share, 4),
        "km": round(share * line.length, 3) if line.length else None,
        "location_method": method,
        "location_window": [round(time, 6) for time in windows[best]],
        "location_uncertainty": round(doubt, 3),
        "location_reason": None,
    }


def _windows(episode: Episode, fault: Course) -> list[Window]:
    period = episode.period
    # The first pole can open up to half a cycle before the last.
    limit = min(fault.spread_at or math.inf, episode.limit - period / 2)
    starts = (fault.window[0] + k * period / 2 for k in range(1, 16))
    return [
        fault.window,
        *((x, x + LENGTH * period) for x in starts if x + LENGTH * period < limit),
    ]


def _roughness(found: PhasorFit, name: str) -> float:
    phases = ["ABC".index(phase) for phase in name.rstrip("G")]
    volts = found.phasors[VOLTAGES]
    size = max(abs(volts[phases]).max(), 0.1 * abs(volts).max()) + TINY
    return distortion(found) * 2 + float(found.misfit[VOLTAGES][phases].max() / size)


def _estimate(
    episode: Episode, name: str, found: PhasorFit, line: LineData
) -> tuple[float, str, float]:
    """The share of the line, its method, and the doubt that the fault's resistance leaves.

    The loop is `V = share · z1 · I + R · I_fault`, and a method is a guess at I_fault's angle.
    """
    group = episode.signals.group
    amperes, volts = found.phasors[CURRENTS], found.phasors[VOLTAGES] * ohms(group)
    change = amperes - episode.before[CURRENTS]
    if name == "ABC":
        name = ("AB", "BC", "CA")[_cleanest_pair(found)]
    current, voltage, fault_current = (loop(x, name) for x in (amperes, volts, change))
    if to_ground := len(name.rstrip("G")) == 1:
        current += (line.z0 / line.z1 - 1) * amperes.mean()
        # The negative sequence is free of load, and is shared between the ends most evenly.
        _, abc, acb = sequences(amperes)
        turns = np.exp(2j * np.pi / 3 * np.arange(3))
        negative = acb * turns if group.rotation == "ABC" else abc * turns.conj()
        fault_current = loop(negative, name)

    def solve(polarising: complex) -> float:
        turn = polarising.conjugate()
        return float((voltage * turn).imag / ((line.z1 * current * turn).imag or TINY))

    plain, corrected = solve(current), solve(fault_current)
    tilted = solve(fault_current * np.exp(1j * _INFEED_ANGLE))
    infeed = abs(tilted - corrected)
    # On field faults the plain reactance is the closer, so only a clear effect of load is removed.
    # The angle of a ground loop also rests on z0, which is the least well known.
    shifted = abs(corrected - plain) > max(_LOAD_SHIFT, infeed * (2 if to_ground else 1))
    if shifted and abs(between(change)).max() > 0.3 * abs(change).max():
        return corrected, "reactance corrected for load", infeed
    return plain, "reactance", abs(corrected - plain) + infeed


def _cleanest_pair(found: PhasorFit) -> int:
    misfit = found.misfit[CURRENTS]
    return int((misfit + np.roll(misfit, -1)).argmin())
