"""A relay's Ethernet port: the PHY's pins on one side, and samples and trips on the other."""

from types import SimpleNamespace
from typing import Any

from amaranth.hdl import Cat, DomainRenamer, EnableInserter, Module, ResetInserter, Signal, signed
from amaranth.lib import stream
from amaranth.lib.cdc import FFSynchronizer  # type: ignore[import-untyped]
from amaranth.lib.fifo import AsyncFIFO, SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from ...model.bus.causes import WORDS_AT, Cause
from ...model.bus.publisher import Publisher
from ...model.bus.settings import TICK_BITS
from ...model.bus.subscriber import Subscriber
from ...model.protection.channels import CHANNELS_PER_SET
from ..component import Component
from ..io.signals import every, later
from .mdio import PhySetup
from .publisher import PublisherCore
from .report import Reporter
from .rmii import TOKEN, RmiiReceiver, RmiiTransmitter
from .subscriber import SubscriberCore

PHY_PINS = {
    "crs_dv": In(1),
    "rxd": In(2),
    "tx_en": Out(1),
    "txd": Out(2),
    "mdio_i": In(1),
    **dict.fromkeys(("mdc", "mdio_o", "mdio_oe"), Out(1)),
}
#: What a simulation drives and watches in place of the PHY's clock and of the passing of time.
SIMULATION_PINS = {"phy_edge": In(1), "time_tick": In(1), "bus_busy": Out(1)}
_CROSSING_DEPTH = 16
#: The inputs that are `Protection`'s outputs of the same names.
FROM_PROTECTION = ("trip", "decided", "deciding", "free", "set_done", "busy", "sighted", "overrun")


class ProcessBus(Component):
    """The RMII pins are in the domain `rmii`, which the PHY clocks.

    While `enable` is high, samples go out one to a `beat`, and each set waits for `free` after the
    one before. `working` is high while the stream is good, and `answering` while the PHY has a
    link. `trip` is published at each `decided`. It is valid if it has a trip, or if `warmup` sets
    are done and some element is `sighted`. `report` is the byte of the `Report` at `address`.

    If `simulated` there is one clock, and a simulator may skip it while `bus_busy` is low.
    """

    def __init__(self, spec: Subscriber, clock_hz: int, warmup: int, *, simulated: bool) -> None:
        self._spec, self._clock_hz, self._warmup, self._simulated = (
            spec,
            clock_hz,
            warmup,
            simulated,
        )
        self.pins = PHY_PINS | (SIMULATION_PINS if simulated else {})
        super().__init__(
            {
                **dict.fromkeys(("enable", "beat", *FROM_PROTECTION), In(1)),
                "trip": In(4),
                "address": In(WORDS_AT.bit_length()),
                "report": Out(8),
                "o": Out(stream.Signature(signed(spec.sample_bits), always_ready=True)),
                **dict.fromkeys(("invalid", "working", "answering"), Out(1)),
                **self.pins,
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, pins = Module(), vars(self)
        m.submodules.subscriber = subscriber = SubscriberCore(self._spec)
        m.submodules.publisher = publisher = PublisherCore(Publisher(self._spec.bus))
        self._add_mac(m, subscriber.i, publisher.o)
        m.submodules.setup = setup = PhySetup(self._clock_hz)
        m.submodules.mdio = FFSynchronizer(pins["mdio_i"], setup.mdio_i)
        m.d.comb += [pins[name].eq(getattr(setup, name)) for name in ("mdc", "mdio_o", "mdio_oe")]
        tick = pins.get("time_tick")
        if tick is None:
            tick = every(m, round(self._clock_hz / 2**TICK_BITS), "time_tick")

        given, sets = Signal(range(CHANNELS_PER_SET + 1)), Signal(range(self._warmup + 1))
        m.d.comb += [
            Cat(subscriber.tick, publisher.tick).eq(tick.replicate(2)),
            subscriber.enable.eq(self.enable),
            subscriber.o.ready.eq(self.beat & ~given[-1]),
            self.o.payload.eq(subscriber.o.payload),
            self.o.valid.eq(subscriber.o.valid & subscriber.o.ready & self.working),
            self.working.eq(subscriber.good & self.enable),
            self.invalid.eq(subscriber.invalid),
            subscriber.deciding.eq(self.deciding),
            # A simulated cable has no PHY, and is always plugged in.
            self.answering.eq(setup.linked | self._simulated),
        ]
        m.d.sync += given.eq(given + self.o.valid)
        settled = sets == self._warmup
        with m.If(self.free):
            m.d.sync += given.eq(0)
        with m.If(self.set_done):
            m.d.sync += sets.eq(sets + ~settled)
        with m.If(self.decided):
            valid = settled & self.sighted | self.trip.any()
            m.d.sync += [publisher.valid.eq(valid), publisher.trip.eq(self.trip)]
        with m.If(~self.working):
            m.d.sync += Cat(given, sets, publisher.trip, publisher.valid).eq(0)
        # A repeat goes just after a frame has been answered, when the next is farthest off.
        answering = later(m, subscriber.busy | self.deciding, "answering")
        m.d.sync += publisher.defer.eq(self.working & (answering | ~later(m, answering, "was")))
        self._add_report(m, subscriber)
        if self._simulated:
            m.d.comb += pins["bus_busy"].eq(
                subscriber.busy | given.any() | self.deciding | self.busy | publisher.busy
            )
        return m

    def _add_report(self, m: Module, subscriber: SubscriberCore) -> None:
        report, identity = Reporter(), subscriber.parser.identity
        m.submodules.report = ResetInserter(~self.enable)(report)
        unlinked = later(m, self.answering, "was_linked") & ~self.answering
        own = self.overrun << Cause.OVERRUN.value | unlinked << Cause.LINK.value
        m.d.comb += [report.causes.eq(subscriber.causes | own), report.marks.eq(subscriber.marks)]
        m.d.comb += [report.address.eq(self.address), identity.address.eq(self.address)]
        for name in ("kept", "name_size", "following", "simulated"):
            m.d.comb += getattr(report, name).eq(getattr(identity, name))
        m.d.comb += self.report.eq(report.byte)

    def _crossing(self, m: Module, name: str, source: str, sink: str) -> Any:
        """A FIFO between two domains. A simulation has a synchronous one of the same delay, as an
        asynchronous reset would cost it the fast simulator."""
        size: dict[str, Any] = {"width": TOKEN.size, "depth": _CROSSING_DEPTH}
        if not self._simulated:
            m.submodules[name] = crossing = AsyncFIFO(**size, w_domain=source, r_domain=sink)
            return crossing
        m.submodules[name] = fifo = SyncFIFOBuffered(**size)
        written = {"w_data": Signal(TOKEN.size), "w_en": Signal()}
        room = fifo.w_level < _CROSSING_DEPTH - 1
        m.d.sync += [fifo.w_data.eq(written["w_data"]), fifo.w_en.eq(written["w_en"] & room)]
        read = {port: getattr(fifo, port) for port in ("r_data", "r_rdy", "r_en")}
        return SimpleNamespace(**written, **read, w_rdy=room)

    def _add_mac(self, m: Module, received: Any, to_send: Any) -> None:
        pins = vars(self)
        edge = pins.get("phy_edge", 1)
        receiver, transmitter = RmiiReceiver(), RmiiTransmitter()
        on_the_phy = EnableInserter(edge) if self._simulated else DomainRenamer("rmii")
        m.submodules.receiver, m.submodules.transmitter = map(on_the_phy, (receiver, transmitter))
        inward = self._crossing(m, "inward", "rmii", "sync")
        outward = self._crossing(m, "outward", "sync", "rmii")
        m.d.comb += [
            receiver.crs_dv.eq(pins["crs_dv"]),
            receiver.rxd.eq(pins["rxd"]),
            inward.w_data.eq(receiver.o.payload),
            inward.w_en.eq(receiver.o.valid & edge),
            receiver.o.ready.eq(inward.w_rdy),
            received.payload.eq(inward.r_data),
            received.valid.eq(inward.r_rdy),
            inward.r_en.eq(received.ready),
            outward.w_data.eq(to_send.payload),
            outward.w_en.eq(to_send.valid),
            to_send.ready.eq(outward.w_rdy),
            transmitter.i.payload.eq(outward.r_data),
            transmitter.i.valid.eq(outward.r_rdy),
            outward.r_en.eq(transmitter.i.ready & edge),
            pins["tx_en"].eq(transmitter.tx_en),
            pins["txd"].eq(transmitter.txd),
        ]
