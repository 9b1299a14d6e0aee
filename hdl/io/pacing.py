"""What lets a quick source, a quick core and a sequenced core each keep its own pace."""

from typing import Any

from amaranth.hdl import Cat, Module, Shape, Signal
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

    It gives a set on `o`, a pair in `spacing` clocks, and gives the next after `set_done`.
    `decided` marks the last result of a set coming in. `free` follows each `decided` once another
    set may come: at once if there is room, or with `in_step` only when nothing is left.
    """

    def __init__(self, sample: Shape, result: Any, spacing: int) -> None:
        self._spacing = spacing
        pair = data.StructLayout({"sample": sample, "result": result})
        super().__init__(
            {
                "samples": In(stream.Signature(sample, always_ready=True)),
                "results": In(stream.Signature(result, always_ready=True)),
                "o": Out(stream.Signature(pair, always_ready=True)),
                **dict.fromkeys(("decided", "set_done", "in_step"), In(1)),
                **dict.fromkeys(("free", "busy"), Out(1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, depth = Module(), BACKLOG_SETS * CHANNELS_PER_SET
        given, beat = Signal(range(CHANNELS_PER_SET + 1)), every(m, self._spacing, "beat")
        gives = Signal()
        for name, source in (("sample", self.samples), ("result", self.results)):
            word = Cat(source.payload)
            m.submodules[name] = queue = SyncFIFOBuffered(width=len(word), depth=depth + 1)
            m.d.comb += [queue.w_data.eq(word), queue.w_en.eq(source.valid), queue.r_en.eq(gives)]
            m.d.sync += self.o.payload[name].eq(queue.r_data)
        # A result comes after its sample, so that is there too.
        m.d.sync += gives.eq(queue.r_rdy & beat & ~given[-1])
        m.d.sync += [self.o.valid.eq(gives), given.eq(given + gives)]
        with m.If(self.set_done):
            m.d.sync += given.eq(0)

        sets, owed = Signal(range(BACKLOG_SETS + 1)), Signal()
        m.d.sync += sets.eq(sets + self.decided - self.set_done)
        m.d.comb += self.busy.eq(sets.any())
        m.d.comb += self.free.eq(owed & (sets != BACKLOG_SETS) & ~(self.in_step & self.busy))
        m.d.sync += owed.eq(self.decided | owed & ~self.free)
        return m
