"""Program a board with what `tripcore build` wrote, through openFPGALoader or iceprog."""

import argparse
import shlex
import sys
from pathlib import Path

from ...boards.building.flash import FlashError, bitstream_name, flash, programmer
from ...constraints.boards import board_option
from . import board_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    board_options.add_board(parser)
    parser.add_argument(
        "bitstream",
        nargs="?",
        type=Path,
        metavar="PATH",
        help="a bitstream, or the folder it was built in (default: build/BOARD)",
    )
    parser.add_argument(
        "--persistent",
        action="store_true",
        help="write an ECP5 board's flash, so that the relay outlasts the power. "
        "An iCE40 board's is always written",
    )


def run(args: argparse.Namespace) -> int:
    board = board_options.board(args)
    programmer(board)  # Say what to install before sending anyone off to build.
    path = args.bitstream or Path("build", board.name)
    if path.is_dir() or not (path.suffix or path.exists()):
        path /= bitstream_name(board)
    if not path.exists():
        build = ["tripcore", "build", "--board", board_option(board), "-o", str(path.parent)]
        raise FlashError(f"there is no {path}: make it with `{shlex.join(build)}`")
    print(f"{board.name}: programming", file=sys.stderr)
    flash(board, path, persistent=args.persistent)
    print(f"programmed {board.name} with {path}")
    return 0
