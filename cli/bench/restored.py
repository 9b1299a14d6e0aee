"""Errors of restored behind saturated transformers, and on signals that only look so."""

import argparse

from .common import add_engine, add_rates, show_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_engine(parser, "model")
    add_rates(parser)


def run(args: argparse.Namespace) -> int:
    from ...benchmarks.restored import figures
    from ...benchmarks.rig import Rig

    found = {n: list(figures(Rig(args.engine), n)) for n in args.rates or (24, 80)}
    rows = [{"samples_per_cycle": n} | x._asdict() for n in found for x in found[n]]
    header = ["signal", "measure", *(f"{x}, N = {n}" for n in found for x in ("restored", "dft"))]
    cells = [
        [*row[0][:2], *(f"{value:.1f}%" for x in row for value in x[2:])]
        for row in zip(*found.values(), strict=True)
    ]
    note = f"Simulated on the {args.engine} engine. docs/methods.md defines each figure."
    show_result(args, rows, header, cells, right=range(2, len(header)), note=note)
    return 0
