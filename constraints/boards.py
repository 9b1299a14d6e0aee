"""The boards that the relay is built for."""

from .board import Board
from .icebreaker import ICEBREAKER
from .ulx3s import ULX3S_12F, ULX3S_25F, ULX3S_85F

__all__ = ["ANY_FILE", "BOARDS", "KNOWN_TO_EVERY_HOST", "Board", "board_option"]

#: Any other board tells a host its limits. So add a new board to `BOARDS`, and not to these.
KNOWN_TO_EVERY_HOST = (ICEBREAKER, ULX3S_12F, ULX3S_25F, ULX3S_85F)
BOARDS: dict[str, Board] = {board.name: board for board in KNOWN_TO_EVERY_HOST}
#: In a command, it stands for a user's board whose file is not known.
ANY_FILE = "FILE.py:NAME"


def board_option(board: Board) -> str:
    """What names `board` after `--board`."""
    return board.reference or (board.name if BOARDS.get(board.name) == board else ANY_FILE)
