"""What a core computes, and how its settings are computed, written out for a data sheet."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .parameters import Parameters


class Formulas(NamedTuple):
    """Python expressions, which may use `round`, `min`, `max` and the names of `math`."""

    #: The expression for each setting. `{k}` in a name stands for an element's number.
    values: Mapping[str, str]
    #: What each name in them means. A data sheet leaves out those that are not used.
    symbols: Mapping[str, str]
    #: A header and rows. The first column is a symbol, and the others are names that it selects.
    table: Sequence[Sequence[str]] = ()
    title: str = ""


def symbols_of(spec_type: type[Parameters], **more: str) -> dict[str, str]:
    """Its parameters as symbols. `more` adds others, or words them differently."""
    return {name: rule.meaning for name, rule in spec_type.parameters().items()} | more


def own_equations(spec: Any) -> list[str]:
    """A spec's `equations`, or none if it inherits them from a base whose model it replaces."""
    return spec.equations() if _describes(spec, "equations", "compute", "ideal") else []


def own_formulas(spec: Any) -> list[Formulas]:
    """Likewise, its `setting_formulas`."""
    own = _describes(spec, "setting_formulas", "setting_values", "_settings")
    return spec.setting_formulas() if own else []


def _describes(spec: object, description: str, *described: str) -> bool:
    members = (vars(base) for base in type(spec).__mro__)
    return description in next(x for x in members if x.keys() & {description, *described})
