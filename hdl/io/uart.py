"""A UART: 8 data bits, no parity, 1 stop bit. `divisor` is the clocks in a bit, from 2."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ..component import Component
from .signals import HIGH_IN, HIGH_OUT


class UartReceiver(Component):
    """`rx` must be synchronised. A byte is offered for one clock, unless its stop bit is low."""

    def __init__(self, divisor: int) -> None:
        self.divisor = divisor
        super().__init__({"rx": HIGH_IN, "o": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer = Signal(range(self.divisor))
        bit = Signal(3)
        middle = timer == 0
        m.d.sync += [timer.eq(timer - 1), self.o.valid.eq(0)]
        with m.If(middle):
            m.d.sync += timer.eq(self.divisor - 1)
        with m.FSM():
            with m.State("idle"):
                m.d.sync += timer.eq(self.divisor // 2 - 1)
                with m.If(~self.rx):
                    m.next = "start"
            with m.State("start"):
                with m.If(middle & self.rx):
                    m.next = "idle"
                with m.Elif(middle):
                    m.next = "data"
            with m.State("data"), m.If(middle):
                m.d.sync += [self.o.payload.eq(Cat(self.o.payload[1:], self.rx)), bit.eq(bit + 1)]
                with m.If(bit.all()):
                    m.next = "stop"
            with m.State("stop"), m.If(middle):
                m.d.sync += self.o.valid.eq(self.rx)
                m.next = "idle"
        return m


class UartTransmitter(Component):
    """`tx` comes from a register. Each stop bit is a clock longer than the other bits."""

    def __init__(self, divisor: int) -> None:
        self.divisor = divisor
        super().__init__({"i": In(stream.Signature(8)), "tx": HIGH_OUT})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        timer = Signal(range(self.divisor))
        left = Signal(range(10))
        bits = Signal(8)
        busy = Signal()
        m.d.comb += self.i.ready.eq(~busy)
        with m.If(~busy):
            m.d.sync += [busy.eq(self.i.valid), self.tx.eq(~self.i.valid), bits.eq(self.i.payload)]
            m.d.sync += [timer.eq(self.divisor - 1), left.eq(9)]
        with m.Elif(timer == 0):
            m.d.sync += [Cat(self.tx, bits).eq(Cat(bits, 1)), busy.eq(left != 0)]
            m.d.sync += [timer.eq(self.divisor - 1), left.eq(left - 1)]
        with m.Else():
            m.d.sync += timer.eq(timer - 1)
        return m
