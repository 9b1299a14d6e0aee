"""Ethernet at 100 Mb/s on RMII: two bits on each clock of 50 MHz."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import In, Out

from ..component import Component

#: A frame is a token for each byte, and then one with `end`. In that one, the lowest bit of `byte`
#: says that the frame is intact.
TOKEN = data.StructLayout({"byte": 8, "end": 1})
_PREAMBLE_DIBITS, _FCS_DIBITS, _GAP_DIBITS = 32, 16, 48


class RmiiReceiver(Component):
    """Gives each frame without its preamble and FCS. One whose byte was not taken is not intact.

    A PHY may toggle `crs_dv` as a frame ends, so only the second half of each nibble counts.
    """

    def __init__(self) -> None:
        super().__init__({"crs_dv": In(1), "rxd": In(2), "o": Out(stream.Signature(TOKEN))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=2).create()
        valid, dibit, place = Signal(), Signal(2), Signal(2)
        m.d.sync += [valid.eq(self.crs_dv), dibit.eq(self.rxd)]
        # Five bytes wait here, as the last four of a frame turn out to be its FCS.
        recent, filled, matched, lost = Signal(40), Signal(4), Signal(), Signal()
        latest, token = Cat(recent[2:], dibit), self.o.payload
        m.d.comb += crc.data.eq(dibit)
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)

        with m.FSM():
            with m.State("idle"), m.If(valid & (dibit == 0b01)):
                m.next = "preamble"
            with m.State("preamble"):
                m.d.comb += crc.start.eq(1)
                m.d.sync += Cat(place, filled, lost).eq(0)
                with m.If(~valid):
                    m.next = "idle"
                with m.Elif(dibit == 0b11):
                    m.next = "frame"
            with m.State("frame"):
                m.d.comb += crc.valid.eq(1)
                m.d.sync += [place.eq(place + 1), recent.eq(latest)]
                with m.If(place == 0):
                    m.d.sync += matched.eq(crc.match_detected)
                with m.If(place[0] & ~valid):
                    m.next = "end"
                with m.Elif(place == 3):
                    m.d.sync += filled.eq(Cat(1, filled))
                    with m.If(filled[-1] & self.o.valid):
                        m.d.sync += lost.eq(1)
                    with m.Elif(filled[-1]):
                        m.d.sync += [token.eq(latest[:8]), self.o.valid.eq(1)]
            with m.State("end"), m.If(~self.o.valid):
                m.d.sync += [token.byte.eq(matched & ~lost), token.end.eq(1), self.o.valid.eq(1)]
                m.next = "idle"
        return m


class RmiiTransmitter(Component):
    """Sends each frame with its preamble, FCS and gap. Once begun, its bytes must keep up."""

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(TOKEN)), "tx_en": Out(1), "txd": Out(2)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=2).create()
        count, byte, token = (
            Signal(range(_GAP_DIBITS + _PREAMBLE_DIBITS)),
            Signal(8),
            self.i.payload,
        )
        m.d.sync += [count.eq(count + 1), self.tx_en.eq(1)]
        m.d.comb += crc.data.eq(byte)

        def after(dibits: int, state: str) -> None:
            with m.If(count == dibits - 1):
                m.d.sync += count.eq(0)
                m.next = state

        with m.FSM():
            with m.State("idle"):
                m.d.sync += [self.tx_en.eq(0), count.eq(0)]
                with m.If(self.i.valid):
                    m.next = "preamble"
            with m.State("preamble"):
                last = count == _PREAMBLE_DIBITS - 1
                m.d.comb += [crc.start.eq(1), self.i.ready.eq(last)]
                m.d.sync += [self.txd.eq(Cat(1, last)), byte.eq(token.byte)]
                after(_PREAMBLE_DIBITS, "frame")
            with m.State("frame"):
                m.d.comb += [crc.valid.eq(1), self.i.ready.eq(count[:2].all())]
                m.d.sync += [self.txd.eq(byte), byte.eq(byte >> 2)]
                with m.If(count[:2].all()):
                    m.d.sync += [byte.eq(token.byte), count.eq(0)]
                    with m.If(token.end):
                        m.next = "fcs"
            with m.State("fcs"):
                m.d.sync += self.txd.eq(crc.crc.word_select(count[:4], 2))
                after(_FCS_DIBITS, "gap")
            with m.State("gap"):
                m.d.sync += [self.tx_en.eq(0), self.txd.eq(0)]
                after(_GAP_DIBITS, "idle")
        return m
