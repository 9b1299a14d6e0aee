# amaranth: UnusedElaboratable=no
"""The part of the engine that fetches instructions and decodes them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal, Value

from ..memory import ram
from ..schedule import Flow, part
from .instructions import OPERATION, Action
from .program import FETCH_CLOCKS, Program


@part
def sequencer(flow: Flow, program: Program) -> Any:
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
    moving = ~(does(instruction, Action.WAIT) & instruction.number[0])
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
        with m.Elif(does(instruction, Action.CALL)):
            m.d.sync += address.eq(instruction.number)
            m.d.sync += Cat(stack).eq(Cat((address + 1)[: len(address)], stack))
        with m.Elif(does(instruction, Action.RETURN)):
            m.d.sync += Cat(address, stack[:-1]).eq(Cat(stack))
    return instruction


def decode(flow: Flow, program: Program, index: Value) -> Any:
    """The `Operation` with that index, a clock later. So small a table is best made of LUTs."""
    words = [Const(x, OPERATION.size) for x in program.packed.operations]
    operation = Signal(OPERATION, reset_less=True)
    flow.m.d.sync += operation.eq(chosen_by(words, index))
    return operation


def later(m: Module, x: Any, name: str) -> Any:
    """`x` a clock later, with no reset."""
    register = Signal.like(x, name=name, reset_less=True)
    m.d.sync += register.eq(x)
    return register


def does(instruction: Any, *actions: Action) -> Value:
    return instruction.action.matches(*(x.value for x in actions))  # type: ignore[no-any-return]


def chosen_by(values: Sequence[Value], index: Value) -> Value:
    """`values[index]`, or any of them if there is no such."""
    for k in range((len(values) - 1).bit_length()):
        pairs = (values[n : n + 2] for n in range(0, len(values), 2))
        values = [Mux(index[k], pair[-1], pair[0]) for pair in pairs]
    return values[0]
