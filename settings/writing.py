"""Settings as the text of a file."""

import json
import math
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from ..common.text import printable
from ..model.protection.channels import CHANNELS, PHASES, RESIDUAL_SHIFT, RESIDUALS
from ..model.protection.kind import Slot
from ..model.protection.scheme import Scheme
from .source import TomlTable


def as_toml(keys: Mapping[str, Any]) -> str:
    """The keys at the top, then the tables, and then the elements."""

    def lines(table: Mapping[str, Any]) -> str:
        return "".join(f"{printable(key)} = {_value(x)}\n" for key, x in table.items())

    tables = {key: x for key, x in keys.items() if isinstance(x, dict)}
    parts = [lines({key: x for key, x in keys.items() if key not in (*tables, "element")})]
    parts += [f"[{printable(key)}]\n{lines(table)}" for key, table in tables.items()]
    parts += [f"[[element]]\n{lines(table)}" for table in keys.get("element", ())]
    return "\n".join(parts)


def standing_alone(top: TomlTable) -> str:
    """The file as it was written, unless some of its values came from elsewhere."""
    return top.text if tomllib.loads(top.text) == top.values else as_toml(top.values)


def _value(value: Any) -> str:
    """JSON's values are TOML's too. What a terminal would act on is escaped."""
    text = json.dumps(value, ensure_ascii=False)
    return "".join(x if x.isprintable() else f"\\U{ord(x):08x}" for x in text)


def keys_in_counts(scheme: Scheme) -> dict[str, Any]:
    """The keys for a relay's examples, with ranges that make a count one ampere or one volt."""
    full_scale = float(scheme.relay.method.full_scale)
    return {
        **{group: [CHANNELS[k] for k in positions] for group, positions in PHASES.items()},
        "inputs": dict.fromkeys(("current_range", "voltage_range"), full_scale),
        "element": [dict(_element_keys(slot)) for slot in scheme.slots if slot.element],
    }


def _element_keys(slot: Slot) -> Iterator[tuple[str, Any]]:
    assert slot.element
    yield from (("name", slot.name), ("kind", slot.kind.written))
    residual = slot.element.watches[0] in RESIDUALS.values()
    values = {"measures": "residual" if residual else "phase"} | slot.element.values
    for key in slot.kind.keys:
        value = values.get(key.name, key.default)
        if value in (key.default, key.share or None):
            continue
        if key.unit in ("A", "V"):
            value *= (2**RESIDUAL_SHIFT if residual else 1) / math.sqrt(2)
        yield key.name, value
