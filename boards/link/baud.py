"""Looking for a board's baud rate."""

from collections.abc import Generator
from typing import Any

from ...constraints.board import BAUDS
from ...constraints.boards import BOARDS


def search_bauds(line: Any) -> Generator[None, None, None]:
    """Each step sets a serial port to the next rate that its adapter has, round and round."""
    rates = list(dict.fromkeys([*BAUDS, *(board.baud for board in BOARDS.values())]))
    while rates:
        rate = rates.pop(0)
        try:
            line.baudrate = rate
        except Exception:  # Its class depends on the system. A dead line fails at the next write.
            continue
        rates.append(rate)
        yield
