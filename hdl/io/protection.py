"""The relay's cores as a board has them: samples in; trip pins, results and a timing out."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ...model.protection.channels import CHANNELS_PER_SET, POLYPHASE_INPUTS
from ..component import Component
from ..core import Core
from ..protection.polyphase import PolyphaseCore
from ..protection.relay import RelayCore
from .signals import later


class Serialiser(Component):
    """Gives each word as bytes, the lowest first, one to a clock. A word takes `clocks`."""

    def __init__(self, bits: int) -> None:
        self._bytes = -(-bits // 8)
        self.clocks = self._bytes + 1
        byte = stream.Signature(8, always_ready=True)
        super().__init__({"i": In(stream.Signature(bits)), "o": Out(byte), "last": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        word = Signal.like(self.i.payload, reset_less=True)
        left = Signal(range(self._bytes))
        m.d.comb += [self.i.ready.eq(~self.o.valid), self.o.payload.eq(word)]
        m.d.comb += self.last.eq(self.o.valid & (left == 0))
        with m.If(self.o.valid):
            m.d.sync += [word.eq(word >> 8), left.eq(left - 1), self.o.valid.eq(left != 0)]
        with m.Else():
            m.d.sync += [word.eq(self.i.payload), left.eq(self._bytes - 1)]
            m.d.sync += self.o.valid.eq(self.i.valid)
        return m


class Protection(Component):
    """The cores never stall, so the time to a trip never varies. In return, samples must be the
    relay's `clocks_per_sample` apart, and a set must wait for `set_done` of the one before.

    `trip` is A, B, C and N. A channel trips the pin of its phase, and a loop those of
    its phases. `clocks` runs from a set's first sample to the first trip since reset, or is 0.
    `channel` is that of the next sample. At `set_done`, `states` has a bit for each element that
    is tripped on any channel or loop, in the order of `Fields.states`.
    """

    def __init__(self, relay: RelayCore, polyphase: PolyphaseCore | None) -> None:
        self._relay, self._polyphase = relay, polyphase
        self._cores: list[Core[Any]] = [relay, *([polyphase] if polyphase else [])]
        elements = sum(len(core.spec.slots) for core in self._cores)
        sending = len(relay.o.payload.as_value()) // 8 + 2
        slowest = max(core.latency for core in self._cores)
        #: The most clocks from a set's last sample to `set_done`.
        self.latency = slowest + CHANNELS_PER_SET * (sending + 2)
        super().__init__(
            {
                "settings": In(sum(len(core.settings.as_value()) for core in self._cores)),
                "i": In(stream.Signature(signed(relay.spec.method.sample_bits), always_ready=True)),
                "results": Out(stream.Signature(8, always_ready=True)),
                "set_done": Out(1),
                "trip": Out(4),
                "clocks": Out(16),
                "channel": Out(3),
                "states": Out(elements + len(polyphase.spec.warnings if polyphase else ())),
                "unhealthy": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.relay = relay = self._relay
        m.d.comb += Cat(core.settings for core in self._cores).eq(self.settings)
        m.d.comb += [core.o.ready.eq(1) for core in self._cores]
        m.d.comb += [relay.i.valid.eq(self.i.valid), relay.i.payload.sample.eq(self.i.payload)]
        channel = _count(m, self.i.valid, "channel")

        timed = Signal(CHANNELS_PER_SET)
        elements = Cat(relay.o.payload[kind.slot] for kind in relay.spec.banks)
        tripped, in_set = elements.any(), Signal(len(elements))
        answered = _count(m, relay.o.valid, "answered")
        with m.If(relay.o.valid):
            m.d.sync += in_set.eq(Mux(answered.any(), in_set, 0) | elements)
        m.d.comb += [self.channel.eq(channel), self.states[: len(in_set)].eq(in_set)]
        for k in range(CHANNELS_PER_SET):
            with m.If(relay.o.valid & (answered == k)):
                m.d.sync += timed[k].eq(tripped)
        channels = relay.fast | timed
        trip = channels[:4] | channels[4:]

        done = self._send_channels(m)
        if self._polyphase:
            zones, done = self._add_polyphase(m, self._polyphase, channel, done)
            trip |= zones
        m.d.sync += [self.trip.eq(trip), self.set_done.eq(done)]

        # The count stops with the first trip, so it needs no second register.
        elapsed, stopped = Signal(16), Signal()
        m.d.sync += stopped.eq(stopped | self.trip.any())
        with m.If(~stopped & ~self.trip.any()):
            m.d.sync += elapsed.eq(elapsed + 1)
            with m.If(self.i.valid & (channel == 0)):
                m.d.sync += elapsed.eq(1)
        with m.If(stopped):
            m.d.comb += self.clocks.eq(elapsed)
        return m

    def _send_channels(self, m: Module) -> Value:
        """Put each channel's result on `results`, and return the strobe for a set's last byte."""
        relay = self._relay
        word, valid = relay.o.payload.as_value(), relay.o.valid
        m.submodules.channel_bytes = serialiser = Serialiser(len(word))
        if relay.clocks_per_sample < serialiser.clocks:
            m.submodules.queue = queue = SyncFIFOBuffered(
                width=len(word), depth=CHANNELS_PER_SET + 1
            )
            m.d.comb += [queue.w_data.eq(word), queue.w_en.eq(valid)]
            m.d.comb += queue.r_en.eq(serialiser.i.ready)
            word, valid = queue.r_data, queue.r_rdy
        m.d.comb += [serialiser.i.payload.eq(word), serialiser.i.valid.eq(valid)]
        wiring.connect(m, serialiser.o, wiring.flipped(self.results))
        return Cat(_count(m, serialiser.last, "sent"), serialiser.last).all()

    def _add_polyphase(
        self, m: Module, polyphase: PolyphaseCore, channel: Signal, channels_sent: Value
    ) -> tuple[Value, Value]:
        """Return the phases that the zones trip, and the strobe for their result's last byte."""
        m.submodules.polyphase = polyphase
        for name, k in POLYPHASE_INPUTS.items():
            with m.If(self.i.valid & (channel == k)):
                m.d.sync += polyphase.i.payload[name].eq(self.i.payload)
        m.d.sync += polyphase.i.valid.eq(self.i.valid & (channel == max(POLYPHASE_INPUTS.values())))

        result, arrived, due = Signal.like(polyphase.o.payload), Signal(), Signal()
        m.submodules.zone_bytes = serialiser = Serialiser(len(result.as_value()))
        m.d.comb += [serialiser.i.payload.eq(result), serialiser.i.valid.eq(arrived & due)]
        with m.If(arrived & due):
            m.d.sync += [arrived.eq(0), due.eq(0)]
        with m.If(polyphase.o.valid):
            m.d.sync += [result.eq(polyphase.o.payload), arrived.eq(1)]
        with m.If(channels_sent):
            m.d.sync += due.eq(1)
        with m.If(serialiser.o.valid):
            m.d.comb += [self.results.valid.eq(1), self.results.payload.eq(serialiser.o.payload)]

        spec = polyphase.spec
        warnings = Cat(result[name] for name in spec.warnings)
        states = Cat(*(result[slot.name].any() for slot in spec.slots), warnings)
        m.d.comb += [self.states[-len(states) :].eq(states), self.unhealthy.eq(warnings.any())]
        bits = [x for slot in spec.slots for x in spec.trip_bits(slot)]
        phases = [
            Cat(result[x.output][x.bit] for x in bits if pin in x.place).any() for pin in "ABC"
        ]
        return later(m, Cat(phases), "zone_trip"), serialiser.last


def trip_clocks(relay: RelayCore) -> int:
    """From a sample to its pin, which has a register, for the first kind with no timer."""
    return next(iter(relay.fast_latency.values())) + 1


def _count(m: Module, strobe: Value, name: str) -> Signal:
    """The channel that `strobe` is next for."""
    channel = Signal(range(CHANNELS_PER_SET), name=name)
    with m.If(strobe):
        m.d.sync += channel.eq(channel + 1)
    return channel
