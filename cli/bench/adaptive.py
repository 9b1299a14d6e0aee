"""Speed and overshoot of adaptive on seeded faults."""

import argparse
from pathlib import Path

from ..options import check_outputs
from .common import add_engine, add_rates, show_result

_COLUMNS = {
    "to 50%": "{0.ms_to_50:.1f} ms",
    "to 80%": "{0.ms_to_80:.1f} ms",
    "faster than dft": "{0.speed:.2f}×",
    "overshoot": "{0.overshoot:.1f}%",
    "dft's": "{0.dft_overshoot:.1f}%",
    "beyond limit": "{0.beyond_limit:.1f}%",
    "by at most": "{0.worst_excess:.1f}%",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_engine(parser, "model")
    add_rates(parser)
    parser.add_argument("--report", type=Path, metavar="FILE", help="plot one fault, as HTML")
    parser.add_argument(
        "--search",
        action="store_true",
        help="search for the method's margins, and print the text of model/design/margins.json",
    )


def run(args: argparse.Namespace) -> int:
    from ...benchmarks.adaptive import faults, outcome, write_comparison
    from ...benchmarks.rig import Rig

    check_outputs(args.report)
    if args.search:
        from ...benchmarks.margins import search

        print(search(), end="")
        return 0
    rig = Rig(args.engine)
    found = {
        (n, kind): outcome(rig, n, faults(n, 2000, ringing=ringing))
        for n in args.rates or (24, 80)
        for kind, ringing in (("plain", 0.0), ("ringing", 0.3))
    }
    if args.report:
        write_comparison(rig, args.report)
    rows = [{"samples_per_cycle": n, "faults": kind} | vars(x) for (n, kind), x in found.items()]
    header = ["N", "faults", *_COLUMNS]
    cells = [[*case, *(form.format(x) for form in _COLUMNS.values())] for case, x in found.items()]
    note = f"Simulated on the {args.engine} engine. docs/methods.md defines each figure."
    show_result(args, rows, header, cells, right=range(2, len(header)), note=note)
    return 0
