# amaranth: UnusedElaboratable=no
import re

import pytest
from tripcore.boards.gateware.platform import Unconnected, sources
from tripcore.constraints.boards import BOARDS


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
