"""A program, with all that its engine is built from."""

from __future__ import annotations

from dataclasses import dataclass

from amaranth.hdl import Shape

from .instructions import Packed
from .statements import Constant, Table, WiredBits

#: From an instruction's address to its stage -1: two ROMs, and a register after each.
FETCH_CLOCKS = 4


@dataclass(frozen=True)
class Program:
    packed: Packed
    entry: int
    #: From its first instruction to its last.
    clocks: int
    #: The words of memory that it uses, and how deep its calls go.
    words: int
    depth: int
    accumulator_bits: int
    factor_bits: tuple[int, int]
    #: The bits of an operand at which some field begins, and those at which some field ends.
    edges: tuple[set[int], set[int]]
    ports: list[WiredBits | Constant | Table]
    #: Each result's shape, and the numbers of the outputs that hold its words.
    results: dict[str, tuple[Shape, list[int]]]

    @property
    def latency(self) -> int:
        """From a sample to its results. The next sample may come on that clock."""
        return self.clocks + FETCH_CLOCKS + 2
