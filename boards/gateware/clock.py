# amaranth: UnusedElaboratable=no
"""The relay's clock from a board's oscillator, and its reset."""

import itertools
from typing import Any

from amaranth.hdl import ClockDomain, ClockSignal, Elaboratable, Instance, Module, Signal
from amaranth.lib import cdc, io

from ...constraints.board import Board
from ...constraints.parts import BoardError
from ..building.toolchain import ToolchainError

#: iCE40 block RAM reads as zero for about 3 µs after configuration. The margin is Amaranth's.
SETTLING_SECONDS = 15e-6
#: The pin of each package of the UP5K that is the PLL's own pad.
_PLL_PADS = {"SG48": "35", "UWG30": "B3"}
_INTERNAL_OSCILLATORS = ("SB_HFOSC", "SB_LFOSC", "OSCG")


def ice40_dividers(oscillator_hz: int, clock_hz: int) -> dict[str, int]:
    """The parameters of an iCE40's PLL with simple feedback, as `icepll` would give them."""
    for divr, divq in itertools.product(range(16), range(1, 7)):
        detector_hz, vco_hz = oscillator_hz / (divr + 1), clock_hz << divq
        ratio, remainder = divmod(vco_hz * (divr + 1), oscillator_hz)
        in_range = 10e6 <= detector_hz <= 133e6 and 533e6 <= vco_hz <= 1066e6
        if in_range and not remainder and ratio <= 128:
            band = 1 + sum(detector_hz >= mhz * 1e6 for mhz in (17, 26, 44, 66, 101))
            return {"DIVR": divr, "DIVF": ratio - 1, "DIVQ": divq, "FILTER_RANGE": band}
    raise _unreachable(oscillator_hz, clock_hz)


def ecp5_dividers(oscillator_hz: int, clock_hz: int) -> dict[str, int]:
    """The parameters of an `EHXPLLL` fed back from its output, as `ecppll` would give them."""
    output = min(round(600e6 / clock_hz), 128)  # the middle of the VCO's range
    for reference in range(1, 129):
        ratio, remainder = divmod(clock_hz * reference, oscillator_hz)
        in_range = oscillator_hz / reference >= 3.125e6 and 400e6 <= clock_hz * output <= 800e6
        if in_range and not remainder and ratio <= 80:
            dividers = {"CLKI_DIV": reference, "CLKFB_DIV": ratio, "CLKOP_DIV": output}
            return dividers | {"CLKOP_CPHASE": (output - 1) // 2}
    raise _unreachable(oscillator_hz, clock_hz)


def _unreachable(oscillator_hz: int, clock_hz: int) -> ToolchainError:
    return ToolchainError(
        f"the PLL cannot make exactly {clock_hz / 1e6:g} MHz from {oscillator_hz / 1e6:g} MHz"
    )


class PowerOnReset(Elaboratable):
    """`reset` is high until `locked` has been high for `clocks` clocks, and again if it falls."""

    def __init__(self, clocks: int) -> None:
        self._clocks = clocks
        self.locked = Signal()
        self.reset = Signal(init=1, reset_less=True)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        locked = Signal()
        m.submodules.lock = cdc.FFSynchronizer(self.locked, locked)
        waited = Signal(self._clocks.bit_length() + 1, reset_less=True)
        with m.If(~locked):
            m.d.sync += waited.eq(0)
        with m.Elif(~waited[-1]):
            m.d.sync += waited.eq(waited + 1)
        m.d.sync += self.reset.eq(~waited[-1])
        return m


def _oscillator(platform: Any, board: Board) -> tuple[Any, int]:
    """Its port, and its frequency in hertz."""
    name = board.oscillator or platform.default_clk
    clocks = [key for (key, number), x in platform.resources.items() if x.clock and not number]
    if name not in clocks:
        cause = f"the platform has no resource {name!r} with a Clock"
        if name in _INTERNAL_OSCILLATORS:
            cause = (
                f"{name} may be 10% off its frequency, which is too far for sampling and the UART"
            )
        remedy = f"set `oscillator` to {' or '.join(clocks)}" if clocks else "add an oscillator"
        raise BoardError(f"{cause}: {remedy}")
    return platform.request(name, dir="-"), round(platform.lookup(name).clock.frequency)


def add_sync_domain(m: Module, platform: Any, board: Board) -> None:
    """Give `m` a `sync` domain at `clock_hz`, in reset until the PLL and the RAMs are ready."""
    clock_hz = board.clock_hz
    sync: Any = ClockDomain("sync")
    m.domains += sync
    m.submodules.power_on = power_on = PowerOnReset(round(SETTLING_SECONDS * clock_hz))
    m.d.comb += sync.rst.eq(power_on.reset)

    oscillator, oscillator_hz = _oscillator(platform, board)
    clock = ClockSignal("sync")
    ports: dict[str, Any] = {"o_LOCK": power_on.locked}
    if board.device.family == "ice40":
        dividers, pin = ice40_dividers(oscillator_hz, clock_hz), oscillator.io.metadata[0].name
        if pin == _PLL_PADS.get(platform.package.upper(), pin):
            # The PLL's own pad cannot be an ordinary input as well.
            kind, ports["i_PACKAGEPIN"] = "SB_PLL40_PAD", oscillator.io
        else:
            m.submodules.oscillator = buffer = io.Buffer(io.Direction.Input, oscillator)
            kind, ports["i_REFERENCECLK"] = "SB_PLL40_CORE", buffer.i
        ports |= {"o_PLLOUTGLOBAL": clock}
        ports |= {"p_FEEDBACK_PATH": "SIMPLE", "i_RESETB": 1, "i_BYPASS": 0}
    else:
        kind, dividers = "EHXPLLL", ecp5_dividers(oscillator_hz, clock_hz)
        m.submodules.oscillator = buffer = io.Buffer(io.Direction.Input, oscillator)
        ports |= {"i_CLKI": buffer.i, "o_CLKOP": clock, "i_CLKFB": clock}
        ports |= {"p_FEEDBK_PATH": "CLKOP", "p_CLKOP_ENABLE": "ENABLED", "i_RST": 0, "i_STDBY": 0}
        # The loop filter that ecppll sets.
        ports |= {"a_ICP_CURRENT": "12", "a_LPF_RESISTOR": "8"}
        ports |= {"a_MFG_ENABLE_FILTEROPAMP": "1", "a_MFG_GMCREF_SEL": "2"}
    m.submodules.pll = Instance(kind, **ports, **{f"p_{k}": x for k, x in dividers.items()})
