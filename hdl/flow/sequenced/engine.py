# amaranth: UnusedElaboratable=no
"""The hardware that runs a program: one instruction a clock, with no branch on any value.

```text
 text ROM -> dictionary -> address -> memory --+-> word -> rotate -> mask -+-> operand -> adder
                                      ports ---+              multiplier --+       accumulator, flag
 stage:            -1         0                    2         3                 4           5
```

The accumulator of stage 5 is what a store of stage 0 writes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.memory import Memory

from ..memory import ram
from ..multiply import multiply
from ..schedule import Flow, part
from ..sharing import Wires
from ..target import Target
from ..wire import Wire
from .graph import WORD
from .instructions import OPERATION, Action, Packed
from .statements import KEEP, Constant, Part, Port, Table
from .tracing import Counter, Given

#: From an instruction's address to its stage -1: two ROMs, and a register after each.
FETCH_CLOCKS = 4
#: The attribute of a memory with one port, whose first contents do not matter.
SINGLE_PORT = "single_port"
#: The ports that one stage of their multiplexer chooses among.
_GROUP_BITS = 3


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
    ports: list[Port | Constant | Table]
    #: Each result's shape, and the numbers of the outputs that hold its words.
    results: dict[str, tuple[Shape, list[int]]]

    @property
    def latency(self) -> int:
        """From a sample to its results. The next sample may come on that clock."""
        return self.clocks + FETCH_CLOCKS + 2


@part
def run(
    flow: Flow, program: Program, inputs: Wires, settings: Wires, loader: Any = None
) -> dict[str, Wire]:
    """The results of `program`. The interval of `flow` must be at least its latency.

    If the program reads its settings from the memory, they come by `loader`, a `setting_port`.
    """
    given = {Given(name, False): x.register(name) for name, x in inputs.items()}
    given |= {Given(name, True): x for name, x in settings.items()}
    m, bits = flow.m, program.accumulator_bits
    accumulator = Signal(signed(bits), reset_less=True)
    flag = Signal(reset_less=True)
    stages = [_sequencer(flow, program)]
    for _ in range(3):
        stages.append(_later(m, stages[-1], "instruction"))
    stage = dict(enumerate(stages, -1))

    words = {
        Part.LOW: accumulator[:WORD],
        Part.HIGH: accumulator.shift_right(WORD),
        Part.FLAG: flag,
    }
    stored = Signal(WORD)
    m.d.comb += stored.eq(Array(words[x] for x in Part)[stage[0].operation[:2]])
    port = _ports(flow, program, given, stage, accumulator)
    word = _read(flow, program, stage, stored, port, loader)

    operand, product = Signal(signed(bits), reset_less=True), Signal(signed(bits))
    next_step = _operation(flow, program, stage[2].operation)
    step = _later(m, next_step, "step")
    field = _field(flow, word, stage, bits) | Mux(next_step.product, product, 0)
    m.d.sync += operand.eq(field ^ next_step.inverted.replicate(bits))
    if any(program.factor_bits):
        held = Signal(signed(program.factor_bits[0]), name="factor", reset_less=True)
        with m.If(step.factor[0]):
            m.d.sync += held.eq(operand)
        inner = flow.inner(step.factor[1], 1, 1)
        m.d.comb += product.eq(_multiply(inner, held, operand[: program.factor_bits[1]]).value)
        flow.add("multiplier", inner.finish())

    total = Signal(signed(bits))
    base = Array([0, accumulator, ~accumulator, accumulator | ~operand])[step.base]
    m.d.comb += total.eq((Cat(1, base) + Cat(step.carry, operand))[1:])
    with m.If(Mux(flag, step.write[1], step.write[0])):
        m.d.sync += accumulator.eq(total)
    table = step.flag ^ KEEP
    next_flags = Mux(flag, table[2:], table[:2])
    m.d.sync += flag.eq(Mux(total[-1], next_flags[1], next_flags[0]))
    return _outputs(flow, program, stage[0], stored)


def setting_port(settings: int) -> data.StructLayout:
    """It writes one setting: `word` has its bits, with zeros above, and `number` is its place.

    `word` must stay for the clock after `valid`. Write only while the core is held in reset.
    A reset does not change the settings, and until they are written they are unknown.
    """
    return data.StructLayout({"valid": 1, "number": range(settings), "word": WORD - 1})


def product_slots(factor_bits: tuple[int, int], target: Target) -> int:
    """From the instruction that gives the second factor to the one that takes the product."""
    flow = Flow(Const(0), channels=1, interval=1, target=target, voting=False)
    return 1 + _multiply(flow, *(Signal(max(bits, 1)) for bits in factor_bits)).time


def _multiply(flow: Flow, a: Value, b: Value) -> Wire:
    with flow.far_from_dsps():
        return multiply(flow, Wire(flow, a.as_signed(), 0), Wire(flow, b.as_signed(), 0))


def _later(m: Module, x: Any, name: str, *, reset: bool = False) -> Any:
    register = Signal.like(x, name=name, reset_less=not reset)
    m.d.sync += register.eq(x)
    return register


def _is(instruction: Any, *actions: Action) -> Value:
    return instruction.action.matches(*(x.value for x in actions))  # type: ignore[no-any-return]


@part
def _sequencer(flow: Flow, program: Program) -> Any:
    """The instruction of stage -1. Between samples it is one that does nothing."""
    m, packed = flow.m, program.packed
    instruction: Any = Signal(packed.layout, reset_less=True)
    roms = (
        (packed.text, packed.text_bits, "text"),
        (packed.dictionary, packed.entry_bits, "dictionary"),
    )
    text, dictionary = (
        ram(flow, Shape(bits), len(words), words, name).read_port() for words, bits, name in roms
    )
    address = Signal(range(len(packed.text)), reset_less=True)
    word = Signal(len(text.data), reset_less=True)
    low = Signal(packed.low_bits, reset_less=True)
    moving = ~(_is(instruction, Action.WAIT) & instruction.number[0])
    m.d.comb += [text.addr.eq(address), dictionary.addr.eq(word[packed.low_bits :])]
    m.d.comb += [text.en.eq(moving), dictionary.en.eq(moving)]

    # Only the first instruction fills the pipeline, so no WAIT can hold that up.
    running = flow.between(0, program.clocks + FETCH_CLOCKS - 1)
    filled = flow.between(FETCH_CLOCKS - 1, program.clocks + FETCH_CLOCKS - 1)
    stack = [Signal.like(address, name="return_address") for _ in range(program.depth)]
    rest = packed.layout["number"].offset
    with m.If(moving):
        m.d.sync += [word.eq(text.data), low.eq(word), address.eq(address + 1)]
        m.d.sync += instruction.eq(Cat(dictionary.data[:rest], low, dictionary.data[rest:]))
    with m.Else():
        m.d.sync += instruction.number.eq(instruction.number[1:])
    with m.If(~filled):
        m.d.sync += instruction.action.eq(Action.NONE.value)
    with m.If(~running):
        m.d.sync += address.eq(program.entry)
    if stack:
        with m.Elif(_is(instruction, Action.CALL)):
            m.d.sync += address.eq(instruction.number)
            m.d.sync += Cat(stack).eq(Cat((address + 1)[: len(address)], stack))
        with m.Elif(_is(instruction, Action.RETURN)):
            m.d.sync += Cat(address, stack[:-1]).eq(Cat(stack))
    return instruction


def _operation(flow: Flow, program: Program, index: Value) -> Any:
    """The `Operation` with that index, a clock later. So small a table is best made of LUTs."""
    words = [Const(x, OPERATION.size) for x in program.packed.operations]
    operation = Signal(OPERATION, reset_less=True)
    flow.m.d.sync += operation.eq(_chosen(words, index))
    return operation


@part
def _ports(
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
        chosen = _chosen(values[k : k + (1 << _GROUP_BITS)], stage[-1].number[:_GROUP_BITS])
        wanted = _is(stage[-1], Action.READ_PORT) & (high == len(groups))
        groups.append(_later(m, Mux(wanted, chosen, 0), "group"))
    return _later(m, reduce(or_, groups, Const(0)), "port")  # type: ignore[no-any-return]


def _count(flow: Flow, key: Counter) -> Wire:
    counter = flow.position if key.rounds else flow.count
    return getattr(counter(key.modulus, 0), key.field)  # type: ignore[no-any-return]


def _chosen(values: Sequence[Value], index: Value) -> Value:
    """`values[index]`, or any of them if there is no such."""
    for k in range((len(values) - 1).bit_length()):
        pairs = (values[n : n + 2] for n in range(0, len(values), 2))
        values = [Mux(index[k], pair[-1], pair[0]) for pair in pairs]
    return values[0]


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
    return word if flow.target.paired_cells else _later(flow.m, word, "tabled")


@part
def _read(
    flow: Flow, program: Program, stage: Any, stored: Value, port: Value, loader: Any
) -> Value:
    """The memory, and the word of stage 2."""
    m, bits = flow.m, max(program.words - 1, 1).bit_length()
    origin, frame, address = (
        Signal(bits, name=x, reset_less=True) for x in ("origin", "frame", "at")
    )
    wanted = Mux(stage[-1].action[0], frame, origin) + stage[-1].number
    writing = _is(stage[-1], Action.WRITE_CELL, Action.WRITE_TAP)
    if loader is None:
        m.d.sync += address.eq(wanted)
    else:  # The settings have the upper half of the memory, which does not turn.
        address = Signal(bits + 1, name="at", reset_less=True)
        fixed = loader.valid | _is(stage[-1], Action.READ_SETTING)
        number = Mux(loader.valid, loader.number, stage[-1].number[: len(loader.number)])
        m.d.sync += [address[:bits].eq(Mux(fixed, number, wanted)), address[bits].eq(fixed)]
        writing |= loader.valid
        stored = Mux(address[bits], loader.word, stored)
    with m.If(flow.valid(0)):
        m.d.sync += origin.eq(origin - 1)
    with m.If(flow.valid(1)):
        m.d.sync += frame.eq(origin)
    with m.Elif(_is(stage[-1], Action.ADVANCE)):
        m.d.sync += frame.eq(wanted)

    attrs = {SINGLE_PORT: "1"}
    memory: Any = flow.add(
        "memory", Memory(shape=WORD, depth=1 << len(address), init=[], attrs=attrs)
    )
    write, read = memory.write_port(), memory.read_port()
    writes = _later(m, writing, "writes")
    m.d.comb += [write.addr.eq(address), write.data.eq(stored), write.en.eq(writes)]
    m.d.comb += [read.addr.eq(address), read.en.eq(~writes)]
    masked = _is(stage[0], Action.READ_MASKED) & flow.after(1, 0).value
    plain = _is(stage[0], Action.READ_CELL, Action.READ_TAP, Action.READ_SETTING)
    reads = _later(m, plain | masked, "reads")
    word = Signal(WORD, reset_less=True)
    m.d.sync += word.eq(Mux(reads, read.data, port))
    return word


def _field(flow: Flow, word: Value, stage: Any, bits: int) -> Value:
    """On stage 3: bits `first` to `last` of the word, moved to `left`, with their sign above."""
    m, early = flow.m, stage[1]
    turn = _later(m, (early.left - early.first)[:5], "turn")
    top = _later(m, (early.left + early.last - early.first)[:7], "top")
    coarse = _later(m, _rotated(word, turn, range(2, 5)), "coarse")
    fine = _rotated(coarse, _later(m, turn, "fine_turn"), range(2))
    sign = _later(m, stage[2].signed & word.bit_select(stage[2].last, 1), "sign")
    ones = Const(-1, Shape(bits))

    def from_bit(start: Value, name: str) -> Any:
        """An iCE40 has the time to decode it later, and so to register fewer bits."""
        if flow.target.paired_cells:
            return (ones << _later(m, start, name))[:bits]
        return _later(m, (ones << start)[:bits], name)

    begun, ended = from_bit(stage[2].left, "begun"), (from_bit(top, "ended") << 1)[:bits]
    return ended & sign.replicate(bits) | ~ended & begun & Cat(fine, fine)[:bits]  # type: ignore[no-any-return]


def _rotated(word: Value, turn: Value, levels: range) -> Value:
    for k in levels:
        word = Mux(turn[k], word.rotate_left(1 << k), word)
    return word


def _outputs(flow: Flow, program: Program, instruction: Any, stored: Value) -> dict[str, Wire]:
    m, results = flow.m, {}
    count = sum(len(numbers) for _, numbers in program.results.values())
    number = instruction.number[: (count - 1).bit_length()]
    for name, (shape, numbers) in program.results.items():
        register = Signal(shape, name=name, reset_less=True)
        for k, own in enumerate(numbers):
            with m.If(_is(instruction, Action.WRITE_OUTPUT) & (number == own)):
                m.d.sync += register[k * WORD :].eq(stored.as_signed())
        results[name] = Wire(flow, register, program.latency)
    return results
