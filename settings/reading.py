"""Reading a settings file, and checking it."""

import os
import tomllib
import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from ..hdl.catalogue import METHODS, lookup
from ..model.parameters import Parameter, ParameterError
from ..model.protection.channels import (
    CHANNELS,
    CHANNELS_PER_SET,
    CURRENTS,
    PHASES,
    RESIDUAL,
    VOLTAGES,
)
from ..model.protection.keys import Range, level
from ..model.protection.scheme import ROOM, SLOT_COUNTS
from ..model.spec import CycleSpec
from ..waveforms.formats.encoding import detect
from ..waveforms.recording import check_type
from .bus import check_rate, read_bus, with_stream
from .changes import with_changes
from .elements import COMMON_KEYS, OWNERS, ElementSettings, read_elements
from .examples import or_installed
from .line import read_line
from .methods import find_methods, keywords
from .relay import RelaySettings
from .source import SettingsError, TomlTable

VERSION = 1
# Finding a line parses the file once for each line before it.
_LARGEST_FILE = 1 << 16
_METHOD = lookup("relay").parameters["method"]
#: The unit of each key of `[inputs]`, and the positions in a set that it covers.
_RANGES = {
    "current_range": ("A", (*CURRENTS, RESIDUAL)),
    "voltage_range": ("V", VOLTAGES),
    "residual_range": ("A", (RESIDUAL,)),
}
_SIDE = Parameter("side", str, None, "", choices=("primary", "secondary"))
_ROTATION = Parameter("rotation", str, "abc", "", choices=("abc", "acb"))
_AT_THE_TOP = dict.fromkeys(
    ("version", "method", "currents", "residual", "voltages", "rotation", "side"),
    "at the top of the file, before any [table]",
)
_IN_INPUTS = dict.fromkeys(_RANGES, "under [inputs]")


def read_settings(
    path: str | os.PathLike[str],
    *,
    method: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    changes: Mapping[str, Any] | None = None,
) -> RelaySettings:
    """Read a settings file. A `SettingsError` names the file, line and element at fault.

    `method` and `parameters` override the file's. So do `changes`, as in `{"50P.delay": 0.1}`.
    """
    check_type("path", path, str | os.PathLike, "a file's path")
    top = with_changes(_read_table(path), keywords("changes", changes))
    whole, stream = with_stream(top)
    settings = override(parse_settings(whole), method, parameters)
    if stream:
        check_method(settings, overridden=bool(method or parameters))
        check_rate(top, stream, settings.method_spec)
    return settings


def parse_settings(top: TomlTable) -> RelaySettings:
    version = top.get(Parameter("version", int, 1, "", 1))
    if version > VERSION:
        raise top.error(
            "version",
            f"the file is in version {version} of the format, but this tripcore reads only "
            f"version {VERSION}; upgrade it",
        )
    stated = top.get(_METHOD)
    rules = _method_parameters(stated)
    in_element = dict.fromkeys([*OWNERS, *COMMON_KEYS[1:]], "in an [[element]]")
    misplaced = in_element | dict.fromkeys(rules, "under [parameters]") | _IN_INPUTS
    top.allow([*_AT_THE_TOP, "parameters", "inputs", "bus", "line", "element"], misplaced)
    line = read_line(top, _AT_THE_TOP | _IN_INPUTS)
    elements = read_elements(top, _AT_THE_TOP | _IN_INPUTS, line)
    settings = RelaySettings(
        method=stated,
        method_type=_spec_type(stated),
        parameters=_table(top, "parameters", f"parameters of {stated}", rules),
        currents=_channels(top, "currents", 3),
        residual=_channels(top, "residual", 1),
        voltages=_channels(top, "voltages", 3),
        elements=tuple(element for element in elements if element.enabled),
        disabled=tuple(element for element in elements if not element.enabled),
        rotation=top.get(_ROTATION).upper(),
        ranges=_ranges(top),
        source=top,
        bus=read_bus(top, _AT_THE_TOP | _IN_INPUTS),
        line=line,
        side=top.get(_SIDE),
    )
    if "residual_range" in settings.inputs and not settings.residual:
        message = 'residual_range is for a measured residual; name it, as in residual = "IN"'
        raise top.inner("inputs", title="inputs").error("residual_range", message)
    for element in settings.elements:
        _check_channels(settings, element)
    for kind, room in SLOT_COUNTS.items():
        if extra := [x for x in elements if x.declared == kind][int(most := ROOM[room].high) :]:
            raise extra[0].source.error("kind", f"a relay has at most {most} {kind.name} elements")
    if "bus" in top.values:  # A stream is not resampled, so a replay must not be either.
        settings = replace(settings, parameters={"samples_per_cycle": 80, **settings.parameters})
    return settings


def override(
    settings: RelaySettings, method: str | None, parameters: Mapping[str, Any] | None
) -> RelaySettings:
    """The settings with another method or other parameters, checked as far as they can be."""
    check_type("method", method, str | None, "a method's name")
    name = _METHOD.check(method or settings.method)
    rules = _method_parameters(name)
    given = {k: x for k, x in settings.parameters.items() if k in rules}
    given |= keywords("parameters", parameters)
    find_methods([name], given)
    if "channels" in given:
        raise ParameterError(f"a relay has {CHANNELS_PER_SET} channels; channels cannot be set")
    checked = {key: rules[key].check(value) for key, value in given.items()}
    settings = replace(settings, method=name, method_type=_spec_type(name), parameters=checked)
    if settings.ranges:
        check_method(settings, overridden=bool(method or parameters))
        settings.scheme()
    return settings


def check_method(settings: RelaySettings, *, overridden: bool) -> None:
    """Check the parameters against one another. The file is blamed if it alone gave them."""
    with nullcontext() if overridden else settings.source.blamed("parameters"):
        _ = settings.method_spec


def _read_table(path: str | os.PathLike[str]) -> TomlTable:
    name = os.fspath(path)
    with or_installed(Path(path)).open("rb") as file:
        raw = file.read(_LARGEST_FILE + 1)
    if len(raw) > _LARGEST_FILE:
        raise SettingsError(f"{name}: a settings file is at most {_LARGEST_FILE >> 10} KiB of TOML")
    encoding, doubts = detect([raw], None)
    for doubt in doubts:
        warnings.warn(f"{name}: {doubt.partition(';')[0]}; UTF-8 leaves no doubt", stacklevel=3)
    try:
        text = raw.decode(encoding).removeprefix("\ufeff")
        return TomlTable(name, text, tomllib.loads(text))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise SettingsError(f"{name}, line {line}: not {encoding}; save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        raise SettingsError(f"{name}: this is not valid TOML: {error}") from None


def _spec_type(method: str) -> type[CycleSpec]:
    return cast(type[CycleSpec], METHODS[method].spec_type)


def _method_parameters(method: str) -> dict[str, Parameter]:
    """What can be set of a method in a relay, which always has one set of channels."""
    return {name: rule for name, rule in METHODS[method].parameters.items() if name != "channels"}


def _table(top: TomlTable, key: str, title: str, rules: Mapping[str, Parameter]) -> dict[str, Any]:
    table = top.table(key, title, rules, _AT_THE_TOP | _IN_INPUTS)
    return {name: table.get(rules[name]) for name in table.values}


def _ranges(top: TomlTable) -> dict[int, Range]:
    peaks = _table(top, "inputs", "inputs", {key: level(key, "", "") for key in _RANGES})
    return {
        position: Range(peaks[key], unit, key)
        for key, (unit, positions) in _RANGES.items()
        if key in peaks
        for position in positions
    }


def _channels(top: TomlTable, key: str, most: int) -> tuple[str | int, ...]:
    given = top.values.get(key, [])
    keys = given if isinstance(given, list) else [given]
    if any(type(channel) not in (str, int) for channel in keys):
        raise top.error(key, f"{key} must hold channels' names, or their positions from 1")
    if len(keys) > most:
        hint = '; name a measured residual as residual = "IN"' * (key == "currents")
        raise top.error(key, f"{key} has {len(keys)} channels, but takes at most {most}{hint}")
    return tuple(keys)


def _check_channels(settings: RelaySettings, element: ElementSettings) -> None:
    kind, error = element.declared, element.source.error
    counts = [len(getattr(settings, group)) for group in kind.signals]
    if kind.needs_three_phases and min(counts) < 3:
        raise error("kind", f"{kind.name} needs three {' and three '.join(kind.signals)}")
    group = kind.signals[0]
    if element.residual and counts[0] < 3 and settings.reads(element) != (RESIDUAL,):
        channel = ', or a channel, as in residual = "IN"' * (group == "currents")
        raise error("measures", f"it needs three {group} to sum{channel}")
    if not settings.reads(element):
        names = ", ".join(f'"{CHANNELS[k]}"' for k in PHASES[group])
        raise error("kind", f"it needs {group} at the top of the file, as in [{names}]")
    for key, (unit, positions) in _RANGES.items() if "inputs" in settings.source.values else ():
        if set(positions) & set(settings.reads(element)) - settings.ranges.keys():
            words = f"the peak {'volts' if unit == 'V' else 'amperes'} at full scale"
            raise settings.source.error(
                "inputs", f"{kind.name} needs a {key} under [inputs], {words}"
            )
