# amaranth: UnusedElaboratable=no
"""A relay joined to a board's clock, UART, headers, LEDs and button."""

import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from amaranth.build import Attrs, Clock, Pins, Resource, Subsignal
from amaranth.build.res import ResourceError
from amaranth.hdl import ClockDomain, Elaboratable, Fragment, Module, ResetSignal
from amaranth.lib import cdc, io, wiring

from ...constraints.boards import Board
from ...constraints.parts import PARTS, BoardError, check_multipliers, new_platform, part_of
from ...hdl.component import Component
from .clock import add_sync_domain

TOP = "top"
_ADC_OUTPUTS = ("adc_convst", "adc_cs_n", "adc_sclk", "adc_reset")
_OUTPUTS = (*_ADC_OUTPUTS, "txd", "tx_en", "mdc", "healthy")
_TRIPS = ("trip_a", "trip_b", "trip_c", "trip_n")
#: Every input is pulled up, since an iCE40 cannot pull down. So an absent ADC is for ever busy,
#: and `adc_select` is active low: it takes a jumper to ground.
_INPUTS = ("adc_busy", "adc_dout", "adc_select")
#: These have their registers in the pads, so that their timing is the same with every placement.
_RMII = ("txd", "tx_en", "rxd", "crs_dv")
_PHY = (*_RMII, "phy_clock", "mdio", "mdc")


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
    """The board's Amaranth platform, with a resource for each pin that the board names."""
    platform, family = new_platform(board.platform), _FAMILIES[board.device.family]
    _check_device(board, platform)
    _check_signals(board)

    def pins(signal: str, place: str, direction: Any) -> list[Any]:
        if len(place.split()) != (width := 2 if signal in ("txd", "rxd") else 1):
            raise BoardError(f"{signal} takes {width} of the pins, not {place!r}")
        made = Pins(place, dir=direction, invert=signal == "adc_select")
        # Pulled down at power-on, a PHY's receiving pins would strap it to 10 Mb/s.
        attributes = family.output | (family.pulled_up if direction != "o" else {})
        return [made, *[Clock(50e6)] * (signal == "phy_clock"), Attrs(**attributes)]

    def add(name: str, *parts: Any, number: int = 0) -> None:
        platform.resources[name, number] = Resource(name, number, *parts)

    for extra in board.extra_resources:
        if not hasattr(platform, extra):
            raise BoardError(f"the platform has no {extra!r}, which extra_resources names")
        platform.add_resources(getattr(platform, extra))
    for signal, place in {**board.headers, **(board.phy or {})}.items():
        direction = "o" if signal in (*_OUTPUTS, *_TRIPS) else "io" if signal == "mdio" else "i"
        add(signal, *pins(signal, place, direction))
    if uart := board.uart:
        add("uart", *(Subsignal(x, *pins(x, uart[x], to)) for x, to in (("rx", "i"), ("tx", "o"))))
    for number, place in enumerate(board.held_high):
        if "." not in place:
            add("held_high", *pins("held_high", place, "o"), number=number)
    return platform


def _check_device(board: Board, platform: Any) -> None:
    check_multipliers(platform)
    if getattr(platform, "device", None) in PARTS:
        own, stated = (x.part[:3] for x in (part_of(platform)[0], board.device))
        if {word.lower() for word in own} - {word.lower() for word in board.device.part}:
            message = f"{board.name} is built for {' '.join(stated)}, but its platform has "
            warnings.warn(f"{message}{' '.join(own)}: leave out `device`", stacklevel=1)
    elif not hasattr(platform, "resources"):
        raise BoardError(f"{type(platform).__name__} is not an Amaranth platform")


def _check_signals(board: Board) -> None:
    def check(
        field: str, given: Mapping[str, Any], needed: Collection[str], *optional: str
    ) -> None:
        if unknown := [name for name in given if name not in (*needed, *optional)]:
            known = ", ".join(dict.fromkeys([*needed, *optional]))
            raise BoardError(f"{field} has {unknown[0]!r}, which is not one of {known}")
        if missing := [name for name in needed if name not in given]:
            raise BoardError(f"{field} lacks {', '.join(missing)}")

    converter, needed = (*_ADC_OUTPUTS, *_INPUTS), [*_TRIPS, "healthy"]
    if board.headers.keys() & (set(converter) - {"adc_select"}):
        needed += converter
    elif board.phy:
        needed.append("adc_select")
    check("headers", board.headers, needed, *converter)
    check("leds", board.leds, (), "trip", *_TRIPS, *_OUTPUTS)
    if board.uart is not None:
        check("uart", board.uart, ("rx", "tx"))
    if board.phy:
        check("phy", board.phy, _PHY)


class Unconnected(Component):
    """The ports of a relay, and nothing behind them."""

    def __init__(self) -> None:
        members = dict.fromkeys(("rx", "button", *_INPUTS), wiring.In(1))
        members |= dict.fromkeys(("tx", *_ADC_OUTPUTS, "healthy"), wiring.Out(1))
        super().__init__(members | {"trip": wiring.Out(4)})

    def elaborate(self, platform: Any) -> Module:
        return Module()


def check_wiring(board: Board) -> None:
    """Raise at once what `sources` would raise of the board's clock and pins."""
    platform = platform_of(board)
    Fragment.get(_Wired(board, Unconnected()), platform)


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
        add_sync_domain(m, platform, board)

        @cache
        def request(name: str, number: int) -> Any:
            if (name, number) not in platform.resources:
                remedy = {"uart": ": give the board its `uart` pins"}.get(name, "")
                raise BoardError(f"the platform has no {name} {number}{remedy}")
            try:
                return platform.request(name, number, dir="-")
            except ResourceError as error:
                raise BoardError(str(error)) from None
            except NameError as error:
                pin = str(error).split()[-1]
                raise BoardError(f"the platform has no connector pin {pin}, for {name}") from None

        driven: list[io.SingleEndedPort] = []

        def drive(place: str, value: Any) -> None:
            """`place` is `resource_number.subsignal`, with or without the number or subsignal."""
            resource, _, subsignal = place.partition(".")
            name, number = resource, 0
            if (name, 0) not in platform.resources and (x := re.fullmatch(r"(.+)_(\d+)", name)):
                name, number = x[1], int(x[2])
            port = request(name, number)
            port = getattr(port, subsignal, None) if subsignal else port
            if not isinstance(port, io.SingleEndedPort) or port.direction == io.Direction.Input:
                raise BoardError(f"{place} is not an output of the platform")
            if port in driven:
                raise BoardError(f"{place} is used twice")
            driven.append(port)
            m.d.comb += buffer("o", port, place).o.eq(value)

        def buffer(direction: Any, port: Any, signal: str = "") -> Any:
            domain = {f"{direction}_domain": "rmii"}
            made = (
                io.FFBuffer(direction, port, **domain)
                if signal in _RMII
                else io.Buffer(direction, port)
            )
            m.submodules[f"{port.io.name}_buffer"] = made
            return made

        uart = request("uart", 0)
        m.d.comb += relay.rx.eq(buffer("i", uart.rx).i)
        drive("uart.tx", relay.tx)
        if board.button is not None:
            m.d.comb += relay.button.eq(buffer("i", request("button", board.button)).i)
        # An input with no pin is 0, so a board with no `adc_select` never waits for a converter.
        absent = {*_ADC_OUTPUTS, *_INPUTS} - board.headers.keys()
        ports = set(relay.signature.members) - absent
        inputs = (name for name in (*_INPUTS, "rxd", "crs_dv") if name in ports)
        m.d.comb += [getattr(relay, x).eq(buffer("i", request(x, 0), x).i) for x in inputs]
        if "mdio_i" in ports:
            rmii: Any = ClockDomain("rmii")
            m.domains += rmii
            m.submodules.rmii_reset = cdc.ResetSynchronizer(ResetSignal("sync"), domain="rmii")
            mdio = buffer("io", request("mdio", 0))
            m.d.comb += [
                rmii.clk.eq(buffer("i", request("phy_clock", 0)).i),
                relay.mdio_i.eq(mdio.i),
            ]
            m.d.comb += [mdio.o.eq(relay.mdio_o), mdio.oe.eq(relay.mdio_oe)]

        outputs = {name: getattr(relay, name) for name in _OUTPUTS if name in ports}
        outputs |= {name: relay.trip[k] for k, name in enumerate(_TRIPS)}
        for name, value in outputs.items():
            drive(name, value)
        outputs["trip"] = relay.trip.any()
        for name, led in board.leds.items():
            drive(led if isinstance(led, str) else f"led_{led}", outputs.get(name, 0))
        for number, place in enumerate(board.held_high):
            drive(place if "." in place else f"held_high_{number}", 1)
        return m
