"""What the benchmarks share: results in each form, and common options."""

import argparse
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

from ...common.text import printable
from ..options import print_table
from ..output import print_json

_SECONDS = (0.1, 600)


def show(
    args: argparse.Namespace,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    right: Collection[int] = (),
) -> None:
    """Print a table, as Markdown if that was asked for."""
    if not args.markdown:
        print_table(header, rows, right=right)
        return
    rule = ["---:" if index in right else "---" for index in range(len(header))]
    for line in (header, rule, *rows):
        print("| " + " | ".join(printable(str(x)).replace("|", r"\|") for x in line) + " |")


def show_result(
    args: argparse.Namespace,
    figures: object,
    header: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    right: Collection[int],
    note: str = "",
) -> None:
    """Print `figures` as JSON if that was asked for, or else the table with a note below it."""
    if args.json:
        print_json(figures)
        return
    show(args, header, rows, right=right)
    if note:
        print(f"\n{note}")


def seconds(text: str) -> float:
    """The type of a `--seconds` option."""
    least, most = _SECONDS
    with suppress(ValueError):
        if least <= (value := float(text)) <= most:
            return value
    raise argparse.ArgumentTypeError(f"must be from {least} to {most}, not {text}")


def add_engine(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--engine",
        choices=("rtl", "model", "float"),
        default=default,
        help=f"the simulated hardware, its integer model, or floating point (default: {default})",
    )


def add_rates(parser: argparse.ArgumentParser) -> None:
    def rate(text: str) -> int:
        if not (text.isdecimal() and 12 <= int(text) <= 256):
            raise argparse.ArgumentTypeError(f"must be a whole number from 12 to 256, not {text}")
        return int(text)

    parser.add_argument(
        "-n",
        "--samples-per-cycle",
        dest="rates",
        type=rate,
        action="append",
        metavar="N",
        help="samples in a cycle; repeatable (default: 24 and 80)",
    )
