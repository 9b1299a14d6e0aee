"""Synthesise, place and route a core, and print its area and speed. On up5k a core is folded, and
on ECP5 as fast as it can be, unless --sequenced or -p clocks_per_sample says otherwise. A method
has 8 channels."""

import argparse
from functools import partial
from pathlib import Path

from ...constraints.devices import DEVICES
from ..options import add_parameters, parameters, print_table
from ..output import print_json, status
from .catalogue import add_sequenced


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "core", metavar="CORE", help="a name from `tripcore cores`, or your own as FILE.py:NAME"
    )
    parser.add_argument("--device", choices=DEVICES, default="up5k", help="(default: up5k)")
    add_parameters(parser)
    add_sequenced(parser)
    parser.add_argument("--seed", type=int, default=1, help="for placement (default: 1)")
    parser.add_argument("--critical-path", action="store_true", help="print the slowest path")
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="build in DIR, and keep the netlist and logs"
    )
    parser.add_argument("--json", action="store_true", help="print JSON, not a table")


def run(args: argparse.Namespace) -> int:
    from ...boards.building.synthesis import core_for, measure
    from ...boards.building.toolchain import DoesNotFit, ToolchainError
    from ...hdl.catalogue import lookup

    device = DEVICES[args.device]
    entry, given = lookup(args.core), parameters(args)
    make = partial(core_for, entry, device)
    core = entry.sequenced(make, **given) if args.sequenced else make(**given)
    title = f"{args.core} on {device.name}"
    try:
        result = measure(
            core,
            device,
            seed=args.seed,
            folder=args.keep,
            status=lambda text: status(f"{title}: {text}"),
        )
    except DoesNotFit as error:
        status(
            f"tripcore: error: {args.core} does not fit {device.name}: {error}. Try a higher "
            "clocks_per_sample, fewer channels or a larger device"
        )
        return 1
    except ToolchainError as error:
        status(f"tripcore: error: {title}: {error}")
        return 1

    area, timing = result.area, result.timing
    if args.json:
        figures = {
            "core": args.core,
            "device": device.name,
            "form": core.form,
            "channels": core.channels,
            "clocks_per_sample": core.clocks_per_sample,
            **vars(area),
            "fmax_mhz": round(timing.fmax_mhz, 2),
            "latency_clocks": core.latency,
        }
        if args.critical_path:
            figures["critical_path"] = timing.critical_path
        print_json(figures)
        return 0

    print_table(
        [args.core, device.name],
        [
            ["form", core.form],
            ["channels", core.channels],
            ["clocks a sample", core.clocks_per_sample],
            ["LUTs", area.luts],
            ["flip-flops", area.flip_flops],
            ["DSP blocks", area.dsps],
            ["block RAMs", area.rams],
            *([["distributed RAMs", area.lut_rams]] if area.lut_rams else []),
            ["Fmax after routing, MHz", f"{timing.fmax_mhz:.1f}"],
            ["latency, clocks", core.latency],
            ["latency at Fmax, ns", f"{1000 * core.latency / timing.fmax_mhz:.0f}"],
        ],
        right={1},
    )
    if args.critical_path:
        rows, total = [], 0.0
        for step in timing.critical_path:
            total += step.delay_ns
            rows.append([f"{total:.2f}", f"{step.delay_ns:.2f}", step.kind, step.net or step.cell])
        print()
        print_table(["total, ns", "delay, ns", "step", "net or cell"], rows, right={0, 1})
    return 0
