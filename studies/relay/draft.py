"""A first settings file for a recording: quiet on its load, and tripping on its fault."""

import math
import os
import textwrap
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from ...common.text import printable
from ...settings.reading import parse_settings
from ...settings.source import TomlTable
from ...settings.writing import as_toml
from ...waveforms.recording import Channel, Recording, RecordingError, is_per_unit, list_names
from ..events import sentence, study
from ..events.phasors import line_frequency, tracks
from ..events.signals import Signals
from ..replay.settings import open_recording
from .run import replay_relay

#: A pickup is at least so many times the highest level of the load; with no fault, this second.
_OVER_LOAD, _WITH_NO_FAULT = 1.15, 1.5
#: The converter's range is so many times the highest sample.
_HEADROOM = 2
#: The least pickup of a phase and of a summed residual, as shares of the range: about 60 counts.
_FINEST_PHASE, _FINEST_RESIDUAL = 0.0013, 0.0052
#: Under this share of the range, the line is dead or the recording begins in its fault.
_NO_LOAD = 1e-4
#: Under this level, a simulated voltage is only rounding error.
_NO_VOLTAGE = 1e-6
#: An undervoltage element is set no higher than this share of the lowest normal voltage.
_MOST_UNDERVOLTAGE = 0.9
_HEADING = """This is a start, and no protection study. Its levels come from one recording, {name}.
They take no account of other faults and loads, or of the grading with other relays."""
_LINE = """# For the place of a fault, and as the defaults of a distance element, state the line:
# [line]
# length = 50.0       # km
# z1 = [2.2, 16.1]    # R and X of the whole line, in ohms
# z0 = [9.4, 32.8]
"""


class Draft(NamedTuple):
    text: str
    warnings: list[str]


@dataclass(frozen=True)
class _Proposal:
    keys: dict[str, Any]
    reason: str


def draft(source: Recording | str | os.PathLike[str], reading: Mapping[str, Any]) -> Draft:
    """Each element that is proposed is replayed, and is left out if it trips on the load."""
    recording = open_recording(source, reading, {})
    found = study(recording)
    if not found.groups:
        raise RecordingError(
            f"{recording.name}: no three-phase currents were found; see `tripcore info`, and start "
            "from one of `tripcore examples`"
        )
    fault = next((event for event in found.events if event["type"]), None)
    group = found.group_of(fault)
    signals = Signals(recording, group)
    if not signals.has_voltages or signals.nominal < _NO_VOLTAGE:
        group = replace(group, voltages=())
    sides = {x.side for x in (*group.currents, *group.voltages)} - {None}
    if len(sides) > 1 and not reading.get("side") and not isinstance(source, Recording):
        return draft(source, {**reading, "side": "primary"})

    frequency = line_frequency(recording, group.currents)
    top: dict[str, Any] = {"currents": [x.name for x in group.currents]}
    top |= {"voltages": [x.name for x in group.voltages]} if group.voltages else {}
    top |= {"rotation": group.rotation} | ({"side": sides.pop()} if sides else {})
    ranges = {"current_range": group.currents, "voltage_range": group.voltages}
    top |= {"parameters": {"frequency": frequency}}
    # [inputs] is in amperes and volts. Without it, levels are in the record's own units.
    own_units = any(is_per_unit(x.unit) for x in (*group.currents, *group.voltages))
    scales = {x: 1 if own_units else x.multiplier for x in (*group.currents, *group.voltages)}
    inputs = {key: _range(channels, scales) for key, channels in ranges.items() if channels}
    top |= {} if own_units else {"inputs": inputs}
    units = [x[0].unit for x in ranges.values() if x] if own_units else ["A", "V"]
    levels = _levels(recording, scales, frequency, fault)
    proposals = list(_proposals(levels, inputs, units[0], units[-1]))

    keys = top | {"element": [proposal.keys for proposal in proposals]}
    settings = parse_settings(TomlTable("the draft", text := as_toml(keys), tomllib.loads(text)))
    trips = reversed(replay_relay(recording, settings, engine="model").trips)
    first = {trip.element: trip.time for trip in trips}
    onset = fault["onset"] if fault else math.inf
    kept = [x for x in proposals if first.get(x.keys["name"], math.inf) >= onset]
    warnings = list(found.warnings)
    if fault and not any(x.keys["name"] in first for x in kept):
        warnings.append("no level parts this fault from the load, so the draft does not trip on it")

    notes = [_HEADING.format(name=PurePath(recording.name).name)]
    notes += [sentence(fault) if fault else "The recording has no fault.", *warnings]
    if flags := [f"--{key.replace('_', '-')}" for key, x in reading.items() if x and key != "side"]:
        notes.append(f"It was read with {', '.join(flags)}, which a run needs too.")
    notes.append(
        "Pickups are rms values, in the recording's own units."
        if own_units
        else "Pickups are rms amperes and volts. [inputs] has the peaks at full scale."
    )
    parts = ["#\n".join(map(_comment, notes)), as_toml(top), _LINE]
    for proposal in kept:
        time = first.get(proposal.keys["name"])
        result = f"On the recording it trips at {time:.4f} s." if time else "It stays quiet."
        parts.append(_comment(f"{proposal.reason} {result}") + _element(proposal.keys))
    return Draft("\n".join(parts), warnings)


def _levels(
    recording: Recording,
    scales: Mapping[Channel, float],
    frequency: float,
    fault: Mapping[str, Any] | None,
) -> dict[str, tuple[float, float | None]]:
    """The rms level that each element measures: at worst on load, and in the fault."""
    if not (found := tracks(recording.times, channels := list(scales), frequency)):
        names = list_names(channel.name for channel in channels)
        raise RecordingError(f"{recording.name}: {names} never hold a whole cycle together")
    phasors = np.vstack([x.phasors for x in found]) * list(scales.values())
    ends = np.hstack([x.start(0) + x.period * (1 + np.arange(len(x.phasors)) / 2) for x in found])
    series = {"phase": abs(phasors[:, :3]).max(axis=1), "residual": abs(phasors[:, :3].sum(axis=1))}
    if channels[3:]:  # The lowest voltage is negated, so that the worst is the greatest for all.
        series |= {
            "lowest": -abs(phasors[:, 3:]).min(axis=1),
            "neutral": abs(phasors[:, 3:].sum(1)),
        }
    before = ends <= (fault["onset"] if fault else math.inf)
    start, stop = fault["window"] if fault else (0, 0)
    during = (ends >= min(start + 1 / frequency, stop)) & (ends <= stop + 0.5 / frequency)
    return {
        name: (
            float(x[before].max()) if before.any() else 0.0,
            float(np.median(x[during])) if during.any() else None,
        )
        for name, x in series.items()
    }


def _proposals(
    levels: Mapping[str, tuple[float, float | None]],
    ranges: Mapping[str, float],
    amperes: str,
    volts: str,
) -> Iterator[_Proposal]:
    for name, measure, unit, keys in (
        ("50P", "phase", amperes, {"kind": "overcurrent"}),
        ("50N", "residual", amperes, {"kind": "overcurrent", "measures": "residual"}),
        ("59N", "neutral", volts, {"kind": "overvoltage", "measures": "residual"}),
    ):
        if measure not in levels:
            continue
        (load, fault), full = (
            levels[measure],
            ranges["voltage_range" if measure == "neutral" else "current_range"],
        )
        # A residual must also stay above the error of three transformers.
        noise = {"phase": 0, "residual": levels["phase"][0]}.get(
            measure, -levels.get("lowest", (0,))[0]
        )
        finest = full * (_FINEST_PHASE if measure == "phase" else _FINEST_RESIDUAL)
        least = max(_OVER_LOAD * load, 0.1 * noise, finest)
        pickup = math.sqrt(least * fault) if fault and fault > least else _WITH_NO_FAULT * least
        reason = f"The load gives up to {_round(load):g} {unit}"
        reason += f", and the fault {_round(fault):g} {unit}." if fault else "."
        if fault and fault > 2 * least and levels["phase"][0] < _NO_LOAD * ranges["current_range"]:
            pickup = fault / 2
            reason = f"No load is known, so this is half of the fault's {_round(fault):g} {unit}."
        yield _Proposal({"name": name, **keys, "pickup": _round(min(pickup, 0.7 * full))}, reason)
    load, fault = levels.get("lowest", (0, None))
    if -load > _FINEST_RESIDUAL * ranges.get("voltage_range", math.inf):
        most = -load * _MOST_UNDERVOLTAGE
        pickup = (most - fault) / 2 if fault is not None and -fault < most else most / _OVER_LOAD
        keys = {"name": "27", "kind": "undervoltage", "pickup": _round(pickup)}  # type: ignore[dict-item]
        yield _Proposal(keys, f"The lowest voltage on load is {_round(-load):g} {volts}.")


def _range(channels: tuple[Channel, ...], scales: Mapping[Channel, float]) -> float:
    peak = max(np.nanmax(abs(x.values), initial=0) * scales[x] for x in channels)
    return _round(_HEADROOM * peak, 2) or 1.0


def _round(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def _comment(text: str) -> str:
    return "".join(f"# {line}\n" for line in textwrap.wrap(printable(" ".join(text.split())), 98))


def _element(keys: Mapping[str, Any]) -> str:
    return as_toml({"element": [keys]}).lstrip("\n")
