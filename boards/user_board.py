"""A user's own board, named as `FILE.py:NAME`, with every mistake found before any work."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..common.user_code import load
from ..constraints.board import BAUDS, Board, Budget
from ..constraints.boards import BOARDS
from ..constraints.devices import Device
from ..constraints.parts import BoardError
from .building.toolchain import ToolchainError
from .gateware.platform import check_wiring

#: It becomes the name of files, and of the station in a record.
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,31}")


def load_board(reference: str) -> Board:
    """This runs the user's code, so `reference` must never come from a file or from a board."""
    board = load(reference)
    if not isinstance(board, Board):
        raise BoardError(f"{reference} is not a tripcore.constraints.board.Board")
    if board in BOARDS.values():
        return board
    try:
        _check_fields(board)
        check_wiring(board)
    except (BoardError, ToolchainError) as error:
        raise BoardError(f"{reference}: {error}") from None
    return replace(board, reference=reference)


def _check_fields(board: Board) -> None:
    def count(x: Any, least: int = 1) -> bool:
        return type(x) is int and x >= least

    def words(x: Any) -> bool:
        return isinstance(x, tuple | list) and all(isinstance(y, str) and y.strip() for y in x)

    def pins(x: Any) -> bool:
        return isinstance(x, Mapping) and words([*x, *x.values()])

    rules = {
        "name": (
            isinstance(board.name, str) and _NAME.fullmatch(board.name),
            "at most 32 letters, digits and signs of `_.+-`",
        ),
        "device": (isinstance(board.device, Device), "a Device"),
        "budget": (isinstance(board.budget, Budget), "a Budget"),
        "clock_hz": (count(board.clock_hz), "a whole number, as in 24_000_000"),
        "baud": (
            count(board.baud) and board.baud in BAUDS,
            f"a rate that the host tries ({', '.join(map(str, sorted(BAUDS)))})",
        ),
        "record_sets": (count(board.record_sets), "a whole number from 1 up"),
        "button": (board.button is None or count(board.button, 0), "a resource's number or None"),
        "leds": (isinstance(board.leds, Mapping), "a dictionary"),
    }
    for name in ("oscillator", "loader_name"):
        rules[name] = (getattr(board, name) is None or words([getattr(board, name)]), "a string")
    for name in ("headers", "uart", "phy"):
        given = getattr(board, name)
        rules[name] = (pins(given) or (given is None and name != "headers"), "pins, as strings")
    for name in ("extra_resources", "held_high", "loader_options"):
        rules[name] = (words(getattr(board, name)), "a tuple of strings")
    for name, (right, wanted) in rules.items():
        if not right:
            raise BoardError(f"{name} must be {wanted}, not {getattr(board, name)!r}")
    if board.name.lower() in BOARDS:  # The two would share a bitstream's path, with other pins.
        raise BoardError(f"{board.name} is the name of one of tripcore's boards: choose another")
