"""Speed and error of each amplitude method."""

import argparse
from typing import Any

from ...constraints.devices import DEVICES
from ..options import add_parameters, parameters
from ..output import status
from .common import add_engine, show_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "methods", nargs="*", metavar="METHOD", help="default: all that give an amplitude"
    )
    add_parameters(parser)
    add_engine(parser, "rtl")
    parser.add_argument(
        "--area",
        nargs="?",
        const="up5k",
        choices=DEVICES,
        metavar="DEVICE",
        help=f"also synthesise each, without routing, for {', '.join(DEVICES)} (default: up5k)",
    )


def run(args: argparse.Namespace) -> int:
    from concurrent.futures import ThreadPoolExecutor

    from ...benchmarks.methods import configure, quality, synthesised_area
    from ...benchmarks.rig import Rig

    chosen = configure(args.methods, parameters(args))

    def measure(name: str) -> dict[str, Any]:
        status(f"{name}: measuring")
        row = {"method": name} | vars(quality(name, Rig(args.engine), **chosen[name]))
        if args.area:
            row |= vars(synthesised_area(name, DEVICES[args.area], **chosen[name]))
        return row

    with ThreadPoolExecutor(2) as pool:
        rows = list(pool.map(measure, chosen))
    columns = {key: column for key, column in _METHOD_COLUMNS.items() if key in rows[0]}
    header = [title for title, _ in columns.values()]
    cells = [
        ["never" if x[key] is None else form.format(x[key]) for key, (_, form) in columns.items()]
        for x in rows
    ]
    note = f"Simulated on the {args.engine} engine. docs/choosing.md defines each figure."
    if args.area:
        note += f"\nArea is for {args.area}, after synthesis and before routing."
    show_result(args, rows, header, cells, right=range(1, len(header)), note=note)
    return 0


_METHOD_COLUMNS = {
    "method": ("method", "{}"),
    "time_to_80_ms": ("to 80%", "{:.1f} ms"),
    "settling_ms": ("within 5%", "{:.1f} ms"),
    "overshoot_percent": ("overshoot", "{:.1f}%"),
    "worst_overshoot_percent": ("at worst", "{:.1f}%"),
    "off_frequency_error_percent": ("±2 Hz", "{:.2f}%"),
    "saturation_error_percent": ("saturated", "{:.0f}%"),
    "noise_gain": ("noise gain", "{:.2f}"),
    "luts": ("LUTs", "{}"),
    "dsps": ("DSPs", "{}"),
    "rams": ("RAMs", "{}"),
}
