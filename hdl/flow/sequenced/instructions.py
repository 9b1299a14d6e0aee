"""The engine's instruction word, and how a program is packed into two ROMs."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth.hdl import unsigned
from amaranth.lib import data, enum

#: The instructions after a call or a return that are already fetched, and so still run.
DELAY_SLOTS = 4
#: The longest pause that one instruction makes.
LONGEST_WAIT = 6


class Action(enum.Enum, shape=4):
    """What an instruction does with its slot at the memory. `number` says where."""

    NONE = 0
    #: It lasts a clock more for each 1 at the bottom of `number`.
    WAIT = 1
    READ_PORT = 2
    READ_PRODUCT = 3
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


class Instruction(NamedTuple):
    """The fields of `Operand` and `Step`, as numbers. All zeros do nothing.

    `flag` is the step's table, exclusive-or `KEEP`. Where `write` and `flag` are both 0, `base` is
    free: it has the `Part` of a store, or 1 and 2 for the two factors of a product.
    """

    action: int = 0
    first: int = 0
    last: int = 0
    signed: int = 0
    left: int = 0
    inverted: int = 0
    carry: int = 0
    base: int = 0
    write: int = 0
    flag: int = 0
    number: int = 0


_BITS = Instruction(4, 5, 5, 1, 6, 1, 1, 2, 2, 4, 0)


def layout(number_bits: int) -> data.StructLayout:
    widths = _BITS._replace(number=number_bits)._asdict()
    return data.StructLayout({name: unsigned(bits) for name, bits in widths.items()})


class Packed(NamedTuple):
    """A program uses few kinds of instruction, so each kind stands once, in a `dictionary`.

    A word of `text` has the `low_bits` of an instruction's number, and above them its index in the
    dictionary. An entry there is the instruction with the rest of its number.
    """

    text: list[int]
    dictionary: list[int]
    low_bits: int
    number_bits: int

    @property
    def index_bits(self) -> int:
        return (len(self.dictionary) - 1).bit_length()

    @property
    def size(self) -> int:
        """In bits, as block RAMs of 256 words or more would hold it."""
        entry_bits = sum(_BITS) + self.number_bits - self.low_bits
        entries, words = (-(-len(x) // 256) * 256 for x in (self.dictionary, self.text))
        return words * (self.index_bits + self.low_bits) + entries * entry_bits


def pack(instructions: Sequence[Instruction]) -> Packed:
    number_bits = max(LONGEST_WAIT, *(x.number.bit_length() for x in instructions))
    rest = []
    for instruction in instructions:
        word = 0
        for value, bits in zip(instruction[-2::-1], _BITS[-2::-1], strict=True):
            word = word << bits | value
        rest.append(word)

    def packed(low_bits: int) -> Packed:
        entries, text = dict[int, int](), []
        for instruction, word in zip(instructions, rest, strict=True):
            high, low = divmod(instruction.number, 1 << low_bits)
            index = entries.setdefault(high << sum(_BITS) | word, len(entries))
            text.append(index << low_bits | low)
        return Packed(text, list(entries), low_bits, number_bits)

    return min(map(packed, range(1, number_bits + 1)), key=lambda x: x.size)
