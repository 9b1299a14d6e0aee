"""Small things that the parts share."""

from enum import IntFlag

from amaranth.hdl import Cat, Const, Module, Signal, Value, signed
from amaranth.lib.wiring import In, Out

#: Pins that rest high. Amaranth's stubs lack `init`.
HIGH_IN = In(1, init=1)  # type: ignore[call-arg]
HIGH_OUT = Out(1, init=1)  # type: ignore[call-arg]


def every(m: Module, clocks: int, name: str) -> Value:
    """High for one clock in `clocks`. It is a counter's sign, so it comes from a register."""
    count = Signal(signed(clocks.bit_length() + 1), init=clocks - 2, name=name)
    m.d.sync += count.eq(count - 1)
    with m.If(count[-1]):
        m.d.sync += count.eq(clocks - 2)
    return count[-1]


def later(m: Module, value: Value, name: str) -> Signal:
    """`value` a clock later."""
    register = Signal(value.shape(), name=name)
    m.d.sync += register.eq(value)
    return register


def flags(layout: type[IntFlag], bits: int, **values: Value) -> Value:
    """A word with each value at the place that its name has in `layout`."""
    word: list[Value] = [Const(0, 1)] * bits
    for name, value in values.items():
        places = [k for k in range(bits) if layout[name.upper()] >> k & 1]
        for place, bit in zip(places, value, strict=True):
            word[place] = bit
    return Cat(word)
