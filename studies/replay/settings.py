"""Turning what a user asked for into a converter and a set of cores for each unit."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from ...hdl.catalogue import METHODS, Entry
from ...hdl.core import Core
from ...hdl.own import MethodLike, OwnEntry
from ...model.estimators.rate_of_rise import RateOfRise
from ...model.parameters import Parameter, ParameterError
from ...model.spec import CycleSpec, Spec
from ...settings.methods import keywords, own_defaults
from ...waveforms.adc import Adc
from ...waveforms.formats import read
from ...waveforms.formats.columns import LARGEST_VALUE
from ...waveforms.recording import Recording, RecordingError, check_type
from ...waveforms.timing import with_line_frequency
from .engines import Method

#: Parameters that a core takes in counts and a user gives in the record's units, with what
#: follows the unit.
_IN_RECORD_UNITS = {"threshold": "/s"}


def listed(name: str, given: Any, *, positions: bool = False) -> list[Any]:
    """The argument `name` as a list of names, or with `positions`, of whole numbers too."""
    kind, wanted = (str | Integral, "names or positions") if positions else (str, "names")
    given = given.tolist() if isinstance(given, np.ndarray) else () if given is None else given
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    items = list(given) if several else [given]
    for item in items:
        check_type(name, item, kind, wanted)
    return items


def listed_methods(given: Any) -> list[MethodLike]:
    """The argument `methods` as a list of names, functions, specs and cores."""
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    items = list(given) if several else [given]
    return [x if is_own(x) else listed("methods", [x])[0] for x in items]


def is_own(method: object) -> bool:
    return callable(method) or isinstance(method, Spec | Core)


def open_recording(
    source: Recording | str | os.PathLike[str],
    reading: Mapping[str, Any] | None,
    parameters: Mapping[str, Any],
) -> Recording:
    """The recording, with a warning if its waveform contradicts a `frequency` in `parameters`."""
    check_type("source", source, Recording | str | os.PathLike, "a Recording or a file's path")
    reading, told = keywords("reading", reading), {}
    if "frequency" in parameters:
        told["frequency"] = CycleSpec.parameters()["frequency"].check(parameters["frequency"])
    if not isinstance(source, Recording):
        return read(source, **{**reading, **told})
    if unused := [name for name, x in reading.items() if x is not None and name not in told]:
        note = f"reading applies only to a file, so {', '.join(unused)} had no effect"
        source = replace(source, warnings=(*source.warnings, note))
    for channel in source.channels:
        if np.nanmax(abs(channel.values), initial=0) > np.float64(LARGEST_VALUE):
            raise RecordingError(
                f"{source.name}: {channel.name} has a value beyond {LARGEST_VALUE:g}; "
                "mark a missing sample as NaN"
            )
    if told and told["frequency"] != source.line_frequency:
        return with_line_frequency(source, told["frequency"])
    return source


def front_end(
    recording: Recording, entries: Iterable[Entry], parameters: Mapping[str, Any]
) -> dict[str, Any]:
    """The checked parameters that all methods share, and the sampling with them."""
    rules = CycleSpec.parameters()
    values = {name: rule.default for name, rule in rules.items()}
    if "frequency" not in parameters:
        stated, rule = recording.line_frequency, rules["frequency"]
        if stated is None:
            raise RecordingError(f"{recording.name}: no line frequency is stated; give --frequency")
        if not rule.low <= stated <= rule.high:
            raise RecordingError(
                f"{recording.name}: the line frequency is stated as {stated:g} Hz, but the cores "
                f"take {rule.low:g} to {rule.high:g}; if it is wrong, give --frequency"
            )
        values["frequency"] = stated
    values |= {name: parameters[name] for name in rules.keys() & parameters.keys()}
    cycle = _samples_per_cycle(entries, values.pop("samples_per_cycle"))
    return {name: rules[name].check(x) for name, x in values.items()} | {"samples_per_cycle": cycle}


def check_frequency(entries: Iterable[Entry], line: float) -> None:
    """Refuse a user's spec that was made for another line frequency."""
    for entry in entries:
        if (own := own_defaults([entry], {}).get("frequency", line)) != line:
            raise ParameterError(
                f"{entry.name} has a frequency of {own:g} Hz, but the line's is {line:g} Hz"
            )


def _samples_per_cycle(entries: Iterable[Entry], given: Any) -> float:
    name = "samples_per_cycle"
    rule = CycleSpec.parameters()[name]
    cycle: float = replace(rule, kind=float).check(given)
    if cycle.is_integer():
        return int(cycle)
    if whole := [
        x.name for x in entries if name in x.parameters and x.parameters[name].kind is int
    ]:
        able = [entry.name for entry in METHODS.values() if entry.parameters[name].kind is float]
        raise ParameterError(
            f"{name} must be {rule.allowed} for {' and '.join(whole)}, not {cycle:g}; "
            f"a fraction suits only {' and '.join(able)}"
        )
    return cycle


def full_scales(given: float | Mapping[str, float] | None, units: list[str]) -> dict[str, float]:
    """The full scale of each unit that has one set."""
    if given is None:
        return {}
    scales = dict(given) if isinstance(given, Mapping) else dict.fromkeys(units, given)
    for unit, scale in scales.items():
        check_type("full_scale", scale, Real, "a number, or a dict of numbers by unit")
        if unit not in units:
            raise ParameterError(
                f"a full scale is given for {unit!r}, but the channels are in {', '.join(units)}"
            )
        if not 1e-30 < scale < 1e30:  # Results are kept as float32.
            raise ParameterError(f"the full scale must be from 1e-30 to 1e30, not {scale:g}")
    return scales


def configure(entry: Entry, parameters: Mapping[str, Any], adc: Adc, unit: str) -> Method:
    """The method with those of `parameters` that it has, for channels in `unit`."""
    own = {name: value for name, value in parameters.items() if name in entry.parameters}
    # A user's parameter may have the same name, and any unit.
    ours = not isinstance(entry, OwnEntry) or issubclass(entry.spec_type, RateOfRise)
    for name in own.keys() & _IN_RECORD_UNITS.keys():
        if ours and own[name] is not None:
            own[name] = _to_counts(entry.parameters[name], own[name], adc, unit)
    for name, value in own.items():
        own[name] = entry.parameters[name].check(value)
    return Method.of(entry, own).counting(adc.lsb)


def _to_counts(rule: Parameter, given: Any, adc: Adc, unit: str) -> float:
    try:
        counts = float(given) / adc.lsb
    except (ValueError, TypeError):
        counts = math.nan
    if not rule.low <= counts <= rule.high:
        raise ParameterError(
            f"{rule.name} must be a number from {rule.low * adc.lsb:.3g} to "
            f"{rule.high * adc.lsb:.3g} {unit}{_IN_RECORD_UNITS[rule.name]} for channels with a "
            f"full scale of {adc.full_scale:g} {unit}, not {given!r}"
        )
    return round(counts) if rule.kind is int else counts
