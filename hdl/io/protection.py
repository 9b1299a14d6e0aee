"""The relay's cores as a board has them: samples in; trip pins, results and a timing out."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ...model.io.description import Fields
from ...model.protection.channels import CHANNELS_PER_SET
from ...model.protection.scheme import Scheme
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

    `trip` is A, B, C and N. A channel trips the pin of its phase, and a loop those of its phases.
    `clocks` runs from a set's first sample to the first trip since reset, or is 0. `channel` is
    that of the next sample. At `set_done`, `states` has the bits of `Fields.states`. `alarms` has
    a bit for each slot that is one.
    """

    def __init__(self, relay: RelayCore, polyphase: PolyphaseCore | None) -> None:
        self._relay, self._polyphase = relay, polyphase
        self._cores: list[Core[Any]] = [relay, *([polyphase] if polyphase else [])]
        scheme = Scheme(relay.spec, polyphase.spec if polyphase else None)
        fields = Fields.of(scheme)
        sending = len(relay.o.payload.as_value()) // 8 + 2
        slowest = max(max(core.latency, core.clocks_per_sample) for core in self._cores)
        #: The most clocks from a set's last sample to `set_done`.
        self.latency = slowest + CHANNELS_PER_SET * (sending + 2)
        super().__init__(
            {
                "settings": In(sum(fields.settings.values())),
                "i": In(stream.Signature(signed(relay.spec.method.sample_bits), always_ready=True)),
                "results": Out(stream.Signature(8, always_ready=True)),
                "set_done": Out(1),
                "trip": Out(4),
                "clocks": Out(16),
                "channel": Out(3),
                "states": Out(len(fields.states)),
                "alarms": Out(len(scheme.slots)),
                "unhealthy": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.relay = relay = self._relay
        masks = [Signal.like(self.alarms, name="blockers") for _ in self.alarms]
        m.d.comb += Cat(*(core.settings for core in self._cores), *masks).eq(self.settings)
        alarms = (core.settings[f"{x.name}_alarm"] for core in self._cores for x in core.spec.slots)
        m.d.comb += self.alarms.eq(Cat(alarms))
        m.d.comb += [core.o.ready.eq(1) for core in self._cores]
        m.d.comb += [relay.i.valid.eq(self.i.valid), relay.i.payload.sample.eq(self.i.payload)]
        channel = _count(m, self.i.valid, "channel")

        timed = Signal(CHANNELS_PER_SET)
        result = relay.o.payload
        states = Cat(*(result[kind.slot] for kind in relay.spec.banks), result.pickups)
        in_set, answered = Signal(len(states)), _count(m, relay.o.valid, "answered")
        with m.If(relay.o.valid):
            m.d.sync += in_set.eq(Mux(answered.any(), in_set, 0) | states)
        for k in range(CHANNELS_PER_SET):
            with m.If(relay.o.valid & (answered == k)):
                m.d.sync += timed[k].eq(result.trip)
        channels = relay.fast | timed
        pins = channels[:4] | channels[4:]
        trips, pickups = in_set[: len(result.pickups)], in_set[len(result.pickups) :]

        done, warnings = self._send_channels(m), Cat()
        if self._polyphase:
            spec = self._polyphase.spec
            result, done = self._add_polyphase(m, self._polyphase, channel, done)
            pins |= later(m, result.trip, "polyphase_trip")
            trips = Cat(trips, *(result[slot.name].any() for slot in spec.slots))
            pickups, warnings = Cat(pickups, result.pickups), Cat(result[x] for x in spec.warnings)
        m.d.sync += [self.trip.eq(pins), self.set_done.eq(done)]
        m.d.comb += [self.channel.eq(channel), self.states.eq(Cat(trips, warnings, pickups))]
        m.d.comb += self.unhealthy.eq(warnings.any())
        if relay.spec.blocking:
            self._block(m, masks, pickups, done)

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
    ) -> tuple[Any, Value]:
        """Return the core's latest result, and the strobe for its last byte."""
        m.submodules.polyphase = polyphase
        for name, k in polyphase.spec.positions.items():
            with m.If(self.i.valid & (channel == k)):
                m.d.sync += polyphase.i.payload[name].eq(self.i.payload)
        last = max(polyphase.spec.positions.values())
        m.d.sync += polyphase.i.valid.eq(self.i.valid & (channel == last))

        result, arrived, due = Signal.like(polyphase.o.payload), Signal(), Signal()
        m.submodules.polyphase_bytes = serialiser = Serialiser(len(result.as_value()))
        # A quick core has its result before it can take another set, and the set waits for that.
        sending = arrived & due & polyphase.i.ready
        m.d.comb += [serialiser.i.payload.eq(result), serialiser.i.valid.eq(sending)]
        with m.If(sending):
            m.d.sync += [arrived.eq(0), due.eq(0)]
        with m.If(polyphase.o.valid):
            m.d.sync += [result.eq(polyphase.o.payload), arrived.eq(1)]
        with m.If(channels_sent):
            m.d.sync += due.eq(1)
        with m.If(serialiser.o.valid):
            m.d.comb += [self.results.valid.eq(1), self.results.payload.eq(serialiser.o.payload)]
        return result, serialiser.last

    def _block(self, m: Module, masks: list[Signal], pickups: Value, done: Value) -> None:
        """At the end of each set, work out the next one's `blocked`, as `Scheme.inputs` does."""
        warmups = [slot.kind.warmup(core.spec) for core in self._cores for slot in core.spec.slots]
        sets = Signal(range(max(warmups) + 1))
        waiting = {count: later(m, sets < count, "waiting") for count in set(warmups)}
        holding = pickups | Cat(waiting[count] for count in warmups)
        blocked = Signal(len(masks))
        with m.If(done):
            held = (x.any() & ~pickups[k] | (x & holding).any() for k, x in enumerate(masks))
            m.d.sync += [blocked.eq(Cat(held)), sets.eq(sets + waiting[max(warmups)])]
        m.d.comb += Cat(core.i.payload.blocked for core in self._cores).eq(blocked)


def trip_clocks(relay: RelayCore) -> int:
    """From a sample to its pin, which has a register, for the first kind with no timer."""
    return next(iter(relay.fast_latency.values())) + 1


def _count(m: Module, strobe: Value, name: str) -> Signal:
    """The channel that `strobe` is next for."""
    channel = Signal(range(CHANNELS_PER_SET), name=name)
    with m.If(strobe):
        m.d.sync += channel.eq(channel + 1)
    return channel
