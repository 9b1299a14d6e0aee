"""Measure the published figures on this machine."""

import argparse
import dataclasses
import json
import sys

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


#: Name -> (help, add its arguments, run it). Each also takes `--json`.
BENCHMARKS = {
    "replay": ("compiled replay against Amaranth's own simulator", _replay_arguments, _replay),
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
