"""What lets a quick source, a quick core and a sequenced core each keep its own pace."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Shape, Signal
from amaranth.lib import data, stream
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ...model.bus.subscriber import BRIDGED
from ...model.protection.channels import CHANNELS_PER_SET
from ..component import Component
from .signals import every, later

#: A frame of two sets may come with those that are bridged, and be early by as many again.
BACKLOG_SETS = 2 * (2 + BRIDGED)


class SetBuffer(Component):
    """Takes a set's samples at any pace, and then offers them on `o` one by one.

    `whole` is high for the first clock of that offer, and `samples` then has them all. The next set
    must wait until the last sample has been taken.
    """

    def __init__(self, sample: Shape) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(sample, always_ready=True)),
                "o": Out(stream.Signature(sample)),
                "samples": Out(data.ArrayLayout(sample, CHANNELS_PER_SET)),
                "whole": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # One shift register does both, so that no bit needs a multiplexer.
        held = Signal(len(self.samples.as_value()), reset_less=True)
        moves = Signal(range(2 * CHANNELS_PER_SET))
        with m.If(self.i.valid | self.o.valid & self.o.ready):
            m.d.sync += held.eq(Cat(held[len(self.i.payload) :], self.i.payload))
            m.d.sync += moves.eq(moves + 1)
        m.d.comb += [self.samples.eq(held), self.o.payload.eq(held), self.o.valid.eq(moves[-1])]
        m.d.comb += self.whole.eq(self.o.valid & ~later(m, self.o.valid, "offered"))
        return m


class Backlog(Component):
    """Keeps each sample and its result until a slower core has finished the sets before theirs.

    A result comes at most `lead` samples after its own. It gives a set on `o`, a pair in `spacing`
    clocks, and gives the next after `set_done`. It never holds its source up: when it is full, it
    drops whole sets until it is empty. `overrun` marks each, and `skipped` their place on `o`.
    """

    def __init__(self, sample: Shape, result: Any, spacing: int, lead: int) -> None:
        self._spacing, self._lead = spacing, lead
        pair = data.StructLayout({"sample": sample, "invalid": 1, "result": result})
        super().__init__(
            {
                "samples": In(stream.Signature(sample, always_ready=True)),
                "results": In(stream.Signature(result, always_ready=True)),
                "o": Out(stream.Signature(pair, always_ready=True)),
                **dict.fromkeys(("invalid", "set_done"), In(1)),
                **dict.fromkeys(("busy", "overrun", "skipped"), Out(1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, depth = Module(), BACKLOG_SETS * CHANNELS_PER_SET
        sample = Cat(self.samples.payload, self.invalid)
        m.submodules.samples = samples = SyncFIFOBuffered(width=len(sample), depth=self._lead + 1)
        pair = Cat(samples.r_data, self.results.payload)
        m.submodules.pairs = pairs = SyncFIFOBuffered(width=len(pair), depth=depth + 1)
        m.d.comb += [samples.w_data.eq(sample), samples.w_en.eq(self.samples.valid)]
        m.d.comb += samples.r_en.eq(self.results.valid)

        sets, channel = Signal(range(BACKLOG_SETS + 1)), Signal(range(CHANNELS_PER_SET))
        first = self.results.valid & (channel == 0)
        dropping, kept = Signal(), Signal()
        keeps = Mux(first, ~dropping & (sets != BACKLOG_SETS), kept)
        m.d.comb += [pairs.w_data.eq(pair), pairs.w_en.eq(self.results.valid & keeps)]
        m.d.sync += [
            channel.eq(channel + self.results.valid),
            kept.eq(keeps),
            sets.eq(sets + (first & keeps) - self.set_done),
            dropping.eq(first & ~keeps | dropping & self.busy),
            self.overrun.eq(first & ~keeps),
            self.skipped.eq(dropping & ~self.busy),
        ]
        m.d.comb += self.busy.eq(sets.any())

        given, beat = Signal(range(CHANNELS_PER_SET + 1)), every(m, self._spacing, "beat")
        gives = later(m, pairs.r_rdy & beat & ~given[-1], "gives")
        m.d.comb += pairs.r_en.eq(gives)
        m.d.sync += [self.o.payload.eq(pairs.r_data), self.o.valid.eq(gives)]
        m.d.sync += given.eq(Mux(self.set_done, 0, given + gives))
        return m
