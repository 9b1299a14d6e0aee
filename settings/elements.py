"""One `[[element]]` of a settings file."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from ..model.parameters import Parameter
from ..model.protection.keys import Key
from ..model.protection.kind import Kind
from ..model.protection.scheme import KINDS
from .line import ProtectedLine
from .source import TomlTable

_KIND = Parameter("kind", str, None, "", choices=tuple({x.written: x for x in KINDS.values()}))
_ENABLED = Key("enabled", bool, True, "if false, it does nothing, but hardware has room for it")
_ACTION = Key("action", str, "trip", "an alarm raises no trip pin", choices=("trip", "alarm"))
#: The keys that every element has, besides those of its kind.
COMMON_KEYS = ("name", "kind", _ENABLED.name, _ACTION.name, "blocked_by")
#: Each other key that an element can have, and the kinds that have it.
OWNERS = {
    key.name: [other for other in KINDS.values() if key.name in (x.name for x in other.keys)]
    for kind in KINDS.values()
    for key in kind.keys
}


@dataclass(frozen=True, eq=False)
class ElementSettings:
    name: str
    kind: str
    #: Every setting of its kind; None where there is no default.
    values: Mapping[str, Any]
    source: TomlTable
    enabled: bool = True
    alarm: bool = False
    #: The names of the elements whose pickup holds it.
    blocked_by: tuple[str, ...] = ()

    @property
    def declared(self) -> Kind:
        return _declared(self.kind, self.values)

    @property
    def keys(self) -> dict[str, Key]:
        return {key.name: key for key in self.declared.keys}

    @property
    def residual(self) -> bool:
        return self.values.get("measures") == "residual"

    @property
    def summary(self) -> str:
        """The settings that its file states, as in `pickup 2000 A, delay 0.1 s`."""
        texts = [
            f"{key} {str(x).lower()}"
            if isinstance(x, str | bool)
            else f"{key} {x:.10g} {self.keys[key].unit}".strip()
            for key, x in self.values.items()
            if key in self.source.values
        ]
        texts += [f"blocked by {' and '.join(self.blocked_by)}"] * bool(self.blocked_by)
        texts += ["alarm only"] * self.alarm + ["not enabled"] * (not self.enabled)
        return ", ".join(texts) or "the default settings"


def read_elements(
    top: TomlTable, misplaced: Mapping[str, str], line: ProtectedLine | None
) -> tuple[ElementSettings, ...]:
    """`misplaced` says where the keys of the rest of the file belong."""
    given = top.values.get("element", [])
    if not (
        (given or line) and isinstance(given, list) and all(isinstance(x, dict) for x in given)
    ):
        raise top.error("element", "a relay needs one or more elements, each headed [[element]]")
    elements: dict[str, ElementSettings] = {}
    for index in range(len(given)):
        table = top.inner("element", index, title=f"element {index + 1}")
        element = _element(table, misplaced, line.defaults if line else {})
        if element.name in elements:
            raise element.source.error("name", "an earlier element has the same name")
        elements[element.name] = element
    _check_blocking(elements)
    enabled = [element for element in elements.values() if element.enabled]
    return tuple(_with_shared(x, enabled) if x.enabled else x for x in elements.values())


def _declared(written: str, values: Mapping[str, Any]) -> Kind:
    return next(x for x in KINDS.values() if x.written == written and x.takes(values))


def _kind(table: TomlTable) -> Kind | None:
    """The kind that the table names, or that one of a family which its keys choose."""
    if not (written := table.get(_KIND)):
        return None
    first = next(x for x in KINDS.values() if x.written == written)
    return _declared(written, {x.name: table.get(x) for x in first.keys if x.name in first.when})


def _belongs(key: str, kind: Kind) -> str:
    if relatives := [x.name for x in OWNERS[key] if x.written == kind.written]:
        return f"to {' and '.join(relatives)} elements, which {' and '.join(kind.when)} choose"
    owners = dict.fromkeys(x.written for x in OWNERS[key])
    return f"to {' and '.join(owners)} elements, not to {kind.written}"


def _element(
    table: TomlTable, misplaced: Mapping[str, str], of_the_line: Mapping[str, float]
) -> ElementSettings:
    name = table.values.get("name")
    if named := isinstance(name, str) and name.strip():
        table = replace(table, title=f"element {name!r}")
    kind = _kind(table)
    own = [key.name for key in kind.keys] if kind else OWNERS
    others = {key: _belongs(key, kind) for key in OWNERS} if kind else {}
    table.allow([*COMMON_KEYS, *own], {**misplaced, **others})
    if not named:
        raise table.error("name", 'it needs a name in quotes, as in name = "50P"')
    if not kind:
        raise table.error("kind", f"it needs a kind, {_KIND.allowed}")
    values = {key.name: table.get(key) for key in kind.keys}
    for key in kind.keys:
        if key.name in of_the_line.keys() - table.values.keys():
            values[key.name] = round(of_the_line[key.name], 4)
            if not key.low <= values[key.name] <= key.high:
                cause = f"[line] gives {values[key.name]:g}, but {key.name} must be {key.allowed}"
                raise table.error(key.name, f"{cause}; state it here")
        if key.required and values[key.name] is None:
            raise table.error(key.name, f"it needs a {key.name}, {key.meaning}")
    with table.blamed():
        kind.check(values, table.values)
    blockers = table.values.get("blocked_by", [])
    blockers = blockers if isinstance(blockers, list) else [blockers]
    if not all(isinstance(blocker, str) for blocker in blockers):
        raise table.error("blocked_by", 'blocked_by must hold names, as in blocked_by = ["27"]')
    roles = table.get(_ENABLED), table.get(_ACTION) == "alarm", tuple(dict.fromkeys(blockers))
    return ElementSettings(str(name), kind.written, values, table, *roles)


def _check_blocking(elements: Mapping[str, ElementSettings]) -> None:
    for element in elements.values():
        for name in (name for name in element.blocked_by if name not in elements):
            known = ", ".join(map(repr, elements))
            message = f"blocked_by names {name!r}, but the file's elements are {known}"
            raise element.source.error("blocked_by", message)
    try:
        TopologicalSorter({name: x.blocked_by for name, x in elements.items()}).prepare()
    except CycleError as error:
        loop = error.args[1][::-1]
        message = (
            f"blocked_by makes a loop, in which none could trip: {' by '.join(map(repr, loop))}"
        )
        raise elements[loop[0]].source.error("blocked_by", message) from None


def _with_shared(element: ElementSettings, elements: list[ElementSettings]) -> ElementSettings:
    """A shared key that one element states holds for all of its kind."""
    values = dict(element.values)
    for key in (key.name for key in element.declared.keys if key.shared):
        first = next(
            (x for x in elements if x.declared == element.declared and x.values[key]), element
        )
        if values[key] not in (None, first.values[key]):
            message = (
                f"the {element.declared.slot}s share one {key}, and {first.name!r} has another"
            )
            raise element.source.error(key, message)
        values[key] = first.values[key]
    return replace(element, values=values)
