"""Setting up a LAN8720 through its management interface."""

import math
from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from ..component import Component
from ..io.signals import every

CONTROL, STATUS, ADVERTISED, MODES, RESULT = 0, 1, 4, 18, 31
#: In MODES, it replaces what the straps chose, which may be power-down. It acts at a reset.
ALL_CAPABLE, RESET = 0x00E0, 0x8000
#: Offer 100 Mb/s full duplex alone; and negotiate again.
#: A forced mode would leave a switch at half duplex.
OFFER, NEGOTIATE = 0x0101, 0x3300
#: In STATUS, the link is up. In RESULT, negotiation is done, and gave 100 Mb/s full duplex.
LINK_UP, RESULT_MASK, AGREED = 0x0004, 0x101C, 0x1018
_MOST_MDC_HZ = 2e6
#: Each step's register, and what it writes, or None to read.
_STEPS = {
    "find": (MODES, None),
    "wake": (MODES, ALL_CAPABLE),
    "reset": (CONTROL, RESET),
    "wait": (CONTROL, None),
    "offer": (ADVERTISED, OFFER),
    "negotiate": (CONTROL, NEGOTIATE),
    "check": (ADVERTISED, None),
    "link": (STATUS, None),
    "result": (RESULT, None),
}
_AT = {name: number for number, name in enumerate(_STEPS)}


class PhySetup(Component):
    """Resets the PHY, sets its mode and then watches its link. It starts again if the mode is lost.

    It tries the addresses 1 and 0. `mdio_i` must be synchronised, and its pin pulled up.
    """

    def __init__(self, clock_hz: float) -> None:
        self._half = max(math.ceil(clock_hz / _MOST_MDC_HZ / 2), 4)
        outputs = dict.fromkeys(("mdc", "mdio_o", "mdio_oe", "linked"), Out(1))
        super().__init__({"mdio_i": In(1), **outputs})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # A frame is 32 bits of preamble and 32 of its own, after 64 of rest.
        bit, address, word = Signal(7, init=2), Signal(init=1), Signal(16)
        step, frame = Signal(range(len(_STEPS))), Signal(32)
        frames = Array(
            Const(
                0b01 << 30 | (0b10 if x is None else 0b01) << 28 | at << 18 | 0b10 << 16 | (x or 0),
                32,
            )
            for at, x in _STEPS.values()
        )
        # The other bits of MODES are written back as they were read. They hold the address.
        m.d.sync += frame.eq(frames[step] | address << 23 | Mux(step == _AT["wake"], word, 0))
        reading = frame[29]
        with m.If(every(m, self._half, "half")):
            m.d.sync += self.mdc.eq(~self.mdc)
            with m.If(self.mdc):  # The line changes as MDC falls, and is read just before it rises.
                m.d.sync += [
                    bit.eq(bit + 1),
                    self.mdio_o.eq(~bit[5] | frame.bit_select(~bit[:5], 1)),
                ]
                m.d.sync += self.mdio_oe.eq(bit[6] & ~(reading & (bit[:6] >= 46)))
            with m.Elif(bit == 1):
                m.d.sync += step.eq(step + 1)
                with m.If(reading):
                    self._act_on(m, word, step, address)
            with m.Elif(reading):
                m.d.sync += word.eq(Cat(self.mdio_i, word))
        return m

    def _act_on(self, m: Module, word: Any, step: Any, address: Any) -> None:
        def unlinked(next_step: str) -> None:
            m.d.sync += [step.eq(_AT[next_step]), self.linked.eq(0)]

        absent = word.all()
        m.d.sync += address.eq(address ^ absent)
        # A PHY may be silent during its reset, which must not start another.
        with m.If((step == _AT["wait"]) & (word & RESET).any()):
            unlinked("wait")
        with m.Elif(absent | (step == _AT["check"]) & (word != OFFER)):
            unlinked("find")
        with m.Elif((step == _AT["link"]) & (word & LINK_UP == 0)):
            unlinked("check")
        with m.Elif(step == _AT["result"]):
            m.d.sync += [step.eq(_AT["check"]), self.linked.eq(word & RESULT_MASK == AGREED)]
