"""Reading a settings file, and checking it."""

import os
import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, cast

from ...hdl.catalogue import METHODS, lookup
from ...model.bus.settings import Bus
from ...model.parameters import Parameter, ParameterError
from ...model.protection.channels import CHANNELS_PER_SET, CURRENTS, RESIDUAL, VOLTAGES
from ...model.protection.curves import RESET_ROWS
from ...model.settings.elements import ROOM, RULES, ElementSettings, size
from ...model.settings.relay import RelaySettings, room_rule
from ...model.settings.scaling import Range
from ...model.settings.source import SettingsError, TomlTable
from ...model.spec import CycleSpec
from ...waveforms.formats.encoding import detect
from ...waveforms.recording import check_type
from ..replay.settings import find_methods, keywords

VERSION = 1
# Finding a line parses the file once for each line before it.
_LARGEST_FILE = 1 << 16
_METHOD = lookup("relay").parameters["method"]
_KIND = Parameter("kind", str, None, "", choices=tuple(RULES))
#: The unit of each key of `[inputs]`, and the positions in a set that it covers.
_RANGES = {"current_range": ("A", (*CURRENTS, RESIDUAL)), "voltage_range": ("V", VOLTAGES)}
_AT_THE_TOP = dict.fromkeys(
    ("version", "method", "currents", "residual", "voltages"),
    "at the top of the file, before any [table]",
)
_IN_INPUTS = dict.fromkeys(_RANGES, "under [inputs]")


def read_settings(
    path: str | os.PathLike[str],
    *,
    method: str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> RelaySettings:
    """Read a settings file. A `SettingsError` names the file, line and element at fault.

    `method` and `parameters` override the file's.
    """
    check_type("path", path, str | os.PathLike, "a file's path")
    top = _read_table(path)
    version = top.get(Parameter("version", int, 1, "", 1))
    if version > VERSION:
        raise top.error(
            "version",
            f"the file is in version {version} of the format, but this tripcore reads only "
            f"version {VERSION}; upgrade it",
        )
    stated = top.get(_METHOD)
    rules = _method_parameters(stated)
    in_element = {r.name: "in an [[element]]" for kind in RULES.values() for r in (*kind, _KIND)}
    misplaced = in_element | dict.fromkeys(rules, "under [parameters]") | _IN_INPUTS
    top.allow([*_AT_THE_TOP, "parameters", "inputs", "bus", "element"], misplaced)
    settings = RelaySettings(
        method=stated,
        method_type=_spec_type(stated),
        parameters=_table(top, "parameters", f"parameters of {stated}", rules),
        currents=_channels(top, "currents", 3),
        residual=_channels(top, "residual", 1),
        voltages=_channels(top, "voltages", 3),
        elements=_elements(top),
        ranges=_ranges(top),
        source=top,
        bus=_bus(top),
    )
    _check_whole(settings)
    if "bus" in top.values:  # A stream is not resampled, so a replay must not be either.
        settings = replace(settings, parameters={"samples_per_cycle": 80, **settings.parameters})
    return override(settings, method, parameters)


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
        settings.specs()
    return settings


def check_method(settings: RelaySettings, *, overridden: bool) -> None:
    """Check the parameters against one another. The file is blamed if it alone gave them."""
    try:
        _ = settings.method_spec
    except ParameterError as error:
        if overridden:
            raise
        raise settings.source.error("parameters", str(error)) from None


def _read_table(path: str | os.PathLike[str]) -> TomlTable:
    name = os.fspath(path)
    with Path(path).open("rb") as file:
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
    if not isinstance(top.values.get(key, {}), dict):
        raise top.error(key, f"{key} must be a table, headed [{key}]")
    table = top.inner(key, title=title)
    table.allow(rules, _AT_THE_TOP | _IN_INPUTS)
    return {name: table.get(rules[name]) for name in table.values}


def _ranges(top: TomlTable) -> dict[int, Range]:
    peaks = _table(top, "inputs", "inputs", {key: size(key) for key in _RANGES})
    if "inputs" in top.values and "current_range" not in peaks:
        raise top.error("inputs", "[inputs] needs a current_range, the peak amperes at full scale")
    return {
        position: Range(peaks[key], unit, key)
        for key, (unit, positions) in _RANGES.items()
        if key in peaks
        for position in positions
    }


def _bus(top: TomlTable) -> Bus:
    if not isinstance(top.values.get("bus", {}), dict):
        raise top.error("bus", "bus must be a table, headed [bus]")
    table = top.inner("bus", title="bus")
    table.allow([x.name for x in fields(Bus)], _AT_THE_TOP | _IN_INPUTS)
    given = {key: table.get(rule) for key, rule in Bus.parameters().items()}
    for key in table.values.keys() - given.keys():
        try:
            given[key] = getattr(Bus(**{key: table.values[key]}), key)
        except ParameterError as error:
            raise table.error(key, str(error)) from None
    return Bus(**given)


def _channels(top: TomlTable, key: str, most: int) -> tuple[str | int, ...]:
    given = top.values.get(key, [])
    keys = given if isinstance(given, list) else [given]
    if any(type(channel) not in (str, int) for channel in keys):
        raise top.error(key, f"{key} must hold channels' names, or their positions from 1")
    if len(keys) > most:
        hint = '; name a measured residual as residual = "IN"' * (key == "currents")
        raise top.error(key, f"{key} has {len(keys)} channels, but takes at most {most}{hint}")
    return tuple(keys)


def _elements(top: TomlTable) -> tuple[ElementSettings, ...]:
    given = top.values.get("element")
    if not (given and isinstance(given, list) and all(isinstance(x, dict) for x in given)):
        raise top.error("element", "a relay needs one or more elements, each headed [[element]]")
    elements: dict[str, ElementSettings] = {}
    for index in range(len(given)):
        element = _element(top.inner("element", index, title=f"element {index + 1}"))
        if element.name in elements:
            raise element.source.error("name", "an earlier element has the same name")
        elements[element.name] = element
    return tuple(elements.values())


def _element(table: TomlTable) -> ElementSettings:
    name = table.values.get("name")
    if named := isinstance(name, str) and name.strip():
        table = replace(table, title=f"element {name!r}")
    kind = table.get(_KIND)
    owners = {
        rule.name: " and ".join(k for k in RULES if rule.name in (r.name for r in RULES[k]))
        for rules in RULES.values()
        for rule in rules
    }
    own = [rule.name for rule in RULES[kind]] if kind else list(owners)
    others = {key: f"to {kinds} elements, not to {kind}" for key, kinds in owners.items()}
    table.allow(["name", "kind", *own], _AT_THE_TOP | _IN_INPUTS | others)
    if not named:
        raise table.error("name", 'it needs a name in quotes, as in name = "50P"')
    if not kind:
        raise table.error("kind", f"it needs a kind, {_KIND.allowed}")
    values = {rule.name: table.get(rule) for rule in RULES[kind]}

    if kind == "overcurrent":
        if values["pickup"] is None:
            raise table.error("pickup", "it needs a pickup, an rms current in the record's units")
        if values["curve"] != "definite" and values["delay"]:
            raise table.error("delay", "a curve takes a time_dial, not a delay")
        if values["curve"] == "definite" and "time_dial" in table.values:
            raise table.error("time_dial", "time_dial needs a curve; a definite time is a delay")
        if values["reset"] == "timed" and values["curve"] not in RESET_ROWS:
            raise table.error("reset", f"a timed reset needs one of {', '.join(RESET_ROWS)}")
    elif kind == "distance":
        if values["high_speed"] and values["delay"]:
            raise table.error("high_speed", "high_speed is for a zone with no delay")
        if values["reach"] is None:
            raise table.error("reach", "it needs a reach, in ohms")
    elif (levels := [key for key in table.values if key in ("pickup", "rate", "floor")])[1:]:
        raise table.error(levels[1], f"give {levels[0]} or {levels[1]}, not both")
    return ElementSettings(str(name), kind, values, table)


def _check_whole(settings: RelaySettings) -> None:
    """Check that there are channels and room for every element."""
    three = len(settings.currents) == 3
    for element in settings.elements:
        if element.kind == "distance" and not (three and len(settings.voltages) == 3):
            raise element.source.error("kind", "distance needs three currents and three voltages")
        if element.residual and not (three or settings.residual):
            raise element.source.error(
                "measures", 'it needs three currents to sum, or a channel, as in residual = "IN"'
            )
        if not (element.residual or settings.currents):
            raise element.source.error(
                "kind", 'it needs currents at the top of the file, as in ["IA", "IB", "IC"]'
            )
    if settings.ranges and settings.of_kind("distance") and VOLTAGES[0] not in settings.ranges:
        raise settings.source.error(
            "inputs", "distance needs a voltage_range under [inputs], the peak volts at full scale"
        )
    for kind, name in ROOM.items():
        room = room_rule(name)
        if extra := settings.of_kind(kind)[int(room.high) :]:
            raise extra[0].source.error("kind", f"a relay has at most {room.high} {kind} elements")
    zones = [z for z in settings.of_kind("distance") if z.values["minimum_voltage"]]
    for zone in zones:
        if zone.values["minimum_voltage"] != zones[0].values["minimum_voltage"]:
            raise zone.source.error(
                "minimum_voltage",
                f"the zones share one minimum_voltage, and {zones[0].name!r} has another",
            )
