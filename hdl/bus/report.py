"""The page that tells a host which stream is followed, and why samples were not used."""

from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ...model.bus.causes import COUNT_BITS, WORDS_AT, Cause
from ..component import Component
from ..io.signals import later

#: What can be the reason without a stream, and with one. Of two at once, the later counts.
_OF_A_FRAME = (Cause.OTHER_STREAM, Cause.SIMULATION, Cause.FORMAT, Cause.FRAME_CHECK)
_OF_THE_STREAM = (Cause.SILENCE, Cause.QUALITY, Cause.RATE, Cause.CONF_REV)


class Reporter(Component):
    """Counts the strobes on `causes`. `byte` is that of a `Report` at `address`, within 4 clocks.

    Addresses must come in order, as each word is held for its four bytes. `kept` and the next
    three inputs are `Identity`'s.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "causes": In(len(Cause)),
                **dict.fromkeys(("kept", "name_size", "marks"), In(8)),
                **dict.fromkeys(("following", "simulated"), In(1)),
                "address": In(WORDS_AT.bit_length()),
                "byte": Out(8),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, reason = Module(), Signal(8)
        counts = [Signal(COUNT_BITS, name=cause.name.lower()) for cause in Cause]
        for strobe, count in zip(self.causes, counts, strict=True):
            with m.If(strobe & ~count.all()):
                m.d.sync += count.eq(count + 1)
        for cause in (*_OF_A_FRAME, *_OF_THE_STREAM):
            with m.If(self.causes[cause] & (self.following == (cause in _OF_THE_STREAM))):
                m.d.sync += reason.eq(cause + 1)

        state = Cat(self.following, self.simulated, Const(0, 6), self.name_size, self.marks, reason)
        word, number = Signal(32), self.address[2:]
        with m.If(number != later(m, number, "number")):
            m.d.sync += word.eq(Array([state, *counts])[number[:4]])
        m.d.sync += self.byte.eq(
            Mux(self.address[-1], word.word_select(self.address[:2], 8), self.kept)
        )
        return m
