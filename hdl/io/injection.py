"""The built-in test fault."""

from typing import Any

from amaranth.hdl import Array, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.io.injection import LEADS, SMALL_SHIFT, TABLE_BITS, TURN_BITS, Injection
from ...model.protection.channels import CHANNELS_PER_SET, RESIDUAL
from ..component import Component
from .signals import later


class Injector(Component):
    """Gives a set of `Injection.counts` at each `tick`, one sample to a `beat`.

    With `in_logic` it takes no block RAM, and needs a slow clock.
    """

    def __init__(self, model: Injection, *, in_logic: bool = False) -> None:
        self.model, self._in_logic = model, in_logic
        sample = signed(model.spec.sample_bits)
        super().__init__(
            {
                **dict.fromkeys(("tick", "beat", "faulted"), In(1)),
                "o": Out(stream.Signature(sample, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        angle, channel = Signal(TURN_BITS), Signal(range(CHANNELS_PER_SET))
        sending, faulted = Signal(), Signal()
        with m.If(self.tick):
            m.d.sync += [sending.eq(1), faulted.eq(self.faulted)]
        with m.If(sending & self.beat):
            m.d.sync += channel.eq(channel + 1)
            with m.If(channel.all()):
                m.d.sync += [sending.eq(0), angle.eq(angle + self.model.step)]

        lead = Array(Const(lead, TABLE_BITS) for lead in LEADS)[channel]
        sine = self._sine(m, later(m, (angle[-TABLE_BITS:] + lead)[:TABLE_BITS], "address"))
        small = ~channel[2] ^ (faulted & (channel[:2] == 0))
        valid, neutral = sending & self.beat, channel[:2] == RESIDUAL
        for stage in ("addressed", "read"):
            valid, small, neutral = (later(m, x, stage) for x in (valid, small, neutral))
        m.d.sync += self.o.valid.eq(valid)
        m.d.sync += self.o.payload.eq(Mux(small, sine >> SMALL_SHIFT, sine))
        with m.If(neutral):
            m.d.sync += self.o.payload.eq(0)
        return m

    def _sine(self, m: Module, address: Value) -> Value:
        """The table's word, a clock later."""
        words, attrs, quarter = self.model.table.tolist(), {}, 1 << TABLE_BITS - 2
        if self._in_logic:
            words, attrs = words[: quarter + 1], {"ram_style": "logic"}
        table: Any = Memory(shape=self.o.payload.shape(), depth=len(words), init=words, attrs=attrs)
        m.submodules.table = table
        read = table.read_port()
        if not self._in_logic:
            m.d.comb += read.addr.eq(address)
            return read.data  # type: ignore[no-any-return]
        m.d.comb += read.addr.eq(Mux(address[-2], quarter - address[:-2], address[:-2]))
        return Mux(later(m, address[-1], "negative"), -read.data, read.data)
