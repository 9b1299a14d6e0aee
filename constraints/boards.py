"""The boards that the relay is built for."""

from .board import Board
from .icebreaker import ICEBREAKER
from .ulx3s import ULX3S_12F, ULX3S_25F, ULX3S_85F

__all__ = ["BOARDS", "Board"]

BOARDS: dict[str, Board] = {
    board.name: board for board in (ICEBREAKER, ULX3S_12F, ULX3S_25F, ULX3S_85F)
}
