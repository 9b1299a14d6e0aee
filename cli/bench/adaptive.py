"""Speed and overshoot of adaptive on seeded faults."""

import argparse
import dataclasses
import json
from pathlib import Path

from ..options import check_outputs
from .common import add_engine, add_rates, show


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
    if args.json:
        rows = [
            {"samples_per_cycle": n, "faults": kind} | dataclasses.asdict(result)
            for (n, kind), result in found.items()
        ]
        print(json.dumps(rows, indent=2))
        return 0
    header = [
        "N",
        "faults",
        "to 50%",
        "to 80%",
        "faster than dft",
        "overshoot",
        "dft's",
        "beyond limit",
        "by at most",
    ]
    cells = [
        [
            *(str(n), kind, f"{x.ms_to_50:.1f} ms", f"{x.ms_to_80:.1f} ms", f"{x.speed:.2f}×"),
            *(f"{v:.1f}%" for v in (x.overshoot, x.dft_overshoot, x.beyond_limit, x.worst_excess)),
        ]
        for (n, kind), x in found.items()
    ]
    show(args, header, cells, right=range(2, len(header)))
    print(f"\nSimulated on the {args.engine} engine. docs/methods.md defines each figure.")
    return 0
