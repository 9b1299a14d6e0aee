"""Setting up a LAN8720 through its management interface."""

import math
from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Signal
from amaranth.lib.wiring import In, Out

from ..component import Component
from ..io.signals import every

CONTROL, ADVERTISED, STATUS = 0, 4, 31
#: Offer 100 Mb/s full duplex alone; and negotiate again.
#: A forced mode would leave a switch at half duplex.
OFFER, NEGOTIATE = 0x0101, 0x3300
#: In STATUS: negotiation is done, and gave 100 Mb/s full duplex.
LINK_MASK, LINKED = 0x101C, 0x1018
_MOST_MDC_HZ = 2e6
#: Each step's register, and what it writes, or None to read.
_STEPS = ((ADVERTISED, None), (ADVERTISED, OFFER), (CONTROL, NEGOTIATE), (STATUS, None))


class PhySetup(Component):
    """Reads the PHY's mode for ever, and sets it whenever it is wrong. The PHY's straps may be.

    It tries the addresses 1 and 0. `mdio_i` must be synchronised, and its pin pulled up.
    """

    def __init__(self, clock_hz: float) -> None:
        self._half = max(math.ceil(clock_hz / _MOST_MDC_HZ / 2), 4)
        outputs = dict.fromkeys(("mdc", "mdio_o", "mdio_oe", "linked"), Out(1))
        super().__init__({"mdio_i": In(1), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # A frame is 32 bits of preamble and 32 of its own, after 64 of rest.
        bit, step, address, word = Signal(7), Signal(2), Signal(init=1), Signal(16)
        frames = Array(
            Const(
                0b01 << 30 | (0b10 if x is None else 0b01) << 28 | at << 18 | 0b10 << 16 | (x or 0),
                32,
            )
            for at, x in _STEPS
        )
        frame, reading = Signal(32), (step == 0) | (step == 3)
        m.d.sync += frame.eq(frames[step] | address << 23)
        with m.If(every(m, self._half, "half")):
            m.d.sync += self.mdc.eq(~self.mdc)
            with m.If(self.mdc):  # The line changes as MDC falls, and is read just before it rises.
                m.d.sync += [
                    bit.eq(bit + 1),
                    self.mdio_o.eq(~bit[5] | frame.bit_select(~bit[:5], 1)),
                ]
                m.d.sync += self.mdio_oe.eq(bit[6] & ~(reading & (bit[:6] >= 46)))
            with m.Elif(bit != 1):
                m.d.sync += word.eq(Cat(self.mdio_i, word))
            with m.Elif(step == 0):
                m.d.sync += step.eq(1)
                with m.If(word == OFFER):
                    m.d.sync += step.eq(3)
                with m.Elif(word.all()):
                    m.d.sync += [step.eq(0), address.eq(~address), self.linked.eq(0)]
            with m.Else():
                m.d.sync += [
                    step.eq(step + 1),
                    self.linked.eq(reading & (word & LINK_MASK == LINKED)),
                ]
        return m
