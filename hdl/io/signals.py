"""Small things that the parts share."""

from amaranth.hdl import Module, Signal, Value, signed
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
