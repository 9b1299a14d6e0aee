"""The relay's cores as a board has them: samples in; trip pins, results and a timing out."""

from types import SimpleNamespace
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ...model.io.description import Fields
from ...model.protection.channels import CHANNELS_PER_SET
from ...model.protection.scheme import Scheme
from ..component import Component
from ..core import Core
from ..protection.polyphase import PolyphaseCore
from ..protection.relay import RelayCore
from .loader import field_port
from .pacing import BACKLOG_SETS, Backlog, SetBuffer
from .quality import QualityBlocks
from .signals import later

_COUNT_BITS = 16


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
    """The cores never stall, so the time to a trip never varies. In return, samples must be
    `spacing` clocks apart, and a set must wait for `free` or `set_done` of the one before.

    `trip` is A, B, C and N. A channel trips the pin of its phase, and a loop those of its phases.
    `clocks` runs from the relay taking a set's first sample to the first trip since reset, or is 0.
    `watched` repeats the samples, and `channel` is that of its next. At `set_done`, `watched_trip`
    has the pins of that set, and `states` the bits of `Fields.states`. `alarms` has a bit for each
    slot that is one.

    A sequenced relay takes the set from a buffer, so that both cores start at once. With `backlog`,
    the relay may be some sets ahead of all else, and then `busy` is high. A folded polyphase core
    keeps up with it if samples are `pace` clocks apart. `overrun` and `skipped` are `Backlog`'s.
    `decided` says that `trip` has a whole answer, and `deciding` that a prompt one is still due.

    If `marked`, an `invalid` sample blocks the elements that need it, and so does an overrun.
    `sighted` says that some element is not blocked so.
    """

    def __init__(
        self,
        relay: RelayCore,
        polyphase: PolyphaseCore | None,
        *,
        backlog: bool = False,
        marked: bool = False,
    ) -> None:
        self._relay, self._polyphase, self._backlog = relay, polyphase, backlog
        self._marked = marked
        self._abreast = bool(backlog and polyphase and polyphase.form != "sequenced")
        self._cores: list[Core[Any]] = [relay, *([polyphase] if polyphase else [])]
        self._scheme = scheme = Scheme(relay.spec, polyphase.spec if polyphase else None)
        fields = Fields.of(scheme)
        self._widths = fields.settings
        #: Whether a core keeps its settings in its own memory, and so needs `field` of a `Loader`.
        self.stores = any(hasattr(core, "setting") for core in self._cores)
        self._buffered = relay.form == "sequenced"
        self.spacing = 1 if self._buffered else relay.clocks_per_sample
        quickest = polyphase.clocks_per_sample if polyphase and self._abreast else 0
        self.pace = max(self.spacing, quickest // CHANNELS_PER_SET + 1)
        self._sending = len(relay.o.payload.as_value()) // 8 + 2
        own, *others = (max(core.latency, core.clocks_per_sample) for core in self._cores)
        own += self._buffered * ((CHANNELS_PER_SET - 1) * relay.clocks_per_sample + 2)
        slowest = own + sum(others) + 2 * CHANNELS_PER_SET if backlog else max([own, *others])
        #: The most clocks from a set's last sample to `set_done`, if no other set is before it.
        self.latency = marked + slowest + CHANNELS_PER_SET * (self._sending + 2)
        sample = stream.Signature(signed(relay.spec.method.sample_bits), always_ready=True)
        super().__init__(
            {
                "settings": In(sum(fields.settings.values())),
                "field": In(field_port([*fields.settings.values()])),
                "i": In(sample),
                "invalid": In(1),
                "watched": Out(sample),
                "results": Out(stream.Signature(8, always_ready=True)),
                **dict.fromkeys(("decided", "free", "busy", "set_done", "unhealthy"), Out(1)),
                **dict.fromkeys(("deciding", "overrun", "skipped", "sighted"), Out(1)),
                **dict.fromkeys(("trip", "watched_trip"), Out(4)),
                "clocks": Out(_COUNT_BITS),
                "channel": Out(3),
                "states": Out(len(fields.states)),
                "alarms": Out(len(scheme.slots)),
            }
        )

    def least_period(self, reading: int) -> int:
        """The fewest clocks from set to set, if each takes `reading` to come in."""
        relay, polyphase = self._relay, self._polyphase
        if not (self._backlog and polyphase) or relay.spec.blocking:
            return reading + self.latency
        sending = CHANNELS_PER_SET * (self._sending + 2) + len(polyphase.o.payload.as_value()) // 8
        return max(reading + relay.latency, polyphase.clocks_per_sample + sending)

    @property
    def trip_latencies(self) -> dict[str, int]:
        """For each slot, the clocks from its core taking a sample to its pin, with no delay set."""
        fast = {slot: clocks + 1 for slot, clocks in self._relay.fast_latency.items()}
        return {
            slot.name: fast.get(slot.kind.slot, core.latency + (2 if core is self._relay else 3))
            for core in self._cores
            for slot in core.spec.slots
        }

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.relay = relay = self._relay
        values = data.StructLayout(self._widths)(self.settings)
        masks = self._set_cores(m, values)
        self._take_samples(m, values)
        m.d.comb += [core.o.ready.eq(1) for core in self._cores]
        buffer = self._feed_relay(m)

        answered = _count(m, relay.o.valid, "answered")
        pins = _pins(relay.fast | _timed(m, relay.o, answered))
        answers: Any = relay.o
        if self._backlog:
            answers = self._add_backlog(m, values)
        else:
            m.d.comb += [
                self.watched.valid.eq(self._i.valid),
                self.watched.payload.eq(self._i.payload),
            ]
        self._pace(m, answered, masks)
        if self._backlog:
            answered = _count(m, answers.valid, "passed_on")
        m.d.comb += self.channel.eq(_count(m, self.watched.valid, "channel"))

        result = answers.payload
        states = Cat(*(result[kind.slot] for kind in relay.spec.banks), result.pickups)
        in_set = Signal(len(states))
        with m.If(answers.valid):
            m.d.sync += in_set.eq(Mux(answered.any(), in_set, 0) | states)
        trips, pickups = in_set[: len(result.pickups)], in_set[len(result.pickups) :]

        done, warnings = self._send_channels(m, answers), Cat()
        polyphase_pins: Value = Const(0)
        watched_pins = polyphase_pins
        if self._polyphase:
            spec = self._polyphase.spec
            result, done = self._add_polyphase(m, self._polyphase, buffer, done)
            polyphase_pins = watched_pins = later(m, result.trip, "polyphase_trip")
            if self._abreast:
                polyphase_pins = Signal.like(watched_pins)
                with m.If(self._polyphase.o.valid):
                    m.d.sync += polyphase_pins.eq(self._polyphase.o.payload.trip)
            trips = Cat(trips, *(result[slot.name].any() for slot in spec.slots))
            pickups, warnings = Cat(pickups, result.pickups), Cat(result[x] for x in spec.warnings)
        m.d.sync += [self.trip.eq(pins | polyphase_pins), self.set_done.eq(done)]
        if self._backlog:
            m.d.sync += self.watched_trip.eq(_pins(_timed(m, answers, answered)) | watched_pins)
        else:
            m.d.comb += self.watched_trip.eq(self.trip)
        m.d.comb += self.states.eq(Cat(trips, warnings, pickups))
        m.d.comb += self.unhealthy.eq(warnings.any())
        if relay.spec.blocking:
            self._block(m, masks, pickups, done)
        self._time_first_trip(m)
        return m

    def _take_samples(self, m: Module, values: Any) -> None:
        """`_i` has the samples, as `_early` judges them. `_late` judges those that are watched."""
        self._i: Any = self.i
        if not self._marked:
            return
        m.submodules.early = self._early = self._late = QualityBlocks(self._scheme, values)
        m.d.comb += [self._early.valid.eq(self.i.valid), self._early.invalid.eq(self.invalid)]
        m.d.comb += self.sighted.eq(self._early.sighted)
        held = {x: later(m, getattr(self.i, x), f"judged_{x}") for x in ("valid", "payload")}
        self._i = SimpleNamespace(**held)

    def _pace(self, m: Module, answered: Signal, masks: list[Value]) -> None:
        channel, sets = _count(m, self.i.valid, "entered"), Signal(range(BACKLOG_SETS + 1))
        decided: Value = self.set_done
        m.d.comb += self.free.eq(self.set_done)
        if self._backlog:
            decided = later(m, later(m, self._relay.o.valid & answered.all(), "all"), "decided")
            # What blocks an element is known only at the end of the set before.
            ahead = masks if self._abreast else masks[: len(self._relay.spec.slots)]
            with m.If(~later(m, Cat(ahead).any(), "in_step")):
                m.d.comb += self.free.eq(self.i.valid & channel.all())
        m.d.sync += sets.eq(sets + (self.i.valid & (channel == 0)) - decided)
        # Within a set only some phases are decided, and a frame for those would delay the rest.
        m.d.comb += self.decided.eq(decided | self.set_done & ~sets.any())
        m.d.comb += self.deciding.eq(sets.any() | self.busy & self._abreast)

    def _set_cores(self, m: Module, values: Any) -> list[Value]:
        """Give each core its settings, and return any masks of blockers."""
        first = 0
        for core in self._cores:
            names = core.spec.settings
            if hasattr(core, "setting"):
                number = self.field.number - first
                own = self.field.valid & (number >= 0) & (number < len(names))
                m.d.comb += [core.setting.valid.eq(own), core.setting.number.eq(number)]
                m.d.comb += core.setting.word.eq(self.field.word)
            else:
                m.d.comb += core.settings.eq(Cat(values[name] for name in names))
            first += len(names)
        slots = [slot.name for core in self._cores for slot in core.spec.slots]
        m.d.comb += self.alarms.eq(Cat(values[f"{name}_alarm"] for name in slots))
        return [values[name] for name in list(self._widths)[first:]]

    def _feed_relay(self, m: Module) -> SetBuffer | None:
        relay, buffer = self._relay, None
        samples: Any = self._i
        if self._buffered:
            m.submodules.buffer = buffer = SetBuffer(self.i.payload.shape())
            m.d.comb += [buffer.i.valid.eq(samples.valid), buffer.i.payload.eq(samples.payload)]
            m.d.comb += buffer.o.ready.eq(relay.i.ready)
            samples = buffer.o
        m.d.comb += [relay.i.valid.eq(samples.valid), relay.i.payload.sample.eq(samples.payload)]
        return buffer

    def _add_backlog(self, m: Module, values: Any) -> Any:
        """Return the relay's results as they leave it."""
        relay, sample = self._relay, self.i.payload.shape()
        lead = min(relay.latency // self.spacing + 2, BACKLOG_SETS * CHANNELS_PER_SET)
        backlog = Backlog(sample, relay.o.payload.shape(), self._sending, lead)
        m.submodules.backlog = backlog
        wiring.connect(m, wiring.flipped(self.i), backlog.samples)
        if self._marked:
            m.submodules.late = self._late = late = QualityBlocks(self._scheme, values)
            m.d.comb += [late.valid.eq(backlog.o.valid), late.spoil.eq(backlog.skipped)]
            m.d.comb += late.invalid.eq(backlog.o.payload.invalid)
        m.d.comb += [
            backlog.results.valid.eq(relay.o.valid),
            backlog.results.payload.eq(relay.o.payload),
            Cat(backlog.invalid, backlog.set_done).eq(Cat(self.invalid, self.set_done)),
            Cat(self.overrun, self.skipped).eq(Cat(backlog.overrun, backlog.skipped)),
            self.busy.eq(backlog.busy),
            self.watched.valid.eq(backlog.o.valid),
            self.watched.payload.eq(backlog.o.payload.sample),
        ]
        return SimpleNamespace(valid=backlog.o.valid, payload=backlog.o.payload.result)

    def _time_first_trip(self, m: Module) -> None:
        """The count stops with the first trip, so it needs no second register."""
        taken = self._relay.i.valid & self._relay.i.ready if self._buffered else self._i.valid
        channel = _count(m, taken, "taken") if self._buffered or self._backlog else self.channel
        elapsed, stopped = Signal(_COUNT_BITS), Signal()
        may_fill = (CHANNELS_PER_SET * self.spacing + self.latency) >> _COUNT_BITS
        m.d.sync += stopped.eq(stopped | self.trip.any())
        with m.If(~stopped & ~self.trip.any()):
            m.d.sync += elapsed.eq(elapsed + (~elapsed.all() if may_fill else 1))
            with m.If(taken & (channel == 0)):
                m.d.sync += elapsed.eq(1)
        with m.If(stopped):
            m.d.comb += self.clocks.eq(elapsed)

    def _send_channels(self, m: Module, answers: Any) -> Value:
        """Put each channel's result on `results`, and return the strobe for a set's last byte."""
        word, valid = answers.payload.as_value(), answers.valid
        m.submodules.channel_bytes = serialiser = Serialiser(len(word))
        if self._relay.clocks_per_sample < serialiser.clocks and not self._backlog:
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
        self, m: Module, polyphase: PolyphaseCore, buffer: SetBuffer | None, channels_sent: Value
    ) -> tuple[Any, Value]:
        """Return the core's latest result, and the strobe for its last byte."""
        m.submodules.polyphase = polyphase
        positions, watched, channel = polyphase.spec.positions, self.watched, self.channel
        if self._abreast:
            watched, channel = self._i, _count(m, self._i.valid, "gathered")
        if buffer:
            m.d.comb += [polyphase.i.payload[x].eq(buffer.samples[k]) for x, k in positions.items()]
            m.d.comb += polyphase.i.valid.eq(buffer.whole)
        else:
            for name, k in positions.items():
                with m.If(watched.valid & (channel == k)):
                    m.d.sync += polyphase.i.payload[name].eq(watched.payload)
            last = channel == max(positions.values())
            m.d.sync += polyphase.i.valid.eq(watched.valid & last)

        result, arrived, due = Signal.like(polyphase.o.payload), Signal(), Signal()
        m.submodules.polyphase_bytes = serialiser = Serialiser(len(result.as_value()))
        # A quick core has its result before it can take another set, and the set waits for that.
        sending = arrived & due & polyphase.i.ready
        m.d.comb += [serialiser.i.payload.eq(result), serialiser.i.valid.eq(sending)]
        with m.If(sending):
            m.d.sync += [arrived.eq(0), due.eq(0)]
        word, valid = polyphase.o.payload.as_value(), polyphase.o.valid
        if self._abreast:
            m.submodules.answers = queue = SyncFIFOBuffered(width=len(word), depth=BACKLOG_SETS + 1)
            m.d.comb += [queue.w_data.eq(word), queue.w_en.eq(valid), queue.r_en.eq(due & ~arrived)]
            word, valid = queue.r_data, queue.r_rdy & queue.r_en
        with m.If(valid):
            m.d.sync += [result.eq(word), arrived.eq(1)]
        with m.If(channels_sent):
            m.d.sync += due.eq(1)
        with m.If(serialiser.o.valid):
            m.d.comb += [self.results.valid.eq(1), self.results.payload.eq(serialiser.o.payload)]
        return result, serialiser.last

    def _block(self, m: Module, masks: list[Value], pickups: Value, done: Value) -> None:
        """At the end of each set, work out the next one's `blocked`, as `Scheme.inputs` does."""
        warmups = [slot.kind.warmup(core.spec) for core in self._cores for slot in core.spec.slots]
        sets = Signal(range(max(warmups) + 1))
        waiting = {count: later(m, sets < count, "waiting") for count in set(warmups)}
        holding = pickups | Cat(waiting[count] for count in warmups)
        blocked, blind = Signal(len(masks)), Signal(len(masks))
        if self._marked:
            holding |= self._late.blind
            m.d.comb += blind.eq(self._blind(m))
        with m.If(done):
            held = (x.any() & ~pickups[k] | (x & holding).any() for k, x in enumerate(masks))
            m.d.sync += [blocked.eq(Cat(held)), sets.eq(sets + waiting[max(warmups)])]
        m.d.comb += Cat(core.i.payload.blocked for core in self._cores).eq(blocked | blind)

    def _blind(self, m: Module) -> Value:
        """For each slot, whether quality blocks it on what its core is being offered."""
        relay = self._relay
        channel = _count(m, relay.i.valid & relay.i.ready, "offered")
        whole = (self._early if self._abreast else self._late).blind[len(relay.spec.slots) :]
        return Cat(*(x.bit_select(channel, 1) for x in self._early.channels), whole)


def trip_clocks(relay: RelayCore) -> int:
    """From a sample to its pin, which has a register, for the first kind with no timer."""
    return next(iter(relay.fast_latency.values())) + 1


def _timed(m: Module, answers: Any, channel: Signal) -> Signal:
    """Each channel's latest `trip`."""
    timed = Signal(CHANNELS_PER_SET)
    for k in range(CHANNELS_PER_SET):
        with m.If(answers.valid & (channel == k)):
            m.d.sync += timed[k].eq(answers.payload.trip)
    return timed


def _pins(channels: Value) -> Value:
    return channels[:4] | channels[4:]


def _count(m: Module, strobe: Value, name: str) -> Signal:
    """The channel that `strobe` is next for."""
    channel = Signal(range(CHANNELS_PER_SET), name=name)
    with m.If(strobe):
        m.d.sync += channel.eq(channel + 1)
    return channel
