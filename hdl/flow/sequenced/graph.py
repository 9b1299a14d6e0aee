"""What a datapath computes, as a graph of unbounded integers with known ranges."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..checks import DatapathError

#: The bits of a word in the engine's memory, which is signed.
WORD = 32


class NotSequenced(DatapathError):
    """The datapath does something that no program can. Its core stays folded."""


@dataclass(eq=False)
class Routine:
    """The whole datapath, or the body of an `each`, which is called once for each of `jobs`."""

    depth: int = 0
    #: For each job, a value of the caller for each of `arguments`.
    jobs: list[list[Node]] = field(default_factory=list)
    arguments: list[Node] = field(default_factory=list)
    #: What it remembers and calls, in the order of the datapath's text.
    effects: list[Memory | Routine] = field(default_factory=list)


@dataclass(eq=False)
class Memory:
    """A value that later samples read. They see only its low `bits`, if that is not `None`."""

    value: Node
    bits: int | None
    #: Copies that vote are kept apart, though their values are equal.
    copy: int

    @property
    def words(self) -> int:
        return 1 if min(self.value.bits, self.bits or self.value.bits) <= WORD else 2


@dataclass(eq=False)
class Node:
    """A value from `low` to `high`. It is worked out once for each call of `scope`.

    | `kind`   | `data`                 | Its value                                             |
    |----------|------------------------|-------------------------------------------------------|
    | sum      | weights, constant      | Each weight is a power of two, or minus one of those  |
    | field    | start, width, signed   | `x >> start`, wrapped to `width` unless that is None  |
    | product  |                        | `a * b`                                               |
    | and      |                        | `a & b`                                               |
    | negative |                        | `x < 0`                                               |
    | gate     | a truth table          | Bit `2 * a + b` of it, for two flags                  |
    | select   |                        | `a if flag else b`                                    |
    | fold     | carry                  | `~x + carry if x < 0 else x`                          |
    | table    | the table              | `table[x]`                                            |
    | port     | its key, start, width  | Bits of an input, a setting or a counter              |
    | earlier  | a `Recall`             | What a memory was given some samples ago              |
    | argument | its place              | The job's own operand                                 |
    | result   | routine, job, its node | What one call gave                                    |
    """

    kind: str
    inputs: tuple[Node, ...]
    data: Any
    low: int
    high: int
    scope: Routine

    @property
    def bits(self) -> int:
        """As a signed number."""
        return max(self.high.bit_length(), (~self.low).bit_length() if self.low < 0 else 0) + 1

    @property
    def is_flag(self) -> bool:
        return self.low >= 0 and self.high <= 1

    @property
    def is_view(self) -> bool:
        """Whether it is a constant, or another value shifted, negated or offset."""
        return self.kind == "sum" and len(self.inputs) <= 1

    @property
    def negates(self) -> Node | None:
        """The flag whose opposite this is."""
        is_not = self.kind == "sum" and self.data == ((-1,), 1) and self.inputs[0].is_flag
        return self.inputs[0] if is_not else None

    def fits(self, start: int, width: int, signed: bool) -> bool:
        """Whether nothing is lost above a field."""
        least = -(1 << width - 1) if signed else 0
        return least <= self.low >> start and self.high >> start < least + (1 << width)


@dataclass(eq=False)
class Recall:
    """`memory`, `age` samples of any channel ago. If `masked`, it is 0 on each channel's first."""

    age: int
    masked: bool
    memory: Memory | None = None


AND, OR, XOR = 0b1000, 0b1110, 0b0110


class Graph:
    """Makes nodes in their simplest form, and each only once."""

    def __init__(self) -> None:
        self.root = Routine()
        self.nodes: dict[Hashable, Node] = {}

    def node(
        self,
        kind: str,
        inputs: Sequence[Node],
        data: Hashable,
        low: int,
        high: int,
        scope: Routine | None = None,
    ) -> Node:
        if low == high and (inputs or kind != "sum"):
            return self.constant(low)
        scope = scope or max((x.scope for x in inputs), key=lambda x: x.depth, default=self.root)
        made = Node(kind, tuple(inputs), data, low, high, scope)
        return self.nodes.setdefault((kind, made.inputs, data, scope), made)

    def constant(self, value: int) -> Node:
        return self.node("sum", (), ((), value), value, value)

    def sum(self, terms: Iterable[tuple[int, Node]], constant: int = 0) -> Node:
        flat: list[tuple[int, Node]] = []
        for weight, x in terms:
            if x.is_view:
                flat += [(weight * inner, y) for inner, y in zip(x.data[0], x.inputs, strict=True)]
                constant += weight * x.data[1]
            else:
                flat.append((weight, x))
        if len(flat) == 1 and flat[0][0] == 1 and not constant:
            return flat[0][1]
        ends = [sorted((weight * x.low, weight * x.high)) for weight, x in flat]
        low, high = (constant + sum(pair[k] for pair in ends) for k in range(2))
        data = tuple(weight for weight, _ in flat), constant
        return self.node("sum", [x for _, x in flat], data, low, high)

    def difference(self, a: Node, b: Node) -> Node:
        return self.sum([(1, a), (-1, b)])

    def subtracted_from(self, constant: int, x: Node) -> Node:
        return self.sum([(-1, x)], constant)

    def shifted(self, x: Node, bits: int) -> Node:
        """To the left, or to the right for negative `bits`."""
        return self.sum([(1 << bits, x)]) if bits >= 0 else self.field(x, -bits, None, True)

    def field(self, x: Node, start: int, width: int | None, signed: bool) -> Node:
        if width is not None and width <= 0:
            return self.constant(0)
        if width is None or x.fits(start, width, signed):
            width, signed, low, high = None, True, x.low >> start, x.high >> start
            if not start:
                return x
        elif x.low == x.high:
            offset = signed << width - 1
            return self.constant(((x.low >> start) + offset) % (1 << width) - offset)
        else:
            low = -(signed << width - 1)
            high = low + (1 << width) - 1
        if x.is_view and x.inputs and x.data[0][0] > 0 and not x.data[1]:
            left = x.data[0][0].bit_length() - 1
            zeros = max(left - start, 0)
            rest = None if width is None else width - zeros
            return self.shifted(self.field(x.inputs[0], max(start - left, 0), rest, signed), zeros)
        if x.kind == "field":
            first, had, was_signed = x.data
            if had is None or (width is not None and start + width <= had):
                return self.field(x.inputs[0], first + start, width, signed)
            if width is None and start < had:
                return self.field(x.inputs[0], first + start, had - start, was_signed)
        if width == 1 and not signed and x.fits(start, 1, True):
            return self.negative(x)
        if width is not None and x.kind == "sum":
            terms = (_unwrapped(y, start + width) for y in x.inputs)
            x = self.sum(zip(x.data[0], terms, strict=True), x.data[1])
        return self.node("field", [x], (start, width, signed), low, high)

    def negative(self, x: Node) -> Node:
        if x.is_view and (x.low, x.high) == (-1, 0):
            return self.subtracted_from(0, x)
        return self.node("negative", [x], None, int(x.high < 0), int(x.low < 0))

    def nonzero(self, x: Node) -> Node:
        return self.bitwise(OR, self.negative(x), self.negative(self.subtracted_from(0, x)))

    def opposite(self, flag: Node) -> Node:
        return self.subtracted_from(1, flag)

    def select(self, flag: Node, a: Node, b: Node) -> Node:
        if a is b or flag.low == flag.high:
            return a if flag.low else b
        if flag.negates:
            return self.select(flag.negates, b, a)
        if a.is_flag and b.is_flag:
            for on, fixed, other in ((flag, a, b), (self.opposite(flag), b, a)):
                if fixed.low == fixed.high:
                    gate, on = (OR, on) if fixed.low else (AND, self.opposite(on))
                    return self.bitwise(gate, on, other)
        if flag.kind == "negative" and flag.inputs[0] is b and a is self.subtracted_from(0, b):
            return self.fold(b, 1)
        return self.node("select", [flag, a, b], None, min(a.low, b.low), max(a.high, b.high))

    def fold(self, x: Node, carry: int) -> Node:
        if x.low >= 0:
            return x
        return self.node("fold", [x], carry, 0, max(x.high, ~x.low + carry))

    def bitwise(self, gate: int, a: Node, b: Node) -> Node:
        """`a & b`, `a | b` or `a ^ b`."""
        for x, y in ((a, b), (b, a)):
            if y.low == y.high and (simple := self._with_constant(gate, x, y.low)):
                return simple
        if a.is_flag and b.is_flag:
            return self.node("gate", [a, b], gate, 0, 1)
        for x, y in ((a, b), (b, a)):
            if choice := self._two_constants(y):
                return self.select(choice[0], *(self.bitwise(gate, x, k) for k in choice[1:]))
        if gate != AND:
            return self.sum([(1, a), (1, b), (-1 if gate == OR else -2, self.bitwise(AND, a, b))])
        if any(x.fits(0, _zeros(y), False) for x, y in ((a, b), (b, a))):
            return self.constant(0)
        if min(a.bits, b.bits) > WORD:
            (a_low, a_high), (b_low, b_high) = self._halves(a), self._halves(b)
            high = self.bitwise(AND, a_high, b_high)
            return self.sum([(1, self.bitwise(AND, a_low, b_low)), (1 << WORD - 1, high)])
        highs = [x.high for x in (a, b) if x.low >= 0]
        most = 1 << max(a.bits, b.bits) - 1
        return self.node("and", [a, b], None, *((0, min(highs)) if highs else (-most, most - 1)))

    def _with_constant(self, gate: int, x: Node, k: int) -> Node | None:
        if x.low == x.high:
            return self.constant({AND: x.low & k, OR: x.low | k, XOR: x.low ^ k}[gate])
        if not k:
            return self.constant(0) if gate == AND else x
        if k == -1 or (k > 0 and not k & k + 1 and x.fits(0, k.bit_length(), False)):
            return {AND: x, OR: self.constant(k), XOR: self.subtracted_from(k, x)}[gate]
        return None

    def _two_constants(self, x: Node) -> tuple[Node, Node, Node] | None:
        """If `x` is a mask that a flag turns on: the flag, and `x` when it is high and low."""
        if x.kind == "select" and all(k.low == k.high for k in x.inputs[1:]):
            return x.inputs[0], x.inputs[1], x.inputs[2]
        if x.is_view and x.inputs and x.inputs[0].is_flag:
            (weight,), constant = x.data
            return x.inputs[0], self.constant(constant + weight), self.constant(constant)
        return None

    def product(self, a: Node, b: Node) -> Node:
        for x, y in ((a, b), (b, a)):
            if y.low == y.high and abs(y.low).bit_count() <= 1:
                return self.sum([(y.low, x)] if y.low else [])
        for x, y in ((a, b), (b, a)):
            if x.bits > WORD:
                low, high = (self.product(half, y) for half in self._halves(x))
                return self.sum([(1, low), (1 << WORD - 1, high)])
        corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
        widest_first = sorted((a, b), key=lambda x: -x.bits)
        return self.node("product", widest_first, None, min(corners), max(corners))

    def _halves(self, x: Node) -> tuple[Node, Node]:
        return self.field(x, 0, WORD - 1, False), self.shifted(x, 1 - WORD)


def _unwrapped(x: Node, bits: int) -> Node:
    """The sum that `x` wraps, if that has the same low `bits` and hardly more above them."""
    if x.kind != "field" or x.data[0] or x.data[1] < bits or x.inputs[0].kind != "sum":
        return x
    return x.inputs[0] if x.inputs[0].bits <= max(WORD, x.bits + 2) else x


def _zeros(x: Node) -> int:
    """How many of its low bits are known to be zero."""
    if x.kind != "sum":
        return 0
    return min(((k & -k).bit_length() - 1 for k in (*x.data[0], x.data[1]) if k), default=0)
