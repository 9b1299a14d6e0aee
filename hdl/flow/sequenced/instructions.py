"""The engine's instruction word, and how a program is packed into two ROMs."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from amaranth.lib import data, enum

from .statements import StoredPart

#: The instructions after a call or a return that are already fetched, and so still run.
DELAY_SLOTS = 4
#: The longest pause that one instruction makes.
LONGEST_WAIT = 6
#: The fewest words of an iCE40's block RAM, and the most that are better made of LUTs.
_BLOCK_WORDS, _LONGEST_IN_LOGIC = 256, 32


class Action(enum.Enum, shape=4):
    """What an instruction does with its slot at the memory. `number` says where."""

    NONE = 0
    #: It lasts a clock more for each 1 at the bottom of `number`.
    WAIT = 1
    READ_PORT = 2
    #: Only in an engine that keeps its settings in its memory.
    READ_SETTING = 3
    READ_CELL = 4
    READ_TAP = 5
    #: As `READ_TAP`, but it reads 0 on each channel's first sample.
    READ_MASKED = 7
    WRITE_CELL = 8
    WRITE_TAP = 9
    WRITE_OUTPUT = 10
    #: Move the frame, from which taps are counted.
    ADVANCE = 11
    CALL = 12
    RETURN = 14


class Operation(NamedTuple):
    """What the adder does with an operand: the fields of an `AdderStep`, as numbers."""

    inverted: int = 0
    carry: int = 0
    base: int = 0
    write: int = 0
    #: The step's table, exclusive-or `KEEP`, so that all zeros do nothing.
    flag: int = 0
    #: Whether the operand is the product, and whether it is the first factor or the second.
    product: int = 0
    factor: int = 0


class Instruction(NamedTuple):
    """The `operation` of a store is the number of its `StoredPart`."""

    action: int = 0
    first: int = 0
    last: int = 0
    signed: int = 0
    left: int = 0
    operation: Operation | int = 0
    number: int = 0


OPERATION = data.StructLayout(Operation(1, 1, 2, 2, 4, 1, 2)._asdict())


class Packed(NamedTuple):
    """A program uses few kinds of instruction, so each kind stands once, in a `dictionary`.

    A word of `text` has the `low_bits` of an instruction's number, and above them its index in the
    dictionary. An entry there is the instruction with the rest of its number. Its `operation` is an
    index too.
    """

    text: list[int]
    dictionary: list[int]
    operations: list[int]
    low_bits: int
    layout: data.StructLayout

    @property
    def text_bits(self) -> int:
        return (len(self.dictionary) - 1).bit_length() + self.low_bits

    @property
    def entry_bits(self) -> int:
        return self.layout.size - self.low_bits

    @property
    def blocks(self) -> int:
        """The block RAMs of an iCE40 that hold it. They are the scarcest."""
        sizes = [(len(x), self.text_bits) for x in banks(self.text)]
        return sum(
            min(math.ceil(words * wide / 4096) * math.ceil(bits / wide) for wide in (2, 4, 8, 16))
            for words, bits in (*sizes, (len(self.dictionary), self.entry_bits))
            if words > _LONGEST_IN_LOGIC
        )


def banks(words: list[int]) -> list[list[int]]:
    """Pieces of a ROM that fill whole block RAMs of an iCE40, the longest first.

    Yosys would round the whole up to as many as 1,024 words.
    """
    size = 1 << len(words).bit_length() - 1
    if (
        size < _BLOCK_WORDS
        or len(words) == size
        or len(words) > 2 * size - _BLOCK_WORDS + _LONGEST_IN_LOGIC
    ):
        return [words]
    return [words[:size], *banks(words[size:])]


def _bits(layout: Any, fields: Instruction | Operation) -> int:
    return int(layout.const(fields._asdict()).as_bits())


def pack(instructions: Sequence[Instruction]) -> Packed:
    operations = [Operation()] * len(StoredPart)
    for operation in (x.operation for x in instructions):
        if isinstance(operation, Operation) and operation not in operations:
            operations.append(operation)
    number_bits = max(LONGEST_WAIT, *(x.number.bit_length() for x in instructions))
    widths = Instruction(4, 5, 5, 1, 6, (len(operations) - 1).bit_length(), number_bits)
    layout, rests = data.StructLayout(widths._asdict()), {}
    for x in {x._replace(number=0) for x in instructions}:
        index = operations.index(x.operation) if isinstance(x.operation, Operation) else x.operation
        rests[x] = _bits(layout, x._replace(operation=index))
    words = [(rests[x._replace(number=0)], x.number) for x in instructions]
    table = [_bits(OPERATION, x) for x in operations]

    def packed(low_bits: int) -> Packed:
        entries, text = dict[int, int](), []
        for rest, number in words:
            high, low = divmod(number, 1 << low_bits)
            index = entries.setdefault(high << layout.size - number_bits | rest, len(entries))
            text.append(index << low_bits | low)
        return Packed(text, list(entries), table, low_bits, layout)

    return min(map(packed, range(number_bits, 0, -1)), key=lambda x: (x.blocks, x.text_bits))
