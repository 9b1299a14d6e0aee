"""Write a settings file to a running board, and read it back. The board keeps it until its power
goes; `tripcore build --settings` makes it outlast that. With no --settings, write nothing, and
print the board's settings as such a file."""

import argparse
import sys
from pathlib import Path

from ...common.text import printable
from .. import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_port(parser)
    meaning = "the relay as TOML, which needs [inputs] (default: print the board's own)"
    parser.add_argument("--settings", type=Path, metavar="FILE", help=meaning)


def run(args: argparse.Namespace) -> int:
    from ...boards.host import Link
    from ...studies.relay import read_settings
    from ...studies.relay.board_files import settings_text

    if not args.settings:
        with Link(args.port) as link:
            text = settings_text(link)
        sys.stdout.reconfigure(encoding="utf-8")  # type: ignore[union-attr]  # TOML has no other.
        print(text, end="")
        return 0
    settings = read_settings(args.settings)
    options.warn_of(settings)
    with Link(args.port) as link:
        link.require("Configuring")
        link.configure(settings)
    print(f"The {link.design.board.name} has these elements, as read back. {settings.summary}")
    for element in settings.all_elements:
        print(f"  {printable(element.name)}: {element.kind}, {printable(element.summary)}")
    return 0
