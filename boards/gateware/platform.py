# amaranth: UnusedElaboratable=no
"""A relay joined to a board's clock, UART, headers, LEDs and button."""

import importlib
from dataclasses import dataclass
from typing import Any

from amaranth.build import Attrs, Clock, Pins, Resource
from amaranth.hdl import ClockDomain, Elaboratable, Module, ResetSignal
from amaranth.lib import cdc, io

from ...constraints.boards import Board
from .clock import add_sync_domain

TOP = "top"
_OUTPUTS = ("adc_convst", "adc_cs_n", "adc_sclk", "adc_reset", "txd", "tx_en", "mdc", "healthy")
#: Every input is pulled up, since an iCE40 cannot pull down. So an absent ADC is for ever busy,
#: and `adc_select` is active low: it takes a jumper to ground.
_INPUTS = ("adc_busy", "adc_dout", "adc_select")


@dataclass(frozen=True)
class _Family:
    pins_suffix: str
    output: dict[str, Any]
    pulled_up: dict[str, Any]


_FAMILIES = {
    "ice40": _Family(".pcf", {"IO_STANDARD": "SB_LVCMOS"}, {"PULLUP": 1}),
    "ecp5": _Family(".lpf", {"IO_TYPE": "LVCMOS33"}, {"PULLMODE": "UP"}),
}


@dataclass(frozen=True)
class Sources:
    """What the tools are given: module `TOP` as Verilog, and its pin constraints."""

    verilog: str
    pins: str


def pins_suffix(board: Board) -> str:
    return _FAMILIES[board.device.family].pins_suffix


def platform_of(board: Board) -> Any:
    """The board's Amaranth platform, with a resource for each of its `headers`."""
    module, _, name = board.platform.rpartition(".")
    platform = getattr(importlib.import_module(f"amaranth_boards.{module}"), name)()
    for extra in board.extra_resources:
        platform.add_resources(getattr(platform, extra))
    family = _FAMILIES[board.device.family]
    for signal, place in board.headers.items():
        direction: Any = "i" if signal in _INPUTS else "o"
        pins = Pins(place, dir=direction, invert=signal == "adc_select")
        attributes = family.output | (family.pulled_up if signal in _INPUTS else {})
        platform.add_resources([Resource(signal, 0, pins, Attrs(**attributes))])
    for signal, place in (board.phy or {}).items():
        direction = {"mdio": "io", "txd": "o", "tx_en": "o", "mdc": "o"}.get(signal, "i")
        # Pulled down at power-on, the receiving pins would strap the PHY to 10 Mb/s.
        attributes = family.output | (family.pulled_up if direction != "o" else {})
        clock = [Clock(50e6)] * (signal == "phy_clock")
        platform.add_resources(
            [Resource(signal, 0, Pins(place, dir=direction), *clock, Attrs(**attributes))]
        )
    return platform


def sources(board: Board, relay: Any) -> Sources:
    """The sources of `board` with `relay`, which has the ports of a `RelayTop`, on it."""
    # Not RTLIL, from which Yosys ignores `no_rw_check` and adds bypass logic to every block RAM.
    plan = platform_of(board).prepare(_Wired(board, relay), TOP, emit_src=False, debug_verilog=True)
    return Sources(plan.files[f"{TOP}.debug.v"], plan.files[TOP + pins_suffix(board)])


class _Wired(Elaboratable):
    def __init__(self, board: Board, relay: Any) -> None:
        self._board, self._relay = board, relay

    def elaborate(self, platform: Any) -> Module:
        m, board = Module(), self._board
        m.submodules.relay = relay = self._relay
        add_sync_domain(m, platform, board.device.family, board.clock_hz)

        def request(name: str, number: int = 0) -> Any:
            return platform.request(name, number, dir="-")

        def buffer(direction: Any, port: Any) -> Any:
            m.submodules[f"{port.io.name}_buffer"] = made = io.Buffer(direction, port)
            return made

        uart = request("uart")
        m.d.comb += [
            relay.rx.eq(buffer("i", uart.rx).i),
            buffer("o", uart.tx).o.eq(relay.tx),
            relay.button.eq(buffer("i", request("button", board.button)).i),
        ]
        ports = relay.signature.members
        inputs = (name for name in (*_INPUTS, "rxd", "crs_dv") if name in ports)
        m.d.comb += [getattr(relay, name).eq(buffer("i", request(name)).i) for name in inputs]
        if "mdio_i" in ports:
            rmii: Any = ClockDomain("rmii")
            m.domains += rmii
            m.submodules.rmii_reset = cdc.ResetSynchronizer(ResetSignal("sync"), domain="rmii")
            mdio = buffer("io", request("mdio"))
            m.d.comb += [rmii.clk.eq(buffer("i", request("phy_clock")).i), relay.mdio_i.eq(mdio.i)]
            m.d.comb += [mdio.o.eq(relay.mdio_o), mdio.oe.eq(relay.mdio_oe)]

        outputs = {name: getattr(relay, name) for name in _OUTPUTS if name in ports}
        outputs |= {f"trip_{phase}": relay.trip[k] for k, phase in enumerate("abcn")}
        m.d.comb += [buffer("o", request(name)).o.eq(value) for name, value in outputs.items()]
        outputs["trip"] = relay.trip.any()
        for name, number in board.leds.items():
            m.d.comb += buffer("o", request("led", number)).o.eq(outputs[name])
        for resource, subsignal in (name.split(".") for name in board.held_high):
            m.d.comb += buffer("o", getattr(request(resource), subsignal)).o.eq(1)
        return m
