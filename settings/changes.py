"""Keys that are changed for one run, as `--set 50P.pickup=2500` asks."""

import copy
import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any

from .source import SettingsError, TomlTable

_TABLES = ("parameters", "inputs", "line", "bus")
#: These hold elements' names, which are often numbers, as in `blocked_by=27`.
_NAMING = ("name", "blocked_by")


def sweep(assignments: Sequence[tuple[str, str]]) -> list[dict[str, Any]]:
    """Every combination of the values. Commas outside brackets part a key's values."""
    values: dict[str, list[Any]] = {}
    for key, text in assignments:
        if key in values:
            raise SettingsError(f"--set {key} is given twice; to sweep it, write {key}=1,2,3")
        naming = key.rpartition(".")[2] in _NAMING
        values[key] = [_value(word, naming) for word in re.split(r",(?![^\[]*\])", text)]
    return [dict(zip(values, each, strict=True)) for each in product(*values.values())]


def _value(word: str, naming: bool) -> Any:
    """As in TOML, but a word needs no quotes, which a shell would take away."""
    with suppress(tomllib.TOMLDecodeError):
        value = tomllib.loads(f"value = {word}")["value"]
        items = value if isinstance(value, list) else [value]
        if not naming or all(isinstance(item, str) for item in items):
            return value
    if (word := word.strip()).startswith("[") and word.endswith("]"):
        return [_value(item, naming) for item in word[1:-1].split(",")]
    return word


def with_changes(top: TomlTable, changes: Mapping[str, Any]) -> TomlTable:
    """A key is `ELEMENT.key`, `table.key`, or one that stands at the top of the file."""
    values, changed = copy.deepcopy(dict(top.values)), {}
    elements = values["element"] if isinstance(values.get("element"), list) else []
    names = [x.get("name") if isinstance(x, dict) else None for x in elements]
    for given, value in changes.items():
        owner, _, key = given.rpartition(".")
        path: tuple[str | int, ...]
        if owner in names:
            path, table = ("element", names.index(owner)), elements[names.index(owner)]
        elif owner in _TABLES and isinstance(values.setdefault(owner, {}), dict):
            path, table = (owner,), values[owner]
        elif not owner:
            path, table = (), values
        else:
            known = ", ".join(str(name) for name in names if name) or "none"
            raise SettingsError(
                f"--set {given}: {top.file} has no element {owner!r}; it has {known}"
            )
        table[key], changed[(*path, key)] = value, given
    return replace(top, values=values, changed=changed)
