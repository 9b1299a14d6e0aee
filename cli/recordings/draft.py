"""Write a commented settings file for a recording: its channels, side, rotation and ranges, and
elements that are quiet on its load and trip on its fault. It is a start, and no protection study.
"""

import argparse
import warnings
from pathlib import Path

from ...common.files import write_text
from ...common.text import printable
from .. import options
from ..output import status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="RECORD", help="a recording")
    meaning = "a new settings file (default: print it)"
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help=meaning)
    options.add_reading(parser)


def run(args: argparse.Namespace) -> int:
    from ...studies.relay.draft import draft
    from ...studies.replay.output.paths import check_outputs

    check_outputs([args.output] * bool(args.output), [args.file])
    text, notes = draft(args.file, options.reading(args))
    for note in notes:
        warnings.warn(printable(f"{args.file}: {note}"), stacklevel=1)
    if args.output:
        write_text(args.output, text)
        status(f"wrote {args.output}")
    else:
        print(text, end="")
    return 0
