"""Reading an AD7606 through its serial interface, on DOUTA alone."""

import math
from typing import Any

from amaranth.hdl import Cat, Module, Signal, signed
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...model.protection.channels import CHANNELS_PER_SET
from ..component import Component
from .signals import HIGH_OUT, every

BITS = 16
#: Each sample takes both edges of SCLK for each bit, and both edges of CS.
_STEPS = 2 * BITS + 2
#: No pin changes sooner than this after another, so SCLK is 10 MHz at most.
_STEP_SECONDS = 50e-9
#: A conversion takes about 4 µs with oversampling off.
_CONVERSION_SECONDS = 5e-6
#: RESET is low for this long, then high from one tick to the next, and then low for this long.
_RESTING_SECONDS, _SETTLING_SECONDS = 10e-3, 253e-6


class Ad7606Reader(Component):
    """Converts at each `tick`, and gives V1 to V8 as each is read, `spacing` clocks apart or more.

    CS falling brings out a sample's first bit, and SCLK rising each later one. A bit is taken just
    before the edge that replaces it. CS rises after every sample, which the AD7606 allows and its
    successors ask for. `busy` must be synchronised, and `dout` pass one register.

    It begins by resetting the converter, with the times that an AD7606B needs too. It begins
    again if BUSY has not risen and fallen by the next tick, or if for 10 ms or more every set has
    been one byte repeated. A stuck data line gives that, and so does the parallel mode.

    `working` rises after one good set and before the next, so sets are always whole. `answering`
    says whether BUSY worked when it was last awaited.
    """

    def __init__(self, clock_hz: float, spacing: int = 1, period: int | None = None) -> None:
        """`period` is the clocks between ticks. By default they come as soon as they may."""
        self._step = max(2, math.ceil(_STEP_SECONDS * clock_hz), -(-spacing // _STEPS))
        #: The most clocks from a tick to the last sample.
        self.clocks = math.ceil(_CONVERSION_SECONDS * clock_hz) + self._step * (
            CHANNELS_PER_SET * _STEPS + 6
        )
        tick = (period or self.clocks) / clock_hz
        self._settled_bit = math.ceil(_SETTLING_SECONDS / tick + 1).bit_length()
        self._rested_bit = max(
            math.ceil(_RESTING_SECONDS / tick).bit_length(), self._settled_bit + 1
        )
        super().__init__(
            {
                **dict.fromkeys(("tick", "busy", "dout"), In(1)),
                **dict.fromkeys(("convst", "cs_n", "sclk"), HIGH_OUT),
                "o": Out(stream.Signature(signed(BITS), always_ready=True)),
                **dict.fromkeys(("reset", "working", "answering"), Out(1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        step = every(m, self._step, "step")
        bit = Signal(range(CHANNELS_PER_SET * BITS))
        ticks, good = Signal(self._rested_bit + 1), Signal()
        m.d.sync += [self.o.valid.eq(0), ticks.eq(ticks + self.tick)]
        begin_again = Cat(self.working, ticks, good).eq(0)

        def after_step(state: str, then: str, *changes: Any) -> None:
            with m.State(state), m.If(step):
                m.d.sync += changes
                m.next = then

        def await_busy(state: str, level: int, then: str, *changes: Any) -> None:
            with m.State(state):
                with m.If(self.tick):
                    m.d.sync += [begin_again, self.answering.eq(0)]
                    m.next = "resting"
                with m.Elif(self.busy == level):
                    m.d.sync += changes
                    m.next = then

        with m.FSM():
            with m.State("resting"), m.If(ticks[-1]):
                m.d.sync += self.reset.eq(1)
                m.next = "settling"
            with m.State("settling"):
                with m.If(self.tick):
                    m.d.sync += self.reset.eq(0)
                with m.If(ticks[self._settled_bit]):
                    m.d.sync += ticks.eq(0)
                    m.next = "idle"
            with m.State("idle"):
                with m.If(ticks[-1]):
                    m.d.sync += begin_again
                    m.next = "resting"
                with m.Elif(self.tick):
                    m.d.sync += self.convst.eq(0)
                    m.next = "arming"
            after_step("arming", "armed")
            after_step("armed", "starting", self.convst.eq(1))
            await_busy("starting", 1, "converting")
            await_busy("converting", 0, "select", self.working.eq(good), self.answering.eq(1))
            after_step("select", "high", self.cs_n.eq(0))
            after_step("high", "low", self.sclk.eq(0))
            with m.State("low"), m.If(step):
                m.d.sync += [self.sclk.eq(1), bit.eq(bit + 1), self.o.valid.eq(bit[:4].all())]
                m.d.sync += self.o.payload.eq(Cat(self.dout, self.o.payload))
                with m.If(bit[3:].any() & (self.dout != self.o.payload[7])):
                    m.d.sync += [good.eq(1), ticks.eq(0)]
                m.next = "high"
                with m.If(bit[:4].all()):
                    m.next = "deselect"
            with m.State("deselect"), m.If(step):
                m.d.sync += self.cs_n.eq(1)
                m.next = "idle"
                with m.If(bit[4:].any()):
                    m.next = "select"
        return m
