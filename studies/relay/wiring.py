"""Which of a recording's channels goes to each of the relay's inputs, and at what scale."""

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.protection.channels import VOLTAGES
from ...model.protection.keys import Range
from ...settings.relay import GROUPS, RelaySettings
from ...waveforms.adc import Adc, default_full_scale
from ...waveforms.recording import (
    Channel,
    Recording,
    RecordingError,
    check_partners,
    list_names,
    side_warning,
)
from ...waveforms.sampling import Sampling
from ...waveforms.units import is_per_unit
from ..replay.settings import full_scales

#: The channel at each position of a set that has one.
Wiring = Mapping[int, Channel]

# By default, full scale is this much beyond the peak of the highest setting.
_HEADROOM = 1.25
# And a reach, in voltage counts over current counts, is well within what a zone can hold.
_REACHES = (0.01, 100)
# A sample of over this many times the level that lasts is a stray one, and no part of a wave.
_CREST = 1.5
# No power system has an rms current or a voltage to ground above these.
_BEYOND_ANY_SYSTEM = {"A": 3e5, "V": 1e6}


def wire(settings: RelaySettings, recording: Recording) -> tuple[RelaySettings, Wiring]:
    """The recording's channels that the settings name, and the settings that have them so."""
    used: list[Channel] = []
    names: dict[str, Any] = {}
    for key, positions in GROUPS.items():
        try:
            channels = [recording.channel(name) for name in getattr(settings, key)]
        except RecordingError as error:
            raise settings.source.error(key, f"{key}: {error}") from None
        wrong = "current" if key == "voltages" else "voltage"
        stated = settings.ranges.get(positions[0])
        for channel in channels:
            place = f"{key}: {channel.name} is in {channel.unit}"
            if channel in used:
                raise settings.source.error(key, f"{channel.name} is named twice")
            if channel.kind == wrong:
                raise settings.source.error(key, f"{place}, so is a {wrong}")
            if stated and channel.unit and channel.kind == "other":
                raise settings.source.error(key, f"{place}, but [inputs] is in {stated.unit}")
            used.append(channel)
        if len(units := dict.fromkeys(repr(channel.unit) for channel in channels)) > 1:
            raise settings.source.error(key, f"{key} must share a unit, not {', '.join(units)}")
        names[key] = tuple(channel.name for channel in channels)
    # The recording's names may show the phases. With [inputs], the order must be the hardware's.
    if not settings.ranges:
        settings = replace(settings, **names)
    wiring = {k: recording.channel(key) for k, key in settings.channels.items()}
    _check_units(settings, wiring)
    return settings, wiring


def _acted_on(settings: RelaySettings, wiring: Wiring) -> list[Channel]:
    return [x for k, x in wiring.items() if k in settings.positions_read]


def _has_ohms(settings: RelaySettings) -> bool:
    return any(
        key.unit == "ohm" and x.values[key.name]
        for x in settings.elements
        for key in x.declared.keys
    )


def _check_units(settings: RelaySettings, wiring: Wiring) -> None:
    """Refuse a channel whose values cannot be compared with a setting, or with its partners'."""
    used, ohms = _acted_on(settings, wiring), _has_ohms(settings)
    prefixed = [channel for channel in used if channel.multiplier != 1]
    for key, positions in GROUPS.items():
        for channel in (wiring[k] for k in positions if wiring.get(k) in used):
            unit = "V" if key == "voltages" else "A"
            if is_per_unit(channel.unit):
                cause = "is in per unit, which gives no ohms" * ohms
            elif channel.unit:
                cause = f"is in the unknown unit {channel.unit!r}" * (channel.kind == "other")
            elif ohms and prefixed and not settings.ranges:
                cause = f"has no unit, but {prefixed[0].name} is in {prefixed[0].unit}"
            else:
                cause = ""
            if cause:
                remedy = f"give the size of one unit, as in --scale {channel.name}=1000{unit}"
                raise settings.source.error(key, f"{key}: {channel.name} {cause}; {remedy}")
    try:
        check_partners(used)
    except RecordingError as error:
        raise settings.source.error("currents", str(error)) from None


def with_ranges(
    settings: RelaySettings,
    wiring: Wiring,
    sampling: Sampling,
    full_scale: float | Mapping[str, float] | None,
) -> tuple[RelaySettings, dict[str, Adc]]:
    """The settings with a range for every channel, and each channel's converter, by name."""
    if settings.ranges and full_scale not in (None, {}):
        raise settings.source.error("inputs", "[inputs] gives the ranges; leave out --full-scale")
    fitted = _fitted_ranges(settings, wiring, sampling, full_scale)
    ranges = {k: settings.ranges.get(k) or fitted[k] for k in wiring}
    bits = settings.method_spec.sample_bits
    adcs = {
        channel.name: Adc(ranges[k].peak * (ranges[k].multiplier / channel.multiplier), bits)
        for k, channel in wiring.items()
    }
    return replace(settings, ranges=ranges), adcs


def _fitted_ranges(
    settings: RelaySettings,
    wiring: Wiring,
    sampling: Sampling,
    given: float | Mapping[str, float] | None,
) -> dict[int, Range]:
    """The range at each position. By default it has room for its channels and every setting.

    The defaults follow neither another element's setting nor a stray sample.
    """
    fixed = full_scales(given, list(dict.fromkeys(channel.unit for channel in wiring.values())))
    groups = {k: (k in VOLTAGES, channel.unit) for k, channel in wiring.items()}
    ranges = {}
    for k, group in groups.items():
        if group not in ranges:
            unit, multiplier = wiring[k].unit, wiring[k].multiplier
            alike = [channel for other, channel in wiring.items() if groups[other] == group]
            peak, basis = (
                fixed.get(unit) or default_full_scale(alike, sampling.stretches, ceiling=ceiling)
                for ceiling in (math.inf, _CREST * _lasting_peak(alike, sampling) or math.inf)
            )
            ranges[group] = Range(peak, unit, "--full-scale", multiplier, basis)

    def scale(k: int) -> Range:
        return ranges[groups[k]]

    def widen(k: int, peak: float) -> None:
        if scale(k).unit not in fixed and peak > scale(k).peak:
            ranges[groups[k]] = scale(k)._replace(peak=float(f"{peak:.2g}"))

    # The peak of the sine that a setting stands for, by the setting's unit.
    to_peak = {"A": math.sqrt(2), "V": math.sqrt(2), "A/s": 1 / (math.tau * sampling.frequency)}
    stated = [
        (key.unit, element.values[key.name], settings.reads(element))
        for element in settings.elements
        for key in element.declared.keys
        if element.values[key.name]
    ]
    for unit, value, reads in stated:
        if unit in to_peak:
            widen(reads[-1 if unit == "V" else 0], _HEADROOM * value * to_peak[unit])
    for _, ohms, (current, *_, voltage) in (x for x in stated if x[0] == "ohm"):
        reach = ohms * scale(current).multiplier / scale(voltage).multiplier
        widen(current, _REACHES[0] * scale(voltage).peak / reach)
        widen(voltage, reach * scale(current).peak / _REACHES[1])
    return {k: scale(k) for k in wiring}


def _lasting_peak(channels: Sequence[Channel], sampling: Sampling) -> float:
    """The highest level that some channel is at or above for a quarter of a cycle in all."""
    levels = [0.0]
    for stretch in sampling.stretches:
        stray = math.ceil(stretch.rate / sampling.frequency / 4)
        for channel in channels:
            sizes = np.nan_to_num(np.abs(channel.values[stretch.samples]), copy=False)
            if len(sizes) > stray:
                sizes.partition(-stray)
                levels.append(float(sizes[-stray]))
    return max(levels)


def unit_warnings(settings: RelaySettings, wiring: Wiring) -> Iterator[str]:
    """Ohms and `[inputs]` need amperes and volts, so a channel with no unit is taken for those."""
    used = _acted_on(settings, wiring)
    yield from side_warning(used)
    yield from _prefix_warnings(settings)
    if (_has_ohms(settings) or "inputs" in settings.source.values) and (
        bare := [channel.name for channel in used if not channel.unit]
    ):
        voltage = any(wiring[k].name == bare[0] for k in VOLTAGES if k in wiring)
        yield (
            f"there is no unit for {list_names(bare)}, so currents are taken to be in amperes and "
            "voltages in volts; if not, give the unit, as in "
            f"--scale {bare[0]}={'1kV' if voltage else '1kA'}"
        )


def _prefix_warnings(settings: RelaySettings) -> Iterator[str]:
    """A level that was meant in amperes or volts, but is read in the record's kA or kV."""
    for element in settings.elements:
        for key in (key for key in element.declared.keys if key.unit in _BEYOND_ANY_SYSTEM):
            scale = settings.ranges[settings.reads(element)[-1 if key.unit == "V" else 0]]
            value = element.values[key.name] or 0
            if scale.multiplier > 1 and value * scale.multiplier > _BEYOND_ANY_SYSTEM[key.unit]:
                yield element.source.say(
                    key.name,
                    f"{key.name} is read as {value:g} {scale.unit}, the unit of its channels. If "
                    f"you mean {value:g} {key.unit}, write {value / scale.multiplier:g}, or add "
                    "[inputs]",
                )


def rotation_warnings(
    settings: RelaySettings, wiring: Wiring, sampling: Sampling, adcs: Mapping[str, Adc]
) -> Iterator[str]:
    """Phases in the wrong order exchange the positive and the negative sequence."""
    rotation = settings.rotation
    kinds = [x.declared for x in settings.elements if x.declared.needs_three_phases]
    other = "ACB" if rotation == "ABC" else "ABC"
    for group in ("voltages", "currents"):
        if not (names := dict.fromkeys(x.name for x in kinds if group in x.signals)):
            continue
        channels = [wiring[k] for k in GROUPS[group]]
        positive, negative = _sequences(channels, sampling)[:: 1 if rotation == "ABC" else -1]
        if negative > max(2 * positive, adcs[channels[0].name].full_scale / 500):
            yield (
                f"{', '.join(channel.name for channel in channels)} rotate backwards, so "
                f"{' and '.join(names)} cannot be trusted; check their names, or state "
                f'rotation = "{other}"'
            )


def _sequences(channels: Sequence[Channel], sampling: Sampling) -> tuple[float, float]:
    """The peak positive and negative sequences in the first whole cycle."""
    n = round(sampling.samples_per_cycle)
    for segment in sampling.segments(channels):
        if len(segment.values) >= n:
            phasors = np.fft.fft(segment.values[:n], axis=0)[1] * 2 / n
            turns = cmath.rect(1, math.tau / 3) ** np.arange(3)
            return abs(phasors @ turns) / 3, abs(phasors @ turns.conj()) / 3
    return 0, 0
