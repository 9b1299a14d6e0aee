"""Speed and error of each amplitude method."""

import argparse
from typing import TYPE_CHECKING, Any

from ...common.user_code import names_code
from ...constraints.devices import DEVICES
from ..options import add_parameters, parameters
from ..output import status
from .common import add_engine, show_result

if TYPE_CHECKING:
    from ...hdl.catalogue import Entry


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "methods",
        nargs="*",
        metavar="METHOD",
        help="a name, or your own as FILE.py:NAME (default: all that give an amplitude)",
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

    def measure(entry: "Entry") -> dict[str, Any]:
        status(f"{entry.name}: measuring")
        row: dict[str, Any] = {"method": entry.name}
        row |= vars(quality(entry, Rig(args.engine), **chosen[entry]))
        if entry.engine(args.engine) != args.engine:
            row["engine"] = entry.engine(args.engine)
        if args.area and entry.engine("rtl") == "rtl":
            row |= vars(synthesised_area(entry, DEVICES[args.area], **chosen[entry]))
        return row

    # A user's code may not be safe on two threads.
    with ThreadPoolExecutor(1 if any(map(names_code, args.methods)) else 2) as pool:
        rows = list(pool.map(measure, chosen))
    columns = {
        key: column for key, column in _METHOD_COLUMNS.items() if any(key in x for x in rows)
    }
    header = [title for title, _ in columns.values()]
    cells = [[_cell(x, key, form) for key, (_, form) in columns.items()] for x in rows]
    note = f"Simulated on the {args.engine} engine. docs/choosing.md defines each figure."
    for row in (x for x in rows if "engine" in x):
        how = "in floating point" if row["engine"] == "float" else "as its integer model"
        note += f"\n{row['method']} has no core, and ran {how}."
    if args.area:
        note += f"\nArea is for {args.area}, after synthesis and before routing."
    show_result(args, rows, header, cells, right=range(1, len(header)), note=note)
    return 0


def _cell(row: dict[str, Any], key: str, form: str) -> str:
    if key not in row:
        return "-"
    return "never" if row[key] is None else form.format(row[key])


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
