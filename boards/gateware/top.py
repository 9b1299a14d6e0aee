# amaranth: UnusedElaboratable=no
"""A board's whole gateware but for its pins and clock, which is what simulation runs too."""

import math
from dataclasses import replace
from typing import Any

from amaranth.hdl import Cat, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer  # type: ignore[import-untyped]
from amaranth.lib.wiring import In, Out

from ...hdl.bus.port import FROM_PROTECTION, ProcessBus
from ...hdl.component import Component
from ...hdl.io.ad7606 import BITS, Ad7606Reader
from ...hdl.io.injection import Injector
from ...hdl.io.loader import Loader
from ...hdl.io.protection import Protection, trip_clocks
from ...hdl.io.recorder import Recorder
from ...hdl.io.server import Server
from ...hdl.io.signals import HIGH_IN, HIGH_OUT, every, flags, later
from ...hdl.io.uart import UartReceiver, UartTransmitter
from ...model.io.injection import Injection
from ...model.io.protocol import LAPSE_SECONDS, Seen
from ...model.parameters import ParameterError
from ...model.protection.channels import CHANNELS_PER_SET
from ..design import Design
from ..forms import SEQUENCED

_BAUD_TOLERANCE = 0.02
_ADC_PINS = {
    **dict.fromkeys(("adc_busy", "adc_dout"), In(1)),
    **dict.fromkeys(("adc_convst", "adc_cs_n", "adc_sclk"), HIGH_OUT),
    "adc_reset": Out(1),
}


class RelayTop(Component):
    """The relay, its link and its three sources of samples. All ports are active high but `cs_n`.

    With `adc_select` the samples come from the AD7606 alone, or from the process bus.
    Without it they come from a host's
    replay, or else from the test fault after a press of `button`. With no source, or a stalled
    ADC, the cores are held in reset and no pin trips. `sampling` is no pin: it tells a simulation
    that the board has work to do by itself.

    Inputs may be asynchronous, and outputs come from registers. A simulation may give its own
    `clock_hz` and `baud`, down to 2 clocks a bit, or ask to `skip_idle_clocks`, which are those
    between sets of samples.
    """

    def __init__(
        self,
        design: Design,
        *,
        clock_hz: int | None = None,
        baud: int | None = None,
        skip_idle_clocks: bool = False,
    ) -> None:
        self.design = design
        self.clock_hz = clock_hz or design.board.clock_hz
        self.baud = baud or design.board.baud
        #: Clocks in a bit on the UART, and from one set of samples to the next.
        self.divisor = round(self.clock_hz / self.baud)
        self.period = round(self.clock_hz / design.relay.method.sample_rate)
        #: Sets of samples in a test fault, and after which a silent host's replay lapses.
        self.lapse = 1 << math.ceil(math.log2(LAPSE_SECONDS * design.relay.method.sample_rate))
        if self.divisor < 2 or abs(self.divisor * self.baud / self.clock_hz - 1) > _BAUD_TOLERANCE:
            raise ParameterError(f"a clock of {self.clock_hz} Hz cannot make {self.baud} baud")

        plan = design.plan
        relay, polyphase = plan.relay_core(), plan.polyphase_core()
        bus = design.source == "bus"
        self._protection = Protection(relay, polyphase, backlog=plan.backlog, marked=bus)
        #: For each slot, the most clocks from its last sample entering its core to its trip pin.
        self.trip_latencies, spacing = self._protection.trip_latencies, self._protection.spacing
        self.layout = replace(design.layout, description=design.described(trip_clocks(relay)))
        #: The most clocks from a set's last sample to the last of its results.
        self.latency = self._protection.latency
        self._server = Server(
            self.layout,
            design.stored,
            recorder=bool(design.recorder),
            serial=self._protection.stores,
            bus=bus,
        )
        reading = Ad7606Reader(self.clock_hz, spacing).clocks
        if (needed := self._protection.least_period(plan.reading_clocks)) > self.period:
            raise ParameterError(
                f"a set of samples takes {needed} clocks, but one comes every {self.period}: "
                "lower clocks_per_sample or samples_per_cycle"
                + ", or leave an element out"
                * (SEQUENCED in (plan.relay, plan.polyphase))
            )
        if skip_idle_clocks:
            self.period = min(reading + self.latency, self.period)
        self._adc = Ad7606Reader(self.clock_hz, spacing, self.period)
        self._bus, pins = None, _ADC_PINS
        if bus:
            assert design.settings, "the stream and its ranges are settings"
            warmup = max(spec.warmup for spec in design.scheme.cores)
            self._bus = ProcessBus(
                design.settings.subscriber, self.clock_hz, warmup, simulated=skip_idle_clocks
            )
            pins = self._bus.pins
        super().__init__(
            {
                "rx": HIGH_IN,
                "tx": HIGH_OUT,
                **dict.fromkeys(("button", "adc_select"), In(1)),
                **pins,
                "trip": Out(4),
                **dict.fromkeys(("healthy", "sampling"), Out(1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        server, source, protection = self._server, self._bus or self._adc, self._protection
        no_ram = protection.stores and self.design.plan.spare_rams < 1
        injector = Injector(Injection(self.design.relay.method), in_logic=no_ram)
        receiver, transmitter = UartReceiver(self.divisor), UartTransmitter(self.divisor)
        pressed, strapped = Signal(), Signal()
        m.submodules.rx_sync = FFSynchronizer(self.rx, receiver.rx, init=1)
        m.submodules.sync = FFSynchronizer(
            Cat(self.button, self.adc_select), Cat(pressed, strapped)
        )
        tick = every(m, self.period, "tick")
        beat = every(m, protection.spacing, "beat")

        # One timer serves the test fault and the replay's lapse, as they never run together.
        timer, testing = Signal(range(2 * self.lapse)), Signal()
        with m.If(server.kept_alive | ~(server.replaying | testing)):
            m.d.sync += timer.eq(0)
        with m.Elif(tick):
            m.d.sync += timer.eq(timer + 1)
        in_use = strapped | server.replaying | server.loading
        # The button waits for a reset, so that the test never follows on from another source.
        resting = Signal(init=1)
        m.d.sync += testing.eq(
            (testing | ((pressed | server.testing) & resting)) & ~in_use & ~timer[-1]
        )

        replaying = server.replaying & ~strapped
        converting = later(m, strapped & ~server.loading, "converting")
        m.d.sync += resting.eq(
            server.loading | ~(replaying | testing | (converting & source.working))
        )

        m.submodules.uart_receiver, m.submodules.uart_transmitter = receiver, transmitter
        m.submodules.server = server
        converted = (
            self._add_bus(m, converting) if self._bus else self._add_adc(m, converting, tick)
        )
        m.submodules.injector = ResetInserter(~testing)(injector)
        m.submodules.protection = ResetInserter(resting)(protection)

        self._add_settings(m)
        wiring.connect(m, receiver.o, server.i)
        wiring.connect(m, server.o, transmitter.i)
        wiring.connect(m, protection.results, server.results)
        m.d.comb += [
            server.set_done.eq(protection.set_done),
            server.clocks.eq(protection.clocks),
            server.trip.eq(self.trip),
            server.healthy.eq(self.healthy),
            server.adc.eq(strapped),
            server.lapse.eq(timer[-1] & ~server.loading),
            Cat(server.beat, injector.beat).eq(beat.replicate(2)),
            injector.tick.eq(tick),
            injector.faulted.eq(timer[-4:].any()),
            self.tx.eq(transmitter.tx),
            self.trip.eq(protection.trip),
        ]
        live = later(
            m, ~server.loading & ~replaying & (testing | converting & source.working), "live"
        )
        m.d.comb += [server.live.eq(live), self.sampling.eq(testing | strapped | server.testing)]
        self._watch(m, live)
        other = Mux(testing, injector.o.payload, server.samples.payload)
        m.d.sync += [
            protection.i.payload.eq(Mux(converting, converted, other)),
            protection.i.valid.eq(
                source.o.valid | injector.o.valid | (server.samples.valid & server.replaying)
            ),
            self.healthy.eq((~strapped | source.working) & ~protection.unhealthy),
        ]
        return m

    def _add_settings(self, m: Module) -> None:
        server, protection = self._server, self._protection
        if not protection.stores:
            m.d.comb += protection.settings.eq(server.settings)
            return
        m.submodules.loader = loader = Loader([*self.layout.fields.settings.values()])
        wiring.connect(m, server.setting_bits, loader.i)
        m.d.comb += [protection.settings.eq(loader.settings), protection.field.eq(loader.field)]
        m.d.comb += server.settings_taken.eq(loader.done)

    def _add_adc(self, m: Module, converting: Value, tick: Value) -> Value:
        adc = self._adc
        m.submodules.adc = ResetInserter(~converting)(adc)
        m.submodules.busy_sync = FFSynchronizer(self.adc_busy, adc.busy)
        m.d.sync += adc.dout.eq(self.adc_dout)
        m.d.comb += [
            adc.tick.eq(tick),
            self.adc_convst.eq(adc.convst),
            self.adc_cs_n.eq(adc.cs_n),
            self.adc_sclk.eq(adc.sclk),
            self.adc_reset.eq(adc.reset),
        ]
        return _resized(adc.o.payload, len(self._protection.i.payload))

    def _add_bus(self, m: Module, converting: Value) -> Any:
        assert self._bus
        m.submodules.bus = bus = self._bus
        for name, member in bus.pins.items():
            inner, outer = getattr(bus, name), getattr(self, name)
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        beat = every(m, self._protection.pace, "bus_beat")
        m.d.comb += [bus.enable.eq(converting), bus.beat.eq(beat)]
        m.d.comb += [bus.address.eq(self._server.place), self._server.report.eq(bus.report)]
        m.d.sync += self._protection.invalid.eq(bus.invalid & converting)
        for name in FROM_PROTECTION:
            m.d.comb += getattr(bus, name).eq(getattr(self._protection, name))
        return bus.o.payload

    def _watch(self, m: Module, live: Value) -> None:
        """Add what a host can see of the live samples: their clipping, and the recorder."""
        server, protection = self._server, self._protection
        watched = protection.watched
        sample = _resized(watched.payload, BITS, len(watched.payload))[:BITS]
        at_the_limit = (sample[4:-1] ^ sample[-1].replicate(BITS - 5)).all()
        clipped, recording = Signal(CHANNELS_PER_SET), {}
        for k in range(CHANNELS_PER_SET):
            now = watched.valid & at_the_limit & (protection.channel == k)
            m.d.sync += clipped[k].eq((now | clipped[k] & ~server.looked) & live)
        if ring := self.design.ring:
            m.submodules.recorder = recorder = Recorder(ring, len(self.design.scheme.slots))
            recording = {x: getattr(recorder, x) for x in ("triggered", "held", "missed")}
            m.d.comb += [
                # A record is read with the board's own settings, so it is made with no others.
                # An overrun ends it too.
                recorder.live.eq(
                    live & ~later(m, server.temporary, "was_temporary") & ~protection.skipped
                ),
                recorder.samples.valid.eq(watched.valid),
                recorder.samples.payload.eq(sample),
                recorder.channel.eq(protection.channel),
                recorder.trip.eq(protection.watched_trip),
                recorder.states.eq(protection.states),
                recorder.alarms.eq(protection.alarms),
                recorder.set_done.eq(protection.set_done),
                recorder.trigger.eq(server.trigger),
                recorder.release.eq(server.release),
                recorder.address.eq(server.record_address),
                server.record_word.eq(recorder.word),
                server.record_end.eq(recorder.end),
            ]
        seen = {"clipped": clipped, "live": live, "answering": (self._bus or self._adc).answering}
        m.d.comb += server.seen.eq(flags(Seen, len(server.seen), **seen, **recording))


def _resized(sample: Value, bits: int, given: int = BITS) -> Value:
    """The converter's full scale is the relay's, whatever the width of its samples."""
    return sample.shift_left(bits - given)
