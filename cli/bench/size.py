"""Time and memory of replaying a long recording."""

import argparse
import dataclasses
from pathlib import Path

from ..options import positive
from .common import add_engine, show_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", nargs="+", type=positive, default=[60, 600], help="lengths (default: 60 600)"
    )
    parser.add_argument(
        "-n", nargs="+", type=int, default=[24, 96], help="samples a cycle (default: 24 96)"
    )
    parser.add_argument("--settings", type=Path, metavar="FILE", help="replay through this relay")
    add_engine(parser, "rtl")


def run(args: argparse.Namespace) -> int:
    from ...benchmarks.size import RATE, run_size
    from ...model.spec import CycleSpec

    for n in args.n:
        CycleSpec.parameters()["samples_per_cycle"].check(n)
    sizes = [
        run_size(seconds, n, args.engine, args.settings) for n in args.n for seconds in args.seconds
    ]
    header = ["length (s)", "N", "CPU (s)", "memory (MB)", "CSV (MB)", "report (MB)"]
    rows = [[f"{round(x, 1):g}" for x in dataclasses.astuple(size)] for size in sizes]
    note = f"Eight channels at {RATE} samples a second, on the {args.engine} engine and this CPU."
    show_result(args, sizes, header, rows, right=range(len(header)), note=note)
    return 0
