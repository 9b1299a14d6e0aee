"""The built-in test fault."""

from typing import Any

from amaranth.hdl import Array, Const, Module, Mux, Signal, signed
from amaranth.lib import stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.io.injection import LEADS, SMALL_SHIFT, TABLE_BITS, TURN_BITS, Injection
from ...model.protection.channels import CHANNELS_PER_SET, RESIDUAL
from ..component import Component
from .signals import later


class Injector(Component):
    """Gives a set of `Injection.counts` at each `tick`, one sample to a `beat`."""

    def __init__(self, model: Injection) -> None:
        self.model = model
        sample = signed(model.spec.sample_bits)
        super().__init__(
            {
                **dict.fromkeys(("tick", "beat", "faulted"), In(1)),
                "o": Out(stream.Signature(sample, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sine = self.model.table.tolist()
        table: Any = Memory(shape=self.o.payload.shape(), depth=len(sine), init=sine)
        m.submodules.table = table
        read = table.read_port()
        angle, channel = Signal(TURN_BITS), Signal(range(CHANNELS_PER_SET))
        sending, faulted = Signal(), Signal()
        with m.If(self.tick):
            m.d.sync += [sending.eq(1), faulted.eq(self.faulted)]
        with m.If(sending & self.beat):
            m.d.sync += channel.eq(channel + 1)
            with m.If(channel.all()):
                m.d.sync += [sending.eq(0), angle.eq(angle + self.model.step)]

        lead = Array(Const(lead, TABLE_BITS) for lead in LEADS)[channel]
        m.d.sync += read.addr.eq(angle[-TABLE_BITS:] + lead)
        small = ~channel[2] ^ (faulted & (channel[:2] == 0))
        valid, neutral = sending & self.beat, channel[:2] == RESIDUAL
        for stage in ("addressed", "read"):
            valid, small, neutral = (later(m, x, stage) for x in (valid, small, neutral))
        m.d.sync += self.o.valid.eq(valid)
        m.d.sync += self.o.payload.eq(Mux(small, read.data >> SMALL_SHIFT, read.data))
        with m.If(neutral):
            m.d.sync += self.o.payload.eq(0)
        return m
