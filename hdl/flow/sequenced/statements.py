"""A program before it has addresses and a timetable.

The engine has an accumulator and a flag. Each step works out `sum = base + operand + carry`. It may
write that to the accumulator, and may combine its sign with the flag.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from amaranth.lib import enum

from .graph import WORD


class Base(enum.Enum, shape=2):
    ZERO = 0
    ACCUMULATOR = 1
    INVERTED = 2
    #: `accumulator | ~operand`. With a carry, the sum is then `accumulator & operand`.
    MASKED = 3


class StoredPart(enum.Enum, shape=2):
    """What a store takes: a word of the accumulator, or the flag."""

    LOW = 0
    HIGH = 1
    FLAG = 2


#: When the accumulator is written. Bit 1 is for a high flag, and bit 0 for a low one.
NEVER, UNLESS_FLAG, IF_FLAG, ALWAYS = range(4)
#: The next flag is bit `2 * flag + sign` of such a table.
KEEP, SIGN, NO_SIGN = 0b1100, 0b1010, 0b0101


@dataclass(eq=False)
class Cell:
    """A word of memory that holds a value within one sample."""


@dataclass(eq=False)
class DelayLine:
    """Words of memory that hold a value and its `depth` earlier ones."""

    depth: int = 0


class Tap(NamedTuple):
    ring: DelayLine
    age: int = 0
    masked: bool = False


class WiredBits(NamedTuple):
    """Bits of an input, a setting or a counter."""

    key: Hashable
    start: int
    bits: int


class Constant(NamedTuple):
    value: int


class Table(NamedTuple):
    """Its word at the accumulator."""

    words: tuple[int, ...]


class Factors(NamedTuple):
    a: Operand
    b: Operand


class Output(NamedTuple):
    name: str
    word: int


Source = Cell | Tap | WiredBits | Constant | Table | Factors
Target = Cell | Tap | Output


@dataclass(frozen=True)
class Operand:
    """Bits `first` to `last` of a word, shifted `left`, and then inverted if `inverted`."""

    source: Source | None = None
    first: int = 0
    last: int = WORD - 1
    signed: bool = True
    left: int = 0
    inverted: bool = False

    def times(self, weight: int) -> Operand:
        """For a power of two or its negative, which also needs a carry."""
        return replace(self, left=self.left + abs(weight).bit_length() - 1, inverted=weight < 0)


@dataclass(frozen=True)
class AdderStep:
    operand: Operand = field(default_factory=Operand)
    base: Base = Base.ACCUMULATOR
    carry: bool = False
    write: int = ALWAYS
    flag: int = KEEP


def load_of(source: Source) -> AdderStep:
    return AdderStep(Operand(source), Base.ZERO)


def test_of(source: Source) -> AdderStep:
    """The flag takes a word that is 0 or 1, as the sign of its negative."""
    return AdderStep(Operand(source, inverted=True), Base.ZERO, True, NEVER, SIGN)


@dataclass(eq=False)
class Statement:
    """Steps that leave a value in the accumulator or the flag, and the places to store it."""

    steps: list[AdderStep]
    stores: list[tuple[Target, StoredPart]]
    #: Whether the accumulator may have more than its low word.
    wide: bool = False

    @cached_property
    def sources(self) -> set[Source | None]:
        direct = [step.operand.source for step in self.steps]
        return {*direct, *(y.source for x in direct if isinstance(x, Factors) for y in x)}


@dataclass(eq=False)
class Block:
    """Statements in an order that works, and then a call, unless it is its routine's last."""

    statements: list[Statement] = field(default_factory=list)
    callee: Code | None = None


@dataclass(eq=False)
class Code:
    """A routine. Its caller fills `arguments`, and reads `results` once it has returned."""

    blocks: list[Block] = field(default_factory=lambda: [Block()])
    arguments: list[Cell] = field(default_factory=list)
    results: list[Cell] = field(default_factory=list)
