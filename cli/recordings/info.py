"""Describe a recording: its timing, its analog channels, and anything odd about it."""

import argparse
import warnings
from pathlib import Path

from ...common.text import printable
from ..options import add_reading, print_table, reading
from ..output import print_json

_MOST_STRETCHES = 10
_MOST_CHANGES = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a recording")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    add_reading(parser)


def run(args: argparse.Namespace) -> int:
    from ...studies.info import describe_recording
    from ...waveforms.formats import read

    facts = describe_recording(read(args.file, **reading(args)))
    for warning in facts["warnings"]:
        warnings.warn(printable(f"{facts['file']}: {warning}"), stacklevel=1)
    if args.json:
        print_json(facts)
        return 0

    frequency, stretches = facts["line_frequency"], facts["stretches"]
    print(printable(": ".join(filter(None, [facts["file"], facts["station"]]))))
    if facts["date"]:
        trigger = "" if facts["trigger"] is None else f", triggered at {facts['trigger']:.4f} s"
        print(f"It starts on {facts['date']}{trigger}")
    line = f", {frequency:g} Hz line" if frequency else ""
    print(f"{facts['samples']} samples over {facts['duration']:.4f} s{line}")
    for stretch in stretches[:_MOST_STRETCHES]:
        cycle = f", {stretch['rate'] / frequency:.4g} a cycle" if frequency else ""
        print("  {start:.4f} to {end:.4f} s at {rate:.6g} samples/s".format(**stretch) + cycle)
    if more := stretches[_MOST_STRETCHES:]:
        print(f"  and {len(more)} more stretches")
    print()
    rows = [
        (
            n,
            c["name"],
            c["unit"],
            c["side"] or "-",
            "{:g}:{:g}".format(*c["ratio"]) if c["ratio"] else "-",
            "-" if c["peak"] is None else f"{c['peak']:.6g}",
            c["missing"],
        )
        for n, c in enumerate(facts["channels"], 1)
    ]
    print_table(("#", "channel", "unit", "side", "ratio", "peak", "missing"), rows, right=(0, 5, 6))
    if facts["status"]:
        print()
        states = [(x["name"], x["first"], _changes(x["changes"])) for x in facts["status"]]
        print_table(("status channel that changes", "at first", "changes (s)"), states)
    return 0


def _changes(times: list[float]) -> str:
    more = len(times[_MOST_CHANGES:])
    return ", ".join(f"{time:.4f}" for time in times[:_MOST_CHANGES]) + f" and {more} more" * (
        more > 0
    )
