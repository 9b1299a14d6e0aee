"""Exact sums of products, on as few hardware multipliers as the flow's interval allows."""

import itertools
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import NamedTuple

from amaranth.hdl import Array, Cat, Const, Mux, Shape, Signal, Value, signed

from ...model.fixed import signed_bits, signed_digits
from .checks import DatapathError
from .schedule import Flow, part, primitive
from .sharing import Step, iterate
from .wire import Wire, combine, wire_of

#: Operands are registered, and so is the product: timing analysis sees no other DSP path.
MULTIPLY_CLOCKS = 2
#: So few bits times a constant are not worth a multiplier to themselves.
_TABLED_BITS = 3


class _Term(NamedTuple):
    """`a * b << shift`, where `a` and `b` each fit one hardware multiplier."""

    a: Wire
    b: Wire | int
    shift: int

    @property
    def time(self) -> int:
        return max(self.a.time, self.b.time if isinstance(self.b, Wire) else 0)

    @property
    def peak(self) -> int:
        return _peak(self.a) * _peak(self.b) << self.shift


class _Multiplier:
    """One hardware multiplier, and the clocks on which it is booked."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._a: dict[int, Value | int] = {}
        self._b: dict[int, Value | int] = {}
        self._dense: list[bool] = []
        self._far = flow.far and not flow.target.registered_dsp
        #: The clocks from the operands to `product`.
        self.clocks = MULTIPLY_CLOCKS + 2 * self._far
        self.product = Signal(signed(2 * flow.target.multiplier_bits), name="product")
        flow.multipliers.append(self)
        flow.deferred.append(self._build)

    def is_free(self, start: int, clocks: int) -> bool:
        # All uses lie within one interval, so two samples never meet here however they are spaced.
        times = [*self._a, *range(start, start + clocks)]
        return len(set(times)) == len(times) and max(times) - min(times) < self._flow.interval

    def book(self, time: int, term: _Term) -> None:
        self._a[time] = term.a.at(time).value
        self._b[time] = term.b.at(time).value if isinstance(term.b, Wire) else term.b
        self._dense = [isinstance(x, Wire) and x.dense for x in (term.a, term.b)]

    def _build(self) -> None:
        flow = self._flow
        operands = []
        sides = zip(("multiplicand", "multiplier"), (self._a, self._b), self._dense, strict=True)
        for name, uses, dense in sides:
            operand = flow.by_time(uses)
            if not isinstance(operand, Const):
                shape = signed(_signed_width(operand))
                if flow.target.registered_dsp and not (dense and len(uses) == 1):
                    # Yosys drops a register's bits that are always zero, and then leaves the rest
                    # outside the iCE40's DSP, where it is not timed. So all bits idle high.
                    operand |= (~flow.during(uses)).as_signed()
                operand = self._registered(operand, shape, name)
            operands.append(operand)
        # A register wider than the product would be left outside the DSP too.
        product = operands[0] * operands[1]
        flow.m.d.comb += self.product.eq(self._registered(product, product.shape(), "multiplied"))

    def _registered(self, value: Value, shape: Shape, name: str) -> Value:
        for _ in range(1 + self._far):
            register = Signal(shape, name=name, reset_less=True)
            self._flow.m.d.sync += register.eq(value)
            value = register
        return value


def limbs(bits: int, multiplier_bits: int) -> int:
    """Into how many pieces a signed operand is cut. All but the top one spend a bit on a sign."""
    return max(-(-(bits - 1) // (multiplier_bits - 1)), 1)


def multiply(flow: Flow, a: Wire, b: Wire | int) -> Wire:
    return dot(flow, [(a, b)])


def dot(flow: Flow, pairs: Iterable[tuple[Wire, Wire | int]], *addends: Wire) -> Wire:
    """The exact sum of each pair's product, and of `addends`."""
    parts = [wire_of(flow, x, "an addend of dot()") for x in addends]
    return _products(flow, (_factors(flow, *pair) for pair in pairs), parts)


@primitive
def _products(flow: Flow, pairs: Iterable[tuple[Wire, Wire | int]], parts: list[Wire]) -> Wire:
    terms = []
    for a, b in pairs:
        if isinstance(b, int) and b & (b - 1) == 0:
            parts.append(a << b.bit_length() - 1 if b else flow.constant(0))
            continue
        pieces = itertools.product(_cut(flow, a), _cut(flow, b))
        for term in (_Term(x, y, i + j) for (x, i), (y, j) in pieces if isinstance(x, Wire)):
            small = _signed_width(term.a.value) <= _TABLED_BITS
            if isinstance(term.b, int) and small and flow.interval == 1:
                parts.append(_tabled(term.a, term.b) << term.shift)
            else:
                terms.append(term)
    terms.sort(key=lambda term: -term.shift)
    for first in range(0, len(terms), flow.interval):
        parts.append(_accumulate(flow, terms[first : first + flow.interval]))
    return total(parts or [flow.constant(0)])


def _factors(flow: Flow, a: object, b: object) -> tuple[Wire, Wire | int]:
    """A wire, and then a wire or one of Python's integers."""
    if not isinstance(a, Wire):
        a, b = b, a
    wire = wire_of(flow, a, "one factor of a product")
    if isinstance(b, Integral):
        return wire, int(b)
    if not isinstance(b, Wire):
        raise DatapathError(
            f"{wire.label} can be multiplied by a wire or an integer, not {type(b).__name__}; "
            "for a fraction, multiply by round(fraction * 2**n), and then take .rounded(n)"
        )
    return wire, wire_of(flow, b, "a factor of a product")


def total(wires: Iterable[Wire]) -> Wire:
    """The sum, through a tree of registered adders that takes the earliest wires first."""
    if not (waiting := list(wires)):
        raise DatapathError("total() needs a wire; flow.constant(0) is the sum of none")
    while len(waiting) > 1:
        a, b, *waiting = sorted(waiting, key=lambda wire: wire.time)
        waiting.append((a + b).register("sum"))
    return waiting[0]


@part
def scale(flow: Flow, x: Wire, constant: int, shift: int) -> Wire:
    """`x * constant >> shift` for `x >= 0`, on adders alone; the factor is below 2."""
    digits = signed_digits(constant)
    ends = [position for position, _ in digits[1:]] + [shift]
    gaps = [end - position for (position, _), end in zip(digits, ends, strict=True)]

    def add_digit(step: Step, x: Value, product: Value) -> dict[str, Value]:
        negative = step.pick(lambda k: int(digits[k][1] < 0))
        moved = {gap: product.shift_right(gap) for gap in gaps}
        earlier = step.pick(lambda k: moved[gaps[k - 1]] if k else 0)
        return {"product": add_or_subtract(earlier, x, negative)}

    zero = flow.constant(Const(0, signed(len(x) + 2)))
    return iterate(flow, len(digits), add_digit, x=x, product=zero)["product"] >> gaps[-1]


@part
def scale_at_once(flow: Flow, x: Wire, constant: int, shift: int) -> Wire:
    """As `scale`, on a tree of adders: sooner, but never folded, and wider."""
    terms = [(x << position, digit) for position, digit in signed_digits(constant)]
    added, taken = ([term for term, digit in terms if digit == sign] for sign in (1, -1))
    product = (total(added) - total(taken)).register("product") if taken else total(added)
    return product >> shift


def add_or_subtract(a: Value, b: Value, subtract: Value) -> Value:
    """`a - b` if `subtract`, else `a + b`, on one carry chain; `a` is signed, or wraps."""
    if isinstance(subtract, Const):
        return a - b if subtract.value else a + b
    if isinstance(b, Const):
        return a + Mux(subtract, -b.value, b.value)
    flipped = b ^ subtract.as_signed()
    return (Cat(1, a).as_signed() + Cat(subtract, flipped).as_signed()).shift_right(1)


def _tabled(x: Wire, factor: int) -> Wire:
    """A small number times a constant, as a LUT for each bit of the product."""
    products = Array(Const(k, x.shape).value * factor for k in range(1 << len(x)))
    product = combine(lambda a: Value.cast(products[a.as_unsigned()]), x)
    return product.register("tabled")


def _accumulate(flow: Flow, terms: Sequence[_Term]) -> Wire:
    """Run terms of falling weight through one multiplier, summing them by Horner's rule."""
    earliest = max(term.time - k for k, term in enumerate(terms))
    free = (
        (unit, start)
        for start in range(earliest, earliest + flow.interval)
        for unit in flow.multipliers
        if unit.is_free(start, len(terms))
    )
    unit, start = next(free, None) or (_Multiplier(flow), earliest)
    for k, term in enumerate(terms):
        unit.book(start + k, term)

    first, shift = start + unit.clocks, terms[-1].shift
    shape = signed(signed_bits(sum(term.peak for term in terms) >> shift))
    if len(terms) == 1:
        factor = terms[0].b
        if isinstance(factor, int) and factor < 0:
            shape = signed(shape.width + 1)  # with a bit unused, the register would leave the DSP
        return Wire(flow, unit.product, first).named("partial", shape) << shift

    accumulator = Signal(shape, reset_less=True)
    gaps = [before.shift - term.shift for before, term in itertools.pairwise(terms)]
    moved = {gap: accumulator.shift_left(gap)[: shape.width] for gap in gaps}
    carried = flow.by_time({first: 0} | {first + 1 + k: moved[g] for k, g in enumerate(gaps)})
    with flow.m.If(flow.during(range(first, first + len(terms)))):
        flow.m.d.sync += accumulator.eq(carried + unit.product)
    return Wire(flow, accumulator, first + len(terms), first + flow.interval) << shift


def _cut(flow: Flow, x: Wire | int) -> list[tuple[Wire | int, int]]:
    """Pieces that fit a multiplier, each with its shift."""
    width = flow.target.multiplier_bits - 1
    pieces: list[tuple[Wire | int, int]] = []
    shift = 0
    if isinstance(x, int):
        shift = (x & -x).bit_length() - 1
        x >>= shift
    for _ in range(limbs(_signed_width(x.value if isinstance(x, Wire) else x), width + 1) - 1):
        pieces.append((x[:width] if isinstance(x, Wire) else x % (1 << width), shift))
        x, shift = x >> width, shift + width
        # An even constant leaves a product's low bit zero, and its register outside the DSP.
        while isinstance(x, int) and x and x % 2 == 0:
            x, shift = x >> 1, shift + 1
    return [*pieces, (x, shift)]


def _signed_width(x: Value | int) -> int:
    shape = Value.cast(x).shape()
    return shape.width + (not shape.signed)


def _peak(x: Wire | int) -> int:
    return abs(x) if isinstance(x, int) else 1 << _signed_width(x.value) - 1
