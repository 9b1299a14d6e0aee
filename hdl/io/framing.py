"""HDLC-like framing with the 32-bit FCS (RFC 1662), between a UART and packets."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import crc, data, stream  # type: ignore[attr-defined]
from amaranth.lib.wiring import In, Out

from ...model.io.framing import ESCAPE, FCS_BYTES, FLAG, FLIP
from ..component import Component
from .signals import later

#: A byte of a packet, or with `end` the news that there are no more.
TOKEN = data.StructLayout({"byte": 8, "end": 1})


def _fcs(m: Module, byte: Signal, add: Signal) -> tuple[Any, Signal]:
    """A CRC that takes `byte` in the 8 clocks after `add`, and whether it is busy doing so.

    A bit at a time takes a third of the logic of a byte at a time, and a UART is slower still.
    """
    m.submodules.fcs = fcs = crc.catalog.CRC32_ISO_HDLC(data_width=1).create()
    bit = Signal(3)
    busy = Signal()
    m.d.sync += busy.eq(add | (busy & ~bit.all()))
    with m.If(busy):
        m.d.sync += bit.eq(bit + 1)
    m.d.comb += [fcs.data.eq(byte.bit_select(bit, 1)), fcs.valid.eq(busy)]
    return fcs, busy


class DeframerCore(Component):
    """Gives a frame's bytes as they come, with its FCS, and then `end`.

    Nothing may act on them unless `intact` is high with `end`. Bytes must be 12 clocks apart.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(8, always_ready=True)),
                "o": Out(stream.Signature(TOKEN, always_ready=True)),
                "intact": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        byte, add, escaped = Signal(8), Signal(), Signal()
        fcs, _ = _fcs(m, byte, add)
        flag, escape = self.i.payload == FLAG, self.i.payload == ESCAPE
        m.d.sync += self.o.valid.eq(self.i.valid & ~escape)
        with m.If(self.i.valid):
            m.d.sync += byte.eq(self.i.payload ^ Mux(escaped, FLIP, 0))
            m.d.sync += [self.o.payload.end.eq(flag), escaped.eq(escape)]
        m.d.sync += self.intact.eq(later(m, fcs.match_detected, "matches") & ~escaped)
        m.d.comb += [
            self.o.payload.byte.eq(byte),
            add.eq(self.o.valid & ~self.o.payload.end),
            fcs.start.eq(later(m, self.o.valid & self.o.payload.end, "ended")),
        ]
        return m


class FramerCore(Component):
    """Sends each packet as `model.io.framing.frame` does."""

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(TOKEN)), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        byte, add, ending = Signal(8), Signal(), Signal()
        sent = Signal(range(FCS_BYTES + 1))
        fcs, busy = _fcs(m, byte, add)
        special = later(m, Cat(byte == FLAG, byte == ESCAPE).any(), "special")

        def send(state: str, value: Any, then: str) -> None:
            with m.State(state):
                m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(value)]
                with m.If(self.o.ready):
                    m.next = then

        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.sync += [ending.eq(0), sent.eq(0)]
                with m.If(self.i.valid):
                    m.next = "open"
            send("open", FLAG, "fetch")
            with m.State("fetch"):
                with m.If(sent == FCS_BYTES):
                    m.next = "close"
                with m.Elif(ending):
                    m.d.sync += [byte.eq(fcs.crc.word_select(sent[:2], 8)), sent.eq(sent + 1)]
                    m.next = "inspect"
                with m.Else():
                    m.d.comb += self.i.ready.eq(1)
                    m.d.sync += byte.eq(self.i.payload.byte)
                    with m.If(self.i.valid & self.i.payload.end):
                        m.d.sync += ending.eq(1)
                    with m.Elif(self.i.valid):
                        m.d.comb += add.eq(1)
                        m.next = "inspect"
            with m.State("inspect"), m.If(~busy):
                m.next = "choose"
            with m.State("choose"):
                with m.If(special):
                    m.next = "escape"
                with m.Else():
                    m.next = "send"
            send("escape", ESCAPE, "send")
            send("send", byte ^ Mux(special, FLIP, 0), "fetch")
            send("close", FLAG, "idle")
        m.d.comb += fcs.start.eq(later(m, fsm.ongoing("idle"), "resting"))
        return m
