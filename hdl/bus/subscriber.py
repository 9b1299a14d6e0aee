"""The subscriber: frames of Sampled Values to the relay's sets of samples."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ...model.bus.subscriber import BRIDGED, LATEST, SILENT_TICKS, Subscriber
from ...model.protection.channels import CHANNELS_PER_SET
from ..component import Component
from .parser import Parser, asdu_layout
from .rmii import TOKEN

_QUEUED_ASDUS = 8


class SubscriberCore(Component):
    """Frames from a MAC on `i`; on `o`, the sets of `Subscriber.sets`, a sample at a time.

    `good` falls for at least 8 clocks between two runs of sets, and rises 8 before a run. Hold
    the relay in reset while it is low. It also falls when the stream is silent for 3 ms, counted
    in `tick`s of 1/8192 s. Without `enable`, every frame is dropped.
    """

    def __init__(self, spec: Subscriber) -> None:
        self.spec = spec
        super().__init__(
            {
                "i": In(stream.Signature(TOKEN)),
                **dict.fromkeys(("tick", "enable"), In(1)),
                "o": Out(stream.Signature(signed(spec.sample_bits))),
                **dict.fromkeys(("good", "busy"), Out(1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, spec = Module(), self.spec
        m.submodules.parser = parser = Parser(spec)
        new: Any = Signal(asdu_layout(spec))
        m.submodules.queue = queue = SyncFIFOBuffered(
            width=len(new.as_value()), depth=_QUEUED_ASDUS
        )
        wiring.connect(m, wiring.flipped(self.i), parser.i)
        m.d.comb += [queue.w_data.eq(parser.o.payload), queue.w_en.eq(parser.o.valid)]

        old, last = Signal.like(new.counts), Signal(range(spec.sample_rate))
        followed, following, silence = Signal(17), Signal(), Signal(range(SILENT_TICKS + 1))
        step, left, thirds = Signal(signed(len(last) + 1)), Signal(2), Signal()
        channel, pause = Signal(range(CHANNELS_PER_SET)), Signal(4)
        m.d.sync += silence.eq(silence + (self.tick & (silence != SILENT_TICKS)))
        change, share = Signal(signed(spec.sample_bits + 1)), Signal(signed(spec.sample_bits + 1))

        def rotated(counts: Any) -> Any:
            return counts.eq(counts.as_value().rotate_right(spec.sample_bits))

        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.comb += queue.r_en.eq(1)
                m.d.sync += [new.eq(queue.r_data), channel.eq(0), pause.eq(0)]
                with m.If((silence == SILENT_TICKS) | ~self.enable):
                    m.d.sync += [following.eq(0), self.good.eq(0)]
                with m.If(queue.r_rdy & self.enable):
                    m.next = "identify"
            with m.State("identify"):
                identity, adopts = (
                    Cat(new.stream, new.simulated),
                    ~following | new.simulated & ~followed[-1],
                )
                m.d.sync += step.eq(new.counter[: len(last)] - last)
                m.next = "idle"
                with m.If(adopts):
                    m.d.sync += [followed.eq(identity), following.eq(1), self.good.eq(0)]
                with m.If(adopts | (identity == followed)):
                    m.next = "wrap"
            with m.State("wrap"):
                m.d.sync += step.eq(step + Mux(step[-1], spec.sample_rate, 0))
                m.next = "judge"
            with m.State("judge"):
                repeated = self.good & ((step == 0) | (step >= spec.sample_rate - LATEST))
                m.next = "idle"
                with m.If(~new.usable):
                    m.d.sync += [self.good.eq(0), silence.eq(0)]
                with m.Elif(~repeated):
                    m.d.sync += [last.eq(new.counter), silence.eq(0), thirds.eq(step[0])]
                    with m.If(self.good & (step <= BRIDGED + 1)):
                        m.d.sync += left.eq(step - 1)
                        m.next = "subtract"
                    with m.Else():
                        m.d.sync += [left.eq(0), self.good.eq(0)]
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
                m.next = "add"
            with m.State("add"):
                lost = Mux(thirds & (left == 1), new.counts[0] - share, old[0] + share)
                m.d.sync += [
                    self.o.payload.eq(Mux(left.any(), lost, new.counts[0])),
                    self.o.valid.eq(1),
                ]
                m.d.sync += [rotated(old), rotated(new.counts)]
                m.next = "offer"
            with m.State("offer"), m.If(self.o.ready | ~self.enable):
                m.d.sync += [
                    self.o.valid.eq(0),
                    channel.eq(channel + 1),
                    self.good.eq(self.good & self.enable),
                ]
                m.next = "subtract"
                with m.If(channel.all()):
                    m.d.sync += left.eq(left - 1)
                    with m.If(~left.any()):
                        m.d.sync += old.eq(new.counts)
                        m.next = "idle"
        m.d.comb += self.busy.eq(~fsm.ongoing("idle") | queue.r_rdy)
        return m
