# amaranth: UnusedElaboratable=no
"""The part of the engine that brings an operand from the memory or a port, and cuts its field."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Cat, Const, Mux, Shape, Signal, Value
from amaranth.lib.memory import Memory

from ..memory import ram
from ..schedule import Flow, part
from ..wire import Wire
from .graph import WORD
from .instructions import Action
from .program import Program
from .sequencer import chosen_by, does, later
from .statements import Constant, Table
from .tracing import Counter, Given

#: The attribute of a memory with one port, whose first contents do not matter.
SINGLE_PORT = "single_port"
#: The ports that one stage of their multiplexer chooses among.
_GROUP_BITS = 3


@part
def ports(
    flow: Flow, program: Program, given: Mapping[Given, Wire], stage: Any, accumulator: Value
) -> Value:
    """On stage 1, the port that the instruction reads, or 0."""
    m, values = flow.m, list[Value]()
    for port in program.ports:
        if isinstance(port, Constant):
            values.append(Const(port.value))
        elif isinstance(port, Table):
            values.append(_table(flow, port.words, accumulator))
        else:
            key: Any = port.key
            wire = _count(flow, key) if isinstance(key, Counter) else given[key]
            values.append(wire.value[port.start : port.start + port.bits])
    groups: list[Value] = []
    high = stage[-1].number[_GROUP_BITS:][: (len(values) >> _GROUP_BITS).bit_length()]
    for k in range(0, len(values), 1 << _GROUP_BITS):
        chosen = chosen_by(values[k : k + (1 << _GROUP_BITS)], stage[-1].number[:_GROUP_BITS])
        wanted = does(stage[-1], Action.READ_PORT) & (high == len(groups))
        groups.append(later(m, Mux(wanted, chosen, 0), "group"))
    return later(m, reduce(or_, groups, Const(0)), "port")  # type: ignore[no-any-return]


def _count(flow: Flow, key: Counter) -> Wire:
    counter = flow.position if key.rounds else flow.count
    return getattr(counter(key.modulus, 0), key.field)  # type: ignore[no-any-return]


def _table(flow: Flow, words: Sequence[int], accumulator: Value) -> Value:
    shape = Shape.cast(range(min(*words, 0), max(*words, 1) + 1))
    # A 17th bit would take an iCE40's block RAM to itself, so it is left to the LUTs.
    columns = [(0, 16), (16, 1)] if shape.width == 17 else [(0, shape.width)]
    parts = []
    for start, bits in columns:
        column = [(x >> start) % (1 << bits) for x in words]
        port = ram(flow, Shape(bits), len(words), column, "table").read_port()
        flow.m.d.comb += port.addr.eq(accumulator)
        parts.append(port.data)
    word = Cat(parts).as_signed() if shape.signed else Cat(parts)
    # An ECP5's block RAM is too slow to choose from within the clock.
    return word if flow.target.paired_cells else later(flow.m, word, "tabled")


@part
def memory_word(
    flow: Flow, program: Program, stage: Any, stored: Value, port: Value, loader: Any
) -> Value:
    """The memory, and the word of stage 2."""
    m, bits = flow.m, max(program.words - 1, 1).bit_length()
    origin, frame, address = (
        Signal(bits, name=x, reset_less=True) for x in ("origin", "frame", "at")
    )
    wanted = Mux(stage[-1].action[0], frame, origin) + stage[-1].number
    writing = does(stage[-1], Action.WRITE_CELL, Action.WRITE_TAP)
    if loader is None:
        m.d.sync += address.eq(wanted)
    else:  # The settings have the upper half of the memory, which does not turn.
        address = Signal(bits + 1, name="at", reset_less=True)
        fixed = loader.valid | does(stage[-1], Action.READ_SETTING)
        number = Mux(loader.valid, loader.number, stage[-1].number[: len(loader.number)])
        m.d.sync += [address[:bits].eq(Mux(fixed, number, wanted)), address[bits].eq(fixed)]
        writing |= loader.valid
        stored = Mux(address[bits], loader.word, stored)
    with m.If(flow.valid(0)):
        m.d.sync += origin.eq(origin - 1)
    with m.If(flow.valid(1)):
        m.d.sync += frame.eq(origin)
    with m.Elif(does(stage[-1], Action.ADVANCE)):
        m.d.sync += frame.eq(wanted)

    attrs = {SINGLE_PORT: "1"}
    memory: Any = flow.add(
        "memory", Memory(shape=WORD, depth=1 << len(address), init=[], attrs=attrs)
    )
    write, read = memory.write_port(), memory.read_port()
    writes = later(m, writing, "writes")
    m.d.comb += [write.addr.eq(address), write.data.eq(stored), write.en.eq(writes)]
    m.d.comb += [read.addr.eq(address), read.en.eq(~writes)]
    masked = does(stage[0], Action.READ_MASKED) & flow.after(1, 0).value
    plain = does(stage[0], Action.READ_CELL, Action.READ_TAP, Action.READ_SETTING)
    reads = later(m, plain | masked, "reads")
    word = Signal(WORD, reset_less=True)
    m.d.sync += word.eq(Mux(reads, read.data, port))
    return word


def cut_field(flow: Flow, word: Value, stage: Any, bits: int) -> Value:
    """On stage 3: bits `first` to `last` of the word, moved to `left`, with their sign above."""
    m, early = flow.m, stage[1]
    turn = later(m, (early.left - early.first)[:5], "turn")
    top = later(m, (early.left + early.last - early.first)[:7], "top")
    coarse = later(m, _rotated(word, turn, range(2, 5)), "coarse")
    fine = _rotated(coarse, later(m, turn, "fine_turn"), range(2))
    sign = later(m, stage[2].signed & word.bit_select(stage[2].last, 1), "sign")
    ones = Const(-1, Shape(bits))

    def from_bit(start: Value, name: str) -> Any:
        """An iCE40 has the time to decode it later, and so to register fewer bits."""
        if flow.target.paired_cells:
            return (ones << later(m, start, name))[:bits]
        return later(m, (ones << start)[:bits], name)

    begun, ended = from_bit(stage[2].left, "begun"), (from_bit(top, "ended") << 1)[:bits]
    return ended & sign.replicate(bits) | ~ended & begun & Cat(fine, fine)[:bits]  # type: ignore[no-any-return]


def _rotated(word: Value, turn: Value, levels: range) -> Value:
    for k in levels:
        word = Mux(turn[k], word.rotate_left(1 << k), word)
    return word
