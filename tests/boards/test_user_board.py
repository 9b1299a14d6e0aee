"""A board of one's own: what is made of its description, and what is refused."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth_boards.icebreaker import ICEBreakerPlatform
from tripcore.boards.design import Design
from tripcore.boards.gateware.platform import Unconnected, check_wiring, sources
from tripcore.boards.user_board import load_board
from tripcore.constraints.boards import BOARDS
from tripcore.constraints.parts import PARTS, BoardError, new_platform, part_of

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
EXAMPLES = Path(__file__).parents[2] / "examples/boards"


def example(name):
    return load_board(f"{EXAMPLES / name}.py:BOARD")


def pins_of(made):
    return dict(re.findall(r'(?:set_io|LOCATE COMP) "?(\w+?)__io"? (?:SITE ")?(\w+)', made.pins))


# The pins are read from amaranth-boards' files, and the UPduino's UART from its maker's.
@pytest.mark.parametrize(
    ("name", "part", "count", "some"),
    [
        (
            "upduino",
            "--up5k --package sg48",
            16,
            {"clk12_0": "20", "uart_0__rx": "15", "uart_0__tx": "14", "held_high_0": "16"},
        ),
        (
            "colorlight",
            "--25k --package CABGA256 --speed 6",
            8,
            {"clk25_0": "P6", "uart_0__rx": "M13", "trip_a_0": "F3", "healthy_0": "H3"},
        ),
        (
            "ecpix5",
            "--um5g-85k --package CABGA554 --speed 8",
            17,
            {"uart_0__tx": "R24", "adc_select_0": "W26", "trip_n_0": "V21", "rgb_led_1__g": "W21"},
        ),
        (
            "orangecrab",
            "--25k --package CSFBGA285 --speed 8",
            18,
            {"uart_0__rx": "N17", "uart_0__tx": "M18", "button_0": "J17", "rgb_led_0__g": "M3"},
        ),
    ],
)
def test_an_example_has_its_part_and_its_pins(name, part, count, some):
    board = example(name)
    pins = pins_of(sources(board, Unconnected()))
    assert " ".join(board.device.part) == part
    assert len(set(pins.values())) == len(pins) == count
    assert some.items() <= pins.items()


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_the_platform_gives_what_our_boards_state(board):
    assert part_of(new_platform(board.platform)) == (board.device, board.budget)


def test_every_part_has_the_name_that_amaranth_gives_nextpnr():
    known = new_platform("ecpix5.ECPIX545Platform")._nextpnr_device_options
    known = known | ICEBreakerPlatform._nextpnr_device_options
    assert [name for name, part in PARTS.items() if known[name] != f"--{part.name}"] == []


def test_a_copy_with_another_platform_has_that_part_and_keeps_what_was_stated():
    board = example("ecpix5")
    smaller = replace(board, platform="ecpix5.ECPIX545Platform")
    assert (smaller.device.part[0], smaller.budget.dsps) == ("--um5g-45k", 72)
    limited = replace(board, budget=replace(board.budget, luts=9000))
    assert replace(limited, platform=smaller.platform).budget.luts == 9000
    with pytest.warns(UserWarning, match="built for --25k .* its platform has --85k"):
        check_wiring(replace(BOARDS["ulx3s-25f"], platform="ulx3s.ULX3S_85F_Platform"))


def test_an_ice40_takes_its_oscillator_from_the_pad_of_the_pll_or_from_any_pin():
    assert "SB_PLL40_PAD" in sources(BOARDS["icebreaker"], Unconnected()).verilog
    assert "SB_PLL40_CORE" in sources(example("upduino"), Unconnected()).verilog


def test_the_boards_of_the_manual_are_accepted(tmp_path):
    page = (EXAMPLES.parents[1] / "docs/boards.md").read_text("utf-8")
    found = {}
    for k, block in enumerate(re.findall(r"```python\n(.*?)```", page, re.DOTALL)):
        (tmp_path / f"bay{k}.py").write_text(block)
        board = load_board(f"{tmp_path}/bay{k}.py:BOARD")
        found[board.name] = board.device.part[0]
    assert found == {"bay-7": "--um5g-45k", "bay-8": "--up5k"}


def test_a_part_with_no_multipliers_is_refused_though_its_device_is_stated():
    with pytest.raises(BoardError, match="iCE40HX1K has no multipliers"):
        check_wiring(replace(BOARDS["icebreaker"], platform="icestick.ICEStickPlatform"))


@pytest.mark.parametrize("name", ["upduino", "ecpix5"])
@pytest.mark.parametrize("record_sets", [1, 1024, 3000, 100_000])
@pytest.mark.parametrize("n", [24, 256])
def test_every_set_of_a_record_has_memory_that_the_link_can_address(name, record_sets, n):
    ring = Design.of(replace(example(name), record_sets=record_sets), samples_per_cycle=n).ring
    assert ring.sample_banks * ring.bank_words == 8 * ring.sets > 0
    assert ring.sets <= ring.bank_words  # for its states
    assert (ring.sample_banks + ring.state_banks) * ring.bank_words <= 1 << 16
