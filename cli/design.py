"""Show a method's filters: their taps and their gain at each harmonic, as designed and as
quantised. The report plots their frequency, impulse and step responses."""

import argparse
import json
from pathlib import Path

from ..common.files import together, write_text
from . import options
from .output import print_json, status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("method", metavar="METHOD", help="a method from `tripcore cores`")
    options.add_frequency(parser)
    options.add_parameters(parser)
    parser.add_argument("--report", type=Path, metavar="FILE", help="write an HTML page of plots")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from ..studies.design import design, summarise, tabulate, write_report

    options.check_outputs(args.report, args.json)
    shown = design(args.method, options.parameters(args))
    summary = summarise(shown)
    with together():
        if args.report:
            write_report(shown, args.report)
        if args.json not in (None, options.STDOUT):
            write_text(args.json, json.dumps(summary, indent=2) + "\n")
    if args.report:
        status(f"wrote {args.report}")
    if args.json == options.STDOUT:
        print_json(summary)
        return 0
    print(shown.title)
    for name, facts in summary["filters"].items():
        print(f"\n{name}")
        for header, rows in tabulate(facts):
            print()
            options.print_table(header, rows, right=range(len(header)))
    return 0
