"""The publisher: the trips as GOOSE."""

from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal
from amaranth.lib import stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.bus.publisher import FIRST_WAIT, INVALID, LAST_WAIT, TRIPS, VARIABLES, Publisher
from ...model.bus.settings import TICK_BITS
from ..component import Component
from ..io.signals import later
from .rmii import TOKEN

#: Every wait is a multiple of 2**_DEFERRED_BITS ticks.
_DEFERRED_BITS = 3


class PublisherCore(Component):
    """Gives `Publisher.frame` on `o`, for a MAC: after reset, on each change, and as repeats.

    A change of `trip` or `valid` begins a frame within 6 clocks, unless one is being given. A token
    then takes 4 clocks. Time is counted from reset, in `tick`s of 1/8192 s. While `defer` is high,
    a repeat waits for up to 1 ms, so that it is not in the way of a trip.
    """

    def __init__(self, spec: Publisher) -> None:
        self.spec = spec
        super().__init__(
            {
                "trip": In(4),
                **dict.fromkeys(("valid", "tick", "defer"), In(1)),
                "o": Out(stream.Signature(TOKEN)),
                "busy": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        now, changed = Signal(32 + TICK_BITS), Signal(32 + TICK_BITS)
        state, sequence, sent = Signal(32), Signal(32), Signal(6)
        wait, waited = Signal(range(LAST_WAIT + 1)), Signal(range(2 * LAST_WAIT))
        m.d.sync += [now.eq(now + self.tick), waited.eq(waited + self.tick)]
        values = {
            "time_to_live": later(m, (wait >> 2) + (wait >> 3), "time_to_live"),
            "seconds": changed[TICK_BITS:],
            "fraction": changed[:TICK_BITS].shift_left(16 - TICK_BITS),
            "state": state,
            "sequence": sequence,
            "validity": Mux(sent[4], 0, INVALID),
            **dict(zip(TRIPS, [sent[:4].any(), *sent[:4]], strict=True)),
        }
        places = [(name, k) for name, size in VARIABLES.items() for k in range(size)]
        variables = Array(Cat(values[name], Const(0, 32))[8 * k : 8 * k + 8] for name, k in places)
        # A word of the ROM is a byte, or with its ninth bit the number of a variable's byte.
        words = [x if isinstance(x, int) else 256 + places.index(x) for x in self.spec.template]
        rom: Any = Memory(shape=9, depth=len(words) + 1, init=words)
        m.submodules.template = rom
        read = rom.read_port()
        word, address = later(m, read.data, "word"), Signal.like(read.addr)
        m.d.comb += read.addr.eq(address)

        def following(counter: Signal) -> Any:
            """Both counters wrap to 1."""
            return counter.eq(Mux(later(m, counter.all(), "full"), 1, counter + 1))

        next_state, next_sequence = following(state), following(sequence)
        current = Cat(self.trip, self.valid, 1)  # the last bit makes the first state a change
        due = later(m, waited >= wait, "due")
        overdue = due & (waited[:_DEFERRED_BITS].all())
        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.sync += address.eq(0)
                with m.If(current != sent):
                    m.d.sync += [sent.eq(current), changed.eq(now), next_state, sequence.eq(0)]
                    m.d.sync += [wait.eq(FIRST_WAIT), waited.eq(0)]
                    m.next = "address"
                with m.Elif(due & ~self.defer | overdue):
                    m.d.sync += [
                        next_sequence,
                        wait.eq(Mux(wait[-1], wait, wait << 1)),
                        waited.eq(0),
                    ]
                    m.next = "address"
            with m.State("address"):
                m.next = "read"
            with m.State("read"):
                m.next = "choose"
            with m.State("choose"):
                byte = Mux(word[8], variables[word[: len(places).bit_length()]], word[:8])
                m.d.sync += [
                    self.o.payload.eq(Cat(byte[:8], address == len(words))),
                    self.o.valid.eq(1),
                ]
                m.next = "offer"
            with m.State("offer"), m.If(self.o.ready):
                m.d.sync += [self.o.valid.eq(0), address.eq(address + 1)]
                m.next = "address"
                with m.If(self.o.payload.end):
                    m.d.sync += address.eq(0)
                    m.next = "idle"
        m.d.comb += self.busy.eq(~fsm.ongoing("idle"))
        return m
