"""The fault recorder."""

from typing import Any

from amaranth.hdl import Array, Cat, ClockSignal, Const, Instance, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.io.record import FIXED_STATES, WORD_BITS, WRAPPED_BIT, Ring
from ..component import Component
from .signals import later

_SPRAM_WORDS = 1 << 14


class Recorder(Component):
    """While `live`, writes each sample and each set's `states` into a ring.

    A new trip, or `trigger`, is followed by `ring.sets_after` more sets, or fewer if `live` falls.
    The ring is then `held` until `release`, and `word` is the word at the `address` of three clocks
    before. A new trip in that time only raises `missed`.

    A trip is new if its pin, or its element's bit of `states`, was low in the set before. Only the
    first `elements` bits of `states` are trips, and of those none that `alarms` has.
    """

    def __init__(self, ring: Ring, elements: int) -> None:
        self._ring, self._elements = ring, elements
        super().__init__(
            {
                **dict.fromkeys(("live", "set_done", "trigger", "release"), In(1)),
                "samples": In(stream.Signature(WORD_BITS, always_ready=True)),
                "channel": In(3),
                "trip": In(4),
                "alarms": In(elements),
                "states": In(ring.state_bits - len(FIXED_STATES)),
                **dict.fromkeys(("triggered", "held", "missed"), Out(1)),
                "end": Out(WRAPPED_BIT + 1),
                "address": In(16),
                "word": Out(WORD_BITS),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, ring = Module(), self._ring
        place, wrapped = Signal(range(ring.sets)), Signal()
        m.d.comb += [self.end[: len(place)].eq(place), self.end[WRAPPED_BIT].eq(wrapped)]
        # A release may come within a set, whose first samples would then be the old record's.
        within_set = Signal()
        m.d.sync += within_set.eq(self.held | within_set & self.live & ~self.set_done)
        writing = self.live & ~self.held & ~within_set
        trips = Cat(self.trip, self.states[: self._elements] & ~self.alarms)
        standing = Signal(len(trips))
        with m.If(self.set_done):
            m.d.sync += standing.eq(trips)
        rises = later(m, self.live & (trips & ~standing).any(), "rises")
        with m.If(self.held):
            m.d.sync += self.missed.eq(self.missed | rises)
        with m.Elif(rises | self.trigger):
            m.d.sync += self.triggered.eq(1)

        # It counts down through zero, so that its sign ends the record.
        left = Signal(range(-1, ring.sets_after), init=ring.sets_after - 1)
        with m.If(~self.triggered):
            m.d.sync += left.eq(left.init)
        with m.Elif(left[-1] | ~self.live):
            m.d.sync += self.held.eq(1)
        with m.Elif(self.set_done & writing):
            m.d.sync += left.eq(left - 1)
        with m.If(self.set_done & writing):
            last = place == ring.sets - 1
            following = Mux(last, 0, place + 1) if ring.sets.bit_count() > 1 else place + 1
            m.d.sync += [place.eq(following), wrapped.eq(wrapped | last)]
        with m.If(self.release & self.held | ~self.live & ~self.triggered):
            m.d.sync += Cat(place, wrapped, self.triggered, self.held, self.missed).eq(0)

        bits = (ring.bank_words - 1).bit_length()
        sample_address = Cat(self.channel, place)
        where = Mux(self.held, self.address[:bits], sample_address[:bits])
        words = []
        for k in range(ring.sample_banks):
            enable = self.samples.valid & writing & (sample_address[bits:] == k)
            words.append(
                self._bank(m, platform, ring.bank_words, where, self.samples.payload, enable)
            )
        states = Cat(self.triggered, self.trip, self.states)
        where = Mux(self.held, self.address[: len(place)], place)
        for k in range(ring.state_banks):
            word = states[WORD_BITS * k : WORD_BITS * (k + 1)]
            words.append(self._bank(m, platform, ring.sets, where, word, self.set_done & writing))
        bank = self.address[bits:][: (len(words) - 1).bit_length()]
        m.d.comb += self.word.eq(Array(words)[bank])
        return m

    def _bank(
        self, m: Module, platform: Any, depth: int, address: Value, data: Value, enable: Value
    ) -> Value:
        """A memory with one port. A UP5K has four of this size apart from its block RAMs."""
        if platform and self._ring.bank_words == _SPRAM_WORDS:
            word = Signal(WORD_BITS)
            m.submodules += Instance(
                "SB_SPRAM256KA",
                i_CLOCK=ClockSignal(),
                i_ADDRESS=Cat(address, Const(0, 14))[:14],
                i_DATAIN=Cat(data, Const(0, WORD_BITS))[:WORD_BITS],
                i_WREN=enable,
                i_MASKWREN=Const(0b1111, 4),
                i_CHIPSELECT=1,
                i_STANDBY=0,
                i_SLEEP=0,
                i_POWEROFF=1,  # active low
                o_DATAOUT=word,
            )
            return word[: len(data)]
        memory: Any = Memory(shape=len(data), depth=depth, init=[], attrs={"no_rw_check": "1"})
        m.submodules += memory
        write, read = memory.write_port(), memory.read_port()
        # The banks lie far apart, so each has registers of its own on both sides.
        address, data, enable = (later(m, x, "near") for x in (address, data, enable))
        m.d.comb += [write.addr.eq(address), write.data.eq(data), write.en.eq(enable)]
        m.d.comb += read.addr.eq(address)
        return later(m, read.data, "read")
