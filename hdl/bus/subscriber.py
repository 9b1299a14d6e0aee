"""The subscriber: frames of Sampled Values to the relay's sets of samples."""

from collections.abc import Iterable
from functools import reduce
from operator import xor
from typing import Any

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ...model.bus.causes import Cause
from ...model.bus.subscriber import Subscriber
from ...model.protection.channels import CHANNELS_PER_SET
from ..component import Component
from .parser import Parser, asdu_layout
from .rmii import TOKEN
from .timing import StreamTiming

_QUEUED_ASDUS = 8


class SubscriberCore(Component):
    """Frames from a MAC on `i`; on `o`, one stream's sets of 8 samples, a sample at a time.

    A sample with `invalid` is 0: block whatever needs its channel. `good` falls for at least 8
    clocks between two runs of sets, and rises 8 before a run. Hold the relay in reset while it is
    low. It waits to fall while `deciding` is high. It also falls when the stream is silent for the
    `wait`, counted in `tick`s of 1/8192 s. Without `enable`, every frame is dropped, and the stream
    is forgotten.

    `causes` has these strobes, from bit 0: another stream, the simulation flag, the format, the
    FCS, confRev, the rate, quality, a loss, a step back, silence, and an overrun.
    """

    def __init__(self, spec: Subscriber, needed: Iterable[int] = ()) -> None:
        """`good` also falls while one of the `needed` channels is invalid."""
        self.spec, self.parser, self._needed = spec, Parser(spec), sorted(needed)
        #: A bit for each channel that was invalid in the latest ASDU.
        self.marks = Signal(CHANNELS_PER_SET)
        super().__init__(
            {
                "i": In(stream.Signature(TOKEN)),
                **dict.fromkeys(("tick", "enable", "deciding"), In(1)),
                "o": Out(stream.Signature(signed(spec.sample_bits))),
                **dict.fromkeys(("invalid", "good", "busy"), Out(1)),
                "causes": Out(len(Cause)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, spec = Module(), self.spec
        m.submodules.parser = parser = self.parser
        new: Any = Signal(asdu_layout(spec))
        queue = SyncFIFOBuffered(width=len(new.as_value()), depth=_QUEUED_ASDUS)
        timing, causes = StreamTiming(spec), Signal.like(self.causes)
        m.submodules.queue, m.submodules.timing = map(ResetInserter(~self.enable), (queue, timing))
        wiring.connect(m, wiring.flipped(self.i), parser.i)
        turned = (x.as_unsigned().rotate_right(k) for k, x in enumerate(new.counts))
        m.d.comb += [
            parser.forget.eq(~self.enable),
            queue.w_data.eq(parser.o.payload),
            queue.w_en.eq(parser.o.valid),
            causes[Cause.OVERRUN].eq(parser.o.valid & ~queue.w_rdy),
            Cat(timing.tick, timing.simulated).eq(Cat(self.tick, new.simulated)),
            timing.counter.eq(new.counter),
            timing.digest.eq(reduce(xor, turned)),
        ]
        m.d.sync += [self.causes.eq(causes | parser.causes | timing.causes), timing.start.eq(0)]

        old, old_marks = Signal.like(new.counts), Signal.like(self.marks)
        left, thirds, usable = Signal(2), Signal(), Signal()
        channel, pause = Signal(range(CHANNELS_PER_SET)), Signal(4)
        change, share = Signal(signed(spec.sample_bits + 1)), Signal(signed(spec.sample_bits + 1))

        def rotated(counts: Any) -> Any:
            return counts.eq(counts.as_value().rotate_right(spec.sample_bits))

        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.comb += queue.r_en.eq(1)
                m.d.sync += [new.eq(queue.r_data), channel.eq(0), pause.eq(0)]
                with m.If(~timing.timed):
                    m.d.sync += self.good.eq(0)
                with m.If(queue.r_rdy):
                    m.d.sync += timing.start.eq(1)
                    m.next = "judge"
            with m.State("judge"), m.If(timing.done):
                m.next = "idle"
                with m.If(~timing.repeated):
                    m.d.comb += [
                        causes[Cause.RATE].eq(timing.wrong_rate),
                        causes[Cause.CONF_REV].eq(~new.right_revision),
                        causes[Cause.QUALITY].eq(new.invalid.any()),
                    ]
                    right = ~timing.wrong_rate & new.right_revision & ~new.invalid.all()
                    for k in self._needed:
                        right &= ~new.invalid[k]
                    m.d.sync += [old_marks.eq(self.marks), self.marks.eq(new.invalid)]
                    m.d.sync += [usable.eq(right), left.eq(0), thirds.eq(timing.step[0])]
                    m.next = "break"
                    with m.If(right & self.good & timing.step.any()):
                        m.d.sync += left.eq(timing.step - 1)
                        m.next = "subtract"
            with m.State("break"), m.If(~self.deciding):
                m.d.sync += self.good.eq(0)
                m.next = "idle"
                with m.If(usable):
                    m.next = "restart"
            with m.State("restart"):
                m.d.sync += [pause.eq(pause + 1), self.good.eq(pause[-1])]
                with m.If(pause.all()):
                    m.next = "subtract"
            with m.State("subtract"):
                m.d.sync += change.eq(new.counts[0] - old[0])
                m.next = "divide"
            with m.State("divide"):
                m.d.sync += share.eq(Mux(thirds, (change + (change << 2)) >> 4, change >> 1))
                marks = self.marks | Mux(left.any(), old_marks, 0)
                m.d.sync += self.invalid.eq(marks.bit_select(channel, 1))
                m.next = "add"
            with m.State("add"):
                lost = Mux(thirds & (left == 1), new.counts[0] - share, old[0] + share)
                sample = Mux(self.invalid, 0, Mux(left.any(), lost, new.counts[0]))
                m.d.sync += [self.o.payload.eq(sample), self.o.valid.eq(1)]
                m.d.sync += [rotated(old), rotated(new.counts)]
                m.next = "offer"
            with m.State("offer"), m.If(self.o.ready):
                m.d.sync += [self.o.valid.eq(0), channel.eq(channel + 1)]
                m.next = "subtract"
                with m.If(channel.all()):
                    m.d.sync += left.eq(left - 1)
                    with m.If(~left.any()):
                        m.d.sync += old.eq(new.counts)
                        m.next = "idle"
        with m.If(~self.enable):
            m.d.sync += Cat(self.good, self.o.valid, self.marks, timing.start).eq(0)
            m.d.sync += fsm.state.eq(0)  # type: ignore[attr-defined]  # the stubs lack it
        m.d.comb += self.busy.eq(~fsm.ongoing("idle") | queue.r_rdy)
        return m
