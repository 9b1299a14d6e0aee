"""The options that name a board, and say what is built for it."""

import argparse
from typing import TYPE_CHECKING

from ...common.user_code import names_code
from ...constraints.boards import ANY_FILE, BOARDS, Board
from .. import options

if TYPE_CHECKING:
    from ...boards.design import Design


class _BoardChoices(list[str]):
    def __contains__(self, text: object) -> bool:
        return text in BOARDS or names_code(str(text))


def add_board(parser: argparse.ArgumentParser) -> None:
    """Add `--board`. Read it back with `board`."""
    choices = _BoardChoices([*BOARDS, ANY_FILE])
    meaning = "one of tripcore's boards, or a Board of your own"
    parser.add_argument("--board", required=True, choices=choices, help=meaning)


def board(args: argparse.Namespace) -> Board:
    if args.board in BOARDS:
        return BOARDS[args.board]
    if args.board == ANY_FILE:
        raise options.UsageError(f"for {ANY_FILE}, write your board's file and its name in there")
    from ...boards.user_board import load_board

    return load_board(args.board)


def add_design(parser: argparse.ArgumentParser) -> None:
    """Add the options that say what is built for a board. Read them back with `design`."""
    add_board(parser)
    options.add_settings(parser)
    options.add_shorthand(parser, "method", "METHOD", "the amplitude method (default: dft)", "-m")
    meaning = "live samples come from an AD7606 (default) or as Sampled Values, with --settings"
    options.add_shorthand(parser, "source", "adc|bus", meaning)
    options.add_frequency(parser)
    options.add_parameters(parser, "set a parameter of the relay or its method; repeatable")


def design(args: argparse.Namespace) -> "Design":
    """The build that the options of `add_design` describe."""
    from ...boards.design import Design

    given = options.parameters(args)
    if "board" in given:
        raise options.UsageError("name the board with --board, not with -p")
    if not args.settings and given.get("source") == "bus":
        raise options.UsageError("--source bus needs --settings, for the ranges and the stream")
    if not args.settings:
        return Design.of(board(args), **given)
    relay, hardware = options.settings(args, "source", "polyphase", "recorder")
    return Design.set_by(board(args), relay, **hardware)
