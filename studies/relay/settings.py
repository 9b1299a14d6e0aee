"""A relay's settings as its file gives them: checked, but not yet fitted to a recording."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ...hdl.catalogue import METHODS, lookup
from ...model.parameters import Parameter
from ...model.protection.distance import Distance, Zone
from ...model.protection.overcurrent import Overcurrent
from ...model.protection.relay import Relay
from .source import Table, read_table

VERSION = 1
METHOD = lookup("relay").parameters["method"]


def _size(name: str) -> Parameter:
    """A setting in the record's units, whose limits follow from the full scale."""
    return Parameter(name, float, None, "", 1e-9, 1e12)


_MEASURES = Parameter("measures", str, "phase", "", choices=("phase", "residual"))
_RULES = {
    "overcurrent": [
        _size("pickup"),
        *(Overcurrent.parameters()[key] for key in ("delay", "curve", "time_dial", "dropout")),
        _MEASURES,
    ],
    "rate-of-rise": [*map(_size, ("pickup", "rate", "floor")), _MEASURES],
    "distance": [
        *map(_size, ("reach", "minimum_current", "minimum_voltage")),
        *(Zone.parameters()[key] for key in ("angle", "k0", "k0_angle", "delay")),
    ],
}
_KIND = Parameter("kind", str, None, "", choices=tuple(_RULES))
#: The core's parameter that makes room for each kind of element.
ROOM = {
    "overcurrent": Relay.parameters()["overcurrent_elements"],
    "rate-of-rise": Relay.parameters()["rise_elements"],
    "distance": Distance.parameters()["zone_elements"],
}
_TOP = ("version", "method", "currents", "residual", "voltages", "parameters", "element")
_AT_THE_TOP = dict.fromkeys(_TOP[:5], "at the top of the file, before any [table]")


@dataclass(frozen=True, eq=False)
class ElementSettings:
    name: str
    kind: str
    #: Every setting of its kind, in the record's units; None where there is no default.
    values: Mapping[str, Any]
    source: Table

    @property
    def residual(self) -> bool:
        return self.values.get("measures") == "residual"


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """`currents`, `residual` and `voltages` hold names, or positions from 1."""

    method: str
    parameters: Mapping[str, Any]
    currents: tuple[str | int, ...]
    residual: tuple[str | int, ...]
    voltages: tuple[str | int, ...]
    elements: tuple[ElementSettings, ...]
    source: Table

    def of_kind(self, kind: str) -> list[ElementSettings]:
        return [element for element in self.elements if element.kind == kind]


def read_settings(path: str | os.PathLike[str]) -> Settings:
    """Read a settings file. A `SettingsError` names the file, line and element at fault."""
    top = read_table(path)
    version = top.get(Parameter("version", int, 1, "", 1))
    if version > VERSION:
        raise top.error(
            "version",
            f"the file is in version {version} of the format, but this tripcore reads only "
            f"version {VERSION}; upgrade it",
        )
    method = top.get(METHOD)
    rules = method_parameters(method)
    in_element = {r.name: "in an [[element]]" for kind in _RULES.values() for r in (*kind, _KIND)}
    top.allow(_TOP, in_element | dict.fromkeys(rules, "under [parameters]"))
    settings = Settings(
        method=method,
        parameters=_parameters(top, method, rules),
        currents=_channels(top, "currents", 3),
        residual=_channels(top, "residual", 1),
        voltages=_channels(top, "voltages", 3),
        elements=_elements(top),
        source=top,
    )
    _check_whole(settings)
    return settings


def method_parameters(method: str) -> dict[str, Parameter]:
    """What can be set of a method in a relay, which always has one set of channels."""
    return {name: rule for name, rule in METHODS[method].parameters.items() if name != "channels"}


def _parameters(top: Table, method: str, rules: Mapping[str, Parameter]) -> dict[str, Any]:
    if not isinstance(top.values.get("parameters", {}), dict):
        raise top.error("parameters", "parameters must be a table, headed [parameters]")
    table = top.inner("parameters", title=f"parameters of {method}")
    table.allow(rules, _AT_THE_TOP)
    return {name: table.get(rules[name]) for name in table.values}


def _channels(top: Table, key: str, most: int) -> tuple[str | int, ...]:
    given = top.values.get(key, [])
    keys = given if isinstance(given, list) else [given]
    if any(type(channel) not in (str, int) for channel in keys):
        raise top.error(key, f"{key} must hold channels' names, or their positions from 1")
    if len(keys) > most:
        hint = '; name a measured residual as residual = "IN"' * (key == "currents")
        raise top.error(key, f"{key} has {len(keys)} channels, but takes at most {most}{hint}")
    return tuple(keys)


def _elements(top: Table) -> tuple[ElementSettings, ...]:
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


def _element(table: Table) -> ElementSettings:
    name = table.values.get("name")
    if named := isinstance(name, str) and name.strip():
        table = replace(table, title=f"element {name!r}")
    kind = table.get(_KIND)
    owners = {
        rule.name: " and ".join(k for k in _RULES if rule.name in (r.name for r in _RULES[k]))
        for rules in _RULES.values()
        for rule in rules
    }
    own = [rule.name for rule in _RULES[kind]] if kind else list(owners)
    others = {key: f"to {kinds} elements, not to {kind}" for key, kinds in owners.items()}
    table.allow(["name", "kind", *own], _AT_THE_TOP | others)
    if not named:
        raise table.error("name", 'it needs a name in quotes, as in name = "50P"')
    if not kind:
        raise table.error("kind", f"it needs a kind, {_KIND.allowed}")
    values = {rule.name: table.get(rule) for rule in _RULES[kind]}

    if kind == "overcurrent":
        if values["pickup"] is None:
            raise table.error("pickup", "it needs a pickup, an rms current in the record's units")
        if values["curve"] != "definite" and values["delay"]:
            raise table.error("delay", "a curve takes a time_dial, not a delay")
        if values["curve"] == "definite" and "time_dial" in table.values:
            raise table.error("time_dial", "time_dial needs a curve; a definite time is a delay")
    elif kind == "distance":
        if values["reach"] is None:
            raise table.error("reach", "it needs a reach, in ohms")
    elif (levels := [key for key in table.values if key in ("pickup", "rate", "floor")])[1:]:
        raise table.error(levels[1], f"give {levels[0]} or {levels[1]}, not both")
    return ElementSettings(str(name), kind, values, table)


def _check_whole(settings: Settings) -> None:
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
    for kind, room in ROOM.items():
        if extra := settings.of_kind(kind)[int(room.high) :]:
            raise extra[0].source.error("kind", f"a relay has at most {room.high} {kind} elements")
    zones = [z for z in settings.of_kind("distance") if z.values["minimum_voltage"]]
    for zone in zones:
        if zone.values["minimum_voltage"] != zones[0].values["minimum_voltage"]:
            raise zone.source.error(
                "minimum_voltage",
                f"the zones share one minimum_voltage, and {zones[0].name!r} has another",
            )
