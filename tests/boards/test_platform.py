# amaranth: UnusedElaboratable=no
import json
import re

import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from tripcore.boards.building import toolchain
from tripcore.boards.building.build import synthesise
from tripcore.boards.gateware.platform import Unconnected, sources
from tripcore.constraints.boards import BOARDS
from tripcore.hdl.bus.port import PHY_PINS


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_every_signal_has_a_pin_of_its_own_and_inputs_are_pulled_up(board):
    made = sources(board, Unconnected())
    pins = dict(re.findall(r'(?:set_io|LOCATE COMP) "?(\w+)"? (?:SITE ")?(\w+)', made.pins))
    listed = len(board.headers) + len(board.leds) + len(board.held_high)
    assert len(set(pins.values())) == len(pins) == listed + 4  # the clock, rx, tx and the button
    if board.device.family == "ecp5":
        pulled = re.findall(r'"(\w+)_0__io".* PULLMODE=UP', made.pins)
    else:
        cells = re.findall(r"SB_IO #.*?;", made.verilog, re.DOTALL)
        pulled = [re.search(r"PIN\((\w+?)_0", c)[1] for c in cells if ".PULLUP(" in c]
    assert {"adc_select", "adc_busy", "adc_dout"} <= set(pulled)
    assert not [name for name in pulled if name.startswith("trip")]


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_the_clock_and_the_usb_bridge_both_make_the_baud_rate_exactly(board):
    assert board.clock_hz % board.baud == 0
    # An FTDI divides 3 MHz by 1, by 1.5, or by eighths from 2 up.
    eighths, remainder = divmod(8 * 3_000_000, board.baud)
    assert remainder == 0 and (eighths in (8, 12) or eighths >= 16)


def test_the_esp32_s_gpio0_is_high_on_every_revision_of_the_ulx3s():
    pins = sources(BOARDS["ulx3s-25f"], Unconnected()).pins
    assert 'SITE "L2"' in pins and 'SITE "F1"' in pins


class Loopback(wiring.Component):
    def __init__(self):
        super().__init__(dict(Unconnected().signature.members) | PHY_PINS)

    def elaborate(self, platform):
        m = Module()
        m.d.rmii += [self.txd.eq(~self.rxd), self.tx_en.eq(self.crs_dv)]
        m.d.sync += [self.mdc.eq(~self.mdc), self.mdio_o.eq(self.mdio_i), self.mdio_oe.eq(self.mdc)]
        return m


@pytest.mark.slow
def test_the_rmii_s_registers_are_placed_in_the_pads(tmp_path):
    board = BOARDS["ulx3s-25f"]
    synthesise(board, Loopback(), tmp_path)
    options = [*toolchain.pin_options(board.device, "pins.lpf"), "--write", "routed.json"]
    toolchain.place_and_route(board.device, tmp_path, options=options)
    assert toolchain.pack(board.device, tmp_path)
    (routed,) = json.loads((tmp_path / "routed.json").read_text())["modules"].values()
    pads = [x for x in routed["cells"].values() if x["type"].endswith("IOLOGIC")]
    assert [x["parameters"]["MODE"] for x in pads] == ["IREG_OREG"] * 6
    used = [port for x in pads for port in ("INFF", "TXDATA0") if x["connections"].get(port)]
    assert sorted(used) == ["INFF"] * 3 + ["TXDATA0"] * 3
