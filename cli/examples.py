"""Copy the example settings files and programs into a folder. A file that is already there is
left as it is."""

import argparse
import os
from pathlib import Path

from ..common.files import together, write_text
from ..common.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default="examples",
        metavar="DIR",
        help="(default: examples)",
    )


def run(args: argparse.Namespace) -> int:
    from ..settings.examples import FOLDER, example_files

    lines = []
    with together():
        for name in example_files():
            if os.path.lexists(path := args.folder / name):
                lines.append(f"{path} is already there, and is kept")
            else:
                write_text(path, (FOLDER / name).read_text("utf-8"))
                lines.append(str(path))
    print(*map(printable, lines), sep="\n")
    return 0
