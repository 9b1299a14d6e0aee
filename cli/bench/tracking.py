"""Errors of tracking under the synchrophasor P-class conditions."""

import argparse

from .common import add_engine, show_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_engine(parser, "model")
    parser.add_argument(
        "-n", "--samples-per-cycle", type=int, default=24, metavar="N", help="default: 24"
    )
    parser.add_argument("--frequency", type=float, default=50, metavar="HZ", help="default: 50")


def run(args: argparse.Namespace) -> int:
    from ...benchmarks.rig import Rig
    from ...benchmarks.tracking import figures

    found = figures(Rig(args.engine), args.samples_per_cycle, args.frequency)
    header = ["condition", "quantity", "worst", "limit"]
    cells = [
        [x.condition, x.quantity, f"{x.measured:.2g} {x.unit}", f"{x.limit:g} {x.unit}"]
        for x in found
    ]
    note = f"Simulated on the {args.engine} engine. This is no certification."
    show_result(args, found, header, cells, right=range(2, 4), note=note)
    return int(any(figure.measured > figure.limit for figure in found))
