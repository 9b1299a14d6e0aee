"""Wires that know on which clocks they are valid."""

from __future__ import annotations

import functools
import operator
import sys
from collections.abc import Callable
from numbers import Integral
from typing import TYPE_CHECKING, Any, NoReturn

from amaranth.hdl import Cat, Mux, Shape, Signal, Value

from ...model.spec import Field
from .checks import DatapathError, holds, in_words

if TYPE_CHECKING:
    from .schedule import Flow

ALWAYS = sys.maxsize


def shape_of(field: Field | Shape) -> Shape:
    return Shape(field.bits, field.signed) if isinstance(field, Field) else Shape.cast(field)


def _lifted(function: Callable[[Any, Any], Value]) -> Callable[[Wire, Wire | int], Wire]:
    return lambda self, other: combine(function, self, other)


def _reflected(function: Callable[[Any, Any], Value]) -> Callable[[Wire, int], Wire]:
    return lambda self, other: combine(function, other, self)


def _refused(advice: str) -> Callable[[Wire, object], NoReturn]:
    def refuse(self: Wire, other: object) -> NoReturn:
        raise DatapathError(advice)

    return refuse


class Wire:
    """A value that belongs to a sample from clock `time` to clock `until` after it entered.

    `+ - & | ^ ~ << >>`, `abs`, slices and all six comparisons act as Amaranth's do, within one
    clock, after holding the earlier operand. The other operand is a wire or an integer.
    Multiplying and dividing take clocks of their own, so they are functions, not operators.
    """

    __array_ufunc__ = None  # or NumPy's integers would take a wire for a sequence

    def __init__(self, flow: Flow, value: Value, time: int, until: int | None = None) -> None:
        self.flow = flow
        self.value = value
        self.time = time
        self.until = time if until is None else until
        #: Whether it is known to be signed, with no bit that is always zero.
        self.dense = False
        #: Its delay lines by length, so that parts which need the same one share it.
        self.delayed: dict[int, Wire] = {}

    @property
    def shape(self) -> Shape:
        return self.value.shape()

    @functools.cached_property
    def label(self) -> str:
        """What an error calls it."""
        name = getattr(self.value, "name", "$").removesuffix("_held")
        return "an unnamed wire" if name.startswith("$") else f"the wire {name!r}"

    @functools.cached_property
    def _held(self) -> Wire:
        name = f"{getattr(self.value, 'name', 'value').removesuffix('_held')}_held"
        with self.flow.unconditional():
            return Wire(self.flow, self.value, self.until).register(name)

    def at(self, time: int) -> Wire:
        """This wire on clock `time`, through as many registers as that takes."""
        if time < self.time:
            raise DatapathError(
                f"{self.label} is needed on clock {time}, but is made on clock {self.time}; "
                "use it later, or make it with fewer registers"
            )
        wire = self
        while wire.until < time:
            wire = wire._held
        return Wire(self.flow, wire.value, time, wire.until)

    def register(self, name: str, shape: Field | Shape | None = None) -> Wire:
        """This wire a clock later. A narrower `shape` must be known to hold every value."""
        signal = Signal(shape_of(shape or self.shape), name=name, reset_less=True)
        self.flow.drive(signal, self, registered=True)
        return Wire(self.flow, signal, self.time + 1, self.time + self.flow.hold)

    def named(self, name: str, shape: Field | Shape | None = None) -> Wire:
        """This wire under a name, and in a `shape` known to hold every value."""
        signal = Signal(shape_of(shape or self.shape), name=name)
        self.flow.drive(signal, self, registered=False)
        return Wire(self.flow, signal, self.time, self.until)

    def clipped(self, shape: Field | Shape) -> Wire:
        """This wire in `shape`. A value that does not fit becomes the nearest one that does."""
        room = shape_of(shape)
        field, x = Field(room.width, room.signed), self
        if not holds(room, self.shape):
            x = choose(x > field.high, field.high, choose(x < field.low, field.low, x))
        return x.named("clipped", room)

    def rounded(self, shift: int) -> Wire:
        """`self / 2**shift`, to nearest with ties to even."""
        if shift <= 0:
            return self << -shift
        x = self.named("unrounded", Shape(max(len(self), shift + 2), self.shape.signed))
        return (x >> shift) + (x[shift - 1] & (x[: shift - 1].any() | x[shift]))

    def any(self) -> Wire:
        return combine(Value.any, self)

    def __len__(self) -> int:
        return len(self.value)

    def __bool__(self) -> bool:
        raise DatapathError(
            "a wire has no value until the hardware runs; use choose(), maximum() or minimum(), "
            "and & | ~ in place of and, or, not"
        )

    def __getitem__(self, bits: int | slice) -> Wire:
        if isinstance(bits, Wire):
            raise DatapathError("to select a bit by a wire, write (x >> index)[0]")
        return combine(lambda x: x[bits], self)

    def __lshift__(self, bits: Wire | int) -> Wire:
        return combine(operator.lshift if isinstance(bits, Wire) else Value.shift_left, self, bits)

    def __rshift__(self, bits: Wire | int) -> Wire:
        return combine(operator.rshift if isinstance(bits, Wire) else Value.shift_right, self, bits)

    def __pos__(self) -> Wire:
        return self

    def __neg__(self) -> Wire:
        return combine(operator.neg, self)

    def __invert__(self) -> Wire:
        return combine(operator.invert, self)

    def __abs__(self) -> Wire:
        return combine(abs, self)

    __add__, __radd__ = _lifted(operator.add), _reflected(operator.add)
    __sub__, __rsub__ = _lifted(operator.sub), _reflected(operator.sub)
    __and__, __rand__ = _lifted(operator.and_), _reflected(operator.and_)
    __or__, __ror__ = _lifted(operator.or_), _reflected(operator.or_)
    __xor__, __rxor__ = _lifted(operator.xor), _reflected(operator.xor)
    __rlshift__, __rrshift__ = _reflected(operator.lshift), _reflected(operator.rshift)
    __lt__, __le__ = _lifted(operator.lt), _lifted(operator.le)
    __gt__, __ge__ = _lifted(operator.gt), _lifted(operator.ge)
    __eq__, __ne__ = _lifted(operator.eq), _lifted(operator.ne)  # type: ignore[assignment]
    __hash__ = object.__hash__

    __mul__ = __rmul__ = __pow__ = _refused("use multiply(flow, a, b), or << for a power of two")
    __truediv__ = __rtruediv__ = __floordiv__ = __rfloordiv__ = _refused(
        "use divide() of tripcore.hdl, or >> or rounded() for a power of two"
    )
    __mod__ = __rmod__ = _refused("take the low bits, as x[:bits], or count with flow.position()")


def wire_of(flow: Flow, x: object, use: str) -> Wire:
    """`x`, which must be a wire that `flow` times. `use` says what it is, for an error."""
    if not isinstance(x, Wire):
        raise DatapathError(
            f"{use} must be a wire, not {type(x).__name__}; flow.constant() makes a wire of a "
            "value that is the same for every sample"
        )
    if x.flow is not flow and x.until != ALWAYS:
        raise DatapathError(
            f"{use} is {x.label} of another flow; pass a wire into each() in a job, and out of it "
            "as a result"
        )
    return x


def fitting(flow: Flow, x: object, shape: Field | Shape, use: str) -> Wire:
    """As `wire_of`, and `shape` must hold every value that the wire can carry."""
    wire, room = wire_of(flow, x, use), shape_of(shape)
    if not holds(room, wire.shape):
        raise DatapathError(
            f"{use} has {in_words(room)}, but is given {wire.label} of {in_words(wire.shape)}; "
            "make room for it, or saturate it with .clipped(shape), or narrow it with "
            ".named(name, shape) if every value is known to fit"
        )
    return wire


def signed_sample(flow: Flow, x: object, field: Field, use: str) -> Wire:
    """As `fitting`, for a filter, which takes a wire's top bit to be its sign."""
    wire = fitting(flow, x, field, use)
    return wire if wire.shape.signed else wire.named("sample", field)


def combine(function: Callable[..., Value], *operands: Wire | int) -> Wire:
    """Logic on the values of some wires, on the first clock that has them all."""
    for x in operands:
        if not isinstance(x, Wire | Integral):
            raise DatapathError(
                f"an operand must be a wire or an integer, not {type(x).__name__}; "
                "flow.constant() makes a wire of a value that is the same for every sample"
            )
    wires = [x for x in operands if isinstance(x, Wire)]
    if not wires:
        raise DatapathError("one operand must be a wire; flow.constant() makes one of an integer")
    flow = wires[0].flow
    if any(wire.flow is not flow for wire in wires):
        labels = " and ".join(wire.label for wire in wires)
        raise DatapathError(f"{labels} are of different flows; pass each in a job of each()")
    time = max(wire.time for wire in wires)
    aligned = [x.at(time) if isinstance(x, Wire) else int(x) for x in operands]
    value = function(*(x.value if isinstance(x, Wire) else x for x in aligned))
    return Wire(flow, value, time, min(x.until for x in aligned if isinstance(x, Wire)))


def choose(condition: Wire, if_true: Wire | int, if_false: Wire | int) -> Wire:
    """`if_true` where any bit of `condition` is set, and otherwise `if_false`."""
    if not isinstance(condition, Wire):
        raise DatapathError(
            "the condition must be a wire; choose in Python between fixed circuits, and with "
            "Amaranth's Mux in the body of iterate()"
        )
    return combine(Mux, condition, if_true, if_false)


def maximum(a: Wire, b: Wire | int) -> Wire:
    return choose(a > b, a, b)


def minimum(a: Wire, b: Wire | int) -> Wire:
    return choose(a < b, a, b)


def join(*wires: Wire) -> Wire:
    """The wires side by side, the first in the lowest bits."""
    return combine(Cat, *wires)
