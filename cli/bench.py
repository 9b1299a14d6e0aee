"""Measure the published figures on this machine."""

import argparse
import dataclasses
import json
import sys
from typing import Any

from .options import add_parameters, parameters, print_table


def _replay_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "cores", nargs="*", default=["dft"], metavar="CORE", help="what to time (default: dft)"
    )
    add_parameters(parser)


def _replay(args: argparse.Namespace) -> int:
    from ..hdl.catalogue import lookup
    from ..studies.bench.replay import TARGET, replay_speed

    cores = {name: lookup(name).core(**parameters(args)) for name in args.cores}
    speeds = {}
    for name, core in cores.items():
        print(f"{name}: compiling and timing", file=sys.stderr)
        speeds[name] = replay_speed(core)
    if args.json:
        rows = [{"core": n, **dataclasses.asdict(s), "ratio": s.ratio} for n, s in speeds.items()]
        print(json.dumps(rows, indent=2))
    else:
        print_table(
            ["core", "compiled", "Amaranth", "ratio", "equal to the model"],
            [
                [
                    name,
                    f"{speed.compiled_samples_per_second:,.0f}",
                    f"{speed.interpreted_samples_per_second:,.0f}",
                    f"{speed.ratio:,.0f}",
                    "yes" if speed.equal else "NO",
                ]
                for name, speed in speeds.items()
            ],
            right={1, 2, 3},
        )
        print(f"\nSamples a second on this CPU, without start-up. The target ratio is {TARGET}.")
    return 0 if all(speed.equal for speed in speeds.values()) else 1


def _methods_arguments(parser: argparse.ArgumentParser) -> None:
    from ..constraints.devices import DEVICES

    parser.add_argument(
        "methods", nargs="*", metavar="METHOD", help="default: all that give an amplitude"
    )
    add_parameters(parser)
    parser.add_argument(
        "--engine", choices=("rtl", "model", "float"), default="rtl", help="default: rtl"
    )
    parser.add_argument(
        "--area",
        nargs="?",
        const="up5k",
        choices=DEVICES,
        metavar="DEVICE",
        help=f"also synthesise each, without routing, for {', '.join(DEVICES)} (default: up5k)",
    )


def _methods(args: argparse.Namespace) -> int:
    from concurrent.futures import ThreadPoolExecutor

    from ..constraints.devices import DEVICES
    from ..studies.bench.methods import configure, quality, synthesised_area
    from ..studies.bench.rig import Rig
    from ..studies.replay.engines import MismatchError

    chosen = configure(args.methods, parameters(args))

    def measure(name: str) -> dict[str, Any]:
        sys.stderr.write(f"{name}: measuring\n")
        row = {"method": name} | dataclasses.asdict(quality(name, Rig(args.engine), **chosen[name]))
        if args.area:
            row |= dataclasses.asdict(synthesised_area(name, DEVICES[args.area], **chosen[name]))
        return row

    try:
        with ThreadPoolExecutor(2) as pool:
            rows = list(pool.map(measure, chosen))
    except MismatchError as error:
        print(f"tripcore: error: {error}", file=sys.stderr)
        return 1
    if args.json:
        print(json.dumps(rows, indent=2))
        return 0
    columns = {key: column for key, column in _METHOD_COLUMNS.items() if key in rows[0]}
    print_table(
        [title for title, _ in columns.values()],
        [
            [
                "never" if row[key] is None else form.format(row[key])
                for key, (_, form) in columns.items()
            ]
            for row in rows
        ],
        right=range(1, len(columns)),
    )
    print(f"\nSimulated on the {args.engine} engine. docs/choosing.md defines each figure.")
    if args.area:
        print(f"Area is for {args.area}, after synthesis and before routing.")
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


def _size_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", nargs="+", type=int, default=[60, 600], help="lengths (default: 60 600)"
    )
    parser.add_argument(
        "-n", nargs="+", type=int, default=[24, 96], help="samples a cycle (default: 24 96)"
    )
    parser.add_argument(
        "--engine", choices=("rtl", "model", "float"), default="rtl", help="default: rtl"
    )


def _size(args: argparse.Namespace) -> int:
    from ..studies.bench.size import RATE, run_size

    sizes = [run_size(seconds, n, args.engine) for n in args.n for seconds in args.seconds]
    if args.json:
        print(json.dumps([dataclasses.asdict(size) for size in sizes], indent=2))
        return 0
    header = ["length (s)", "N", "CPU (s)", "memory (MB)", "CSV (MB)", "report (MB)"]
    rows = [[f"{round(x, 1):g}" for x in dataclasses.astuple(size)] for size in sizes]
    print_table(header, rows, right=range(len(header)))
    print(f"\nEight channels at {RATE} samples a second, on the {args.engine} engine and this CPU.")
    return 0


#: Name -> (help, add its arguments, run it). Each also takes `--json`.
BENCHMARKS = {
    "replay": ("compiled replay against Amaranth's own simulator", _replay_arguments, _replay),
    "methods": ("speed and error of each amplitude method", _methods_arguments, _methods),
    "size": ("time and memory of replaying a long recording", _size_arguments, _size),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    benchmarks = parser.add_subparsers(title="benchmarks", metavar="BENCHMARK", required=True)
    for name, (summary, arguments, measure) in BENCHMARKS.items():
        benchmark = benchmarks.add_parser(
            name, help=summary, description=summary, allow_abbrev=False
        )
        arguments(benchmark)
        benchmark.add_argument("--json", action="store_true", help="print JSON, not a table")
        benchmark.set_defaults(measure=measure)


def run(args: argparse.Namespace) -> int:
    status: int = args.measure(args)
    return status
