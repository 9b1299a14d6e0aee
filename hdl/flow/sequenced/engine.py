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

from typing import Any

from amaranth.hdl import Array, Cat, Const, Mux, Signal, Value, signed
from amaranth.lib import data

from ..multiply import multiply
from ..schedule import Flow, part
from ..sharing import Wires
from ..target import Target
from ..wire import Wire
from .graph import WORD
from .instructions import Action
from .operands import cut_field, memory_word, ports
from .program import Program
from .sequencer import decode, does, later, sequencer
from .statements import KEEP, StoredPart
from .tracing import Given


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
    stages = [sequencer(flow, program)]
    for _ in range(3):
        stages.append(later(m, stages[-1], "instruction"))
    stage = dict(enumerate(stages, -1))

    words = {
        StoredPart.LOW: accumulator[:WORD],
        StoredPart.HIGH: accumulator.shift_right(WORD),
        StoredPart.FLAG: flag,
    }
    stored = Signal(WORD)
    m.d.comb += stored.eq(Array(words[x] for x in StoredPart)[stage[0].operation[:2]])
    port = ports(flow, program, given, stage, accumulator)
    word = memory_word(flow, program, stage, stored, port, loader)

    operand, product = Signal(signed(bits), reset_less=True), Signal(signed(bits))
    next_step = decode(flow, program, stage[2].operation)
    step = later(m, next_step, "step")
    field = cut_field(flow, program, word, stage) | Mux(next_step.product, product, 0)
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


def _outputs(flow: Flow, program: Program, instruction: Any, stored: Value) -> dict[str, Wire]:
    m, results = flow.m, {}
    count = sum(len(numbers) for _, numbers in program.results.values())
    number = instruction.number[: (count - 1).bit_length()]
    for name, (shape, numbers) in program.results.items():
        register = Signal(shape, name=name, reset_less=True)
        for k, own in enumerate(numbers):
            with m.If(does(instruction, Action.WRITE_OUTPUT) & (number == own)):
                m.d.sync += register[k * WORD :].eq(stored.as_signed())
        results[name] = Wire(flow, register, program.latency)
    return results
