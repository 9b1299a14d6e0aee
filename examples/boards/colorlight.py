"""The Colorlight 5A-75B, v7.0 only. tripcore build --board examples/boards/colorlight.py:BOARD

UNSAFE: J1 to J8 are outputs only, through 5 V buffers. They would damage a 3.3 V input, and
fight any output that is wired to them. So this board has no converter: it replays recordings
and runs the self-test. Other revisions of the board have other pins.
"""

from tripcore.constraints.board import Board

PINS = {"trip_a": 1, "trip_b": 2, "trip_c": 3, "trip_n": 5, "healthy": 6}

BOARD = Board(
    name="colorlight-5a-75b",
    platform="colorlight_5a75b_r7_0.Colorlight_5A75B_R70Platform",
    clock_hz=100_000_000,
    # The UART is on J19, for a 3.3 V adapter. It takes the pins of the LED and the button.
    baud=115_200,
    headers={signal: f"j_1:{pin}" for signal, pin in PINS.items()},
    loader_name="colorlight",
    loader_options=("--cable", "ft232"),  # The board has no programmer: name your JTAG cable.
)
