"""Compiled replay against Amaranth's own simulator."""

import argparse

from ..options import add_parameters, parameters
from ..output import status
from .common import show_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "cores", nargs="*", default=["dft"], metavar="CORE", help="what to time (default: dft)"
    )
    add_parameters(parser)


def run(args: argparse.Namespace) -> int:
    from ...benchmarks.replay import TARGET, replay_speed
    from ...hdl.catalogue import lookup

    cores = {name: lookup(name).core(**parameters(args)) for name in args.cores}
    speeds = {}
    for name, core in cores.items():
        status(f"{name}: compiling and timing")
        speeds[name] = replay_speed(core)
    rows = [{"core": name, **vars(speed), "ratio": speed.ratio} for name, speed in speeds.items()]
    header = ["core", "compiled", "Amaranth", "ratio", "equal to the model"]
    cells = [
        [
            name,
            f"{speed.compiled_samples_per_second:,.0f}",
            f"{speed.interpreted_samples_per_second:,.0f}",
            f"{speed.ratio:,.0f}",
            "yes" if speed.equal else "NO",
        ]
        for name, speed in speeds.items()
    ]
    note = f"Samples a second on this CPU, without start-up. The target ratio is {TARGET}."
    show_result(args, rows, header, cells, right={1, 2, 3}, note=note)
    return 0 if all(speed.equal for speed in speeds.values()) else 1
