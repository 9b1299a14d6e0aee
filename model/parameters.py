"""Parameters that state their range once, for checks, errors, listings and the command line."""

import dataclasses
import inspect
import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from numbers import Integral, Real
from types import NoneType, SimpleNamespace, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from ..common.errors import InputError


class ParameterError(InputError):
    """A parameter is unknown, out of range, or at odds with another."""

    def __init__(self, message: str = "", *, key: str = "") -> None:
        super().__init__(message)
        #: The key at which a settings file is blamed.
        self.key = key


@dataclass(frozen=True)
class Parameter:
    """One parameter: a number, a word from `choices`, or with `many` a tuple of numbers."""

    name: str
    kind: type
    default: Any
    meaning: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[str, ...] = ()
    many: bool = False
    #: Set if it makes room in a relay: to the kind of element, if it counts those.
    room: Any = None

    @property
    def allowed(self) -> str:
        """The allowed values, in words."""
        if self.choices:
            return f"one of {', '.join(self.choices)}"
        if self.kind is bool:
            return "true or false"
        noun = "whole number" if self.kind is int else "number"
        span = f"from {self.low:g} to {self.high:g}"
        return f"{noun}s {span}, separated by commas" if self.many else f"a {noun} {span}"

    def check(self, value: Any) -> Any:
        """`value` as the parameter's own type. Text is parsed, as typed after `-p name=`."""
        if value is None and self.default is None:
            return None
        if not self.many:
            return self._check_one(value)
        if isinstance(value, str):
            value = value.split(",")
        return tuple(map(self._check_one, value if isinstance(value, Iterable) else [value]))

    def _check_one(self, given: Any) -> Any:
        if self.kind is bool:
            if isinstance(given, bool):
                return given
        elif self.choices:
            if isinstance(given, str) and given.lower() in self.choices:
                return given.lower()
        else:
            value = _number(given, self.kind)
            if value is not None and self.low <= value <= self.high:
                return self.kind(value)
        raise ParameterError(f"{self.name} must be {self.allowed}, not {given!r}")


def _number(given: Any, kind: type) -> Any:
    """`given` as a number that suits `kind`, or None. A quotient such as `4800 / 60` is whole."""
    try:
        value = float(given) if isinstance(given, str) else given
    except ValueError:
        return None
    if not isinstance(value, Real):
        return None
    if kind is not int or isinstance(value, Integral):
        return value
    whole = math.isfinite(value) and math.isclose(value, round(value), rel_tol=1e-12)
    return round(value) if whole else None


def parameter(default: Any, low: float, high: float, meaning: str) -> Any:
    """A numeric field of a `Parameters` dataclass. A default of None means "derived"."""
    return dataclasses.field(
        default=default, metadata={"low": low, "high": high, "meaning": meaning}
    )


def choice(choices: Sequence[str], meaning: str) -> Any:
    """A field that is one of some words; the first is the default."""
    return dataclasses.field(
        default=choices[0], metadata={"choices": tuple(choices), "meaning": meaning}
    )


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """A frozen set of parameters, checked on entry."""

    def __post_init__(self) -> None:
        for name, rule in self.parameters().items():
            object.__setattr__(self, name, rule.check(getattr(self, name)))

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """The rule for each parameter, by name."""
        return dict(_rules(cls))  # type: ignore[arg-type]  # A class is hashable.


@cache
def _rules(cls: type) -> dict[str, Parameter]:
    return {field.name: _rule(cls, field) for field in dataclasses.fields(cls) if field.metadata}


def _rule(cls: type, field: "dataclasses.Field[Any]") -> Parameter:
    # An annotation may be text. Only this one is resolved, as another may name what is not loaded.
    owner = next(base for base in cls.__mro__ if field.name in inspect.get_annotations(base))
    alone = SimpleNamespace(__annotations__={field.name: field.type})
    names = getattr(sys.modules.get(owner.__module__), "__dict__", {})
    kind = get_type_hints(alone, names)[field.name]
    if get_origin(kind) in (Union, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    many = get_origin(kind) is tuple
    kind = get_args(kind)[0] if many else kind
    return Parameter(field.name, kind, field.default, many=many, **field.metadata)
