"""A type test of a relay: its time to trip, its overreach, and false and missed trips."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING

from ...common.text import printable
from .. import options
from ..output import print_json, status
from .common import show

if TYPE_CHECKING:
    from ...benchmarks.relay.coverage import Coverage
    from ...benchmarks.relay.run import Reach, Tally
    from ...waveforms.synthetic import Fault


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--settings",
        type=Path,
        metavar="FILE",
        help="test this relay (default: one with every option)",
    )
    add("--events", type=int, default=5000, metavar="N", help="how many to count (default: 5000)")
    add("--seed", type=int, default=0, help="of the events (default: 0)")
    add("--report", type=Path, metavar="FILE", help="write the tables and plots as HTML")
    add(
        "--search",
        action="store_true",
        help="search for the high-speed margins, and print model/protection/high_speed.json",
    )
    options.add_parameters(parser)
    options.add_jobs(parser, "batches of events")


def run(args: argparse.Namespace) -> int:
    from ...benchmarks.relay.run import DEFAULT_SETTINGS, TypeTest
    from ...common.pool import Pool
    from ...studies.relay import read_settings

    if args.search:
        from ...benchmarks.relay.margins import search

        print(search(), end="")
        return 0
    if not 1 <= args.events <= 1_000_000 or args.seed < 0:
        raise options.UsageError("--events must be from 1 to 1000000, and --seed at least 0")
    options.check_outputs(args.report)
    path = args.settings or DEFAULT_SETTINGS
    test = TypeTest(read_settings(path, parameters=options.parameters(args)))
    with Pool(options.jobs(args)) as pool:
        reaches = list(test.reaches(max(args.events // 250, 1), pool, args.seed))
        tallies = []
        for tally in test.tallies(args.events, pool, args.seed):
            status(f"{tally.scenario}: {tally.false} false and {tally.missed} missed")
            if tally.wrong:
                status(f"  the first is {_as_command(tally.wrong.fault)}")
            tallies.append(tally)
        coverages = list(test.coverages(pool, args.seed))

    tables = [_reach_table(reaches), _tail_table(reaches)] if reaches else []
    tables.append(_tally_table(tallies))
    tables += [_coverage_table(coverages)] if coverages else []
    names = ", ".join(dict.fromkeys(x.element.name for x in test.subjects.values()))
    shortfalls = list(test.shortfalls(reaches))
    note = f"Simulated on the integer model, for {names}. docs/relay.md defines each figure."
    note = " ".join([*shortfalls, note])
    if args.report:
        _write_report(args.report, note, tables, reaches)
    if args.json:
        rows = [vars(x) | {k: _known(vars(x)[k]) for k in ("times", "slow_times")} for x in reaches]
        counts = [{k: v for k, v in vars(x).items() if k != "wrong"} for x in tallies]
        print_json(
            {"reach": rows, "scenarios": counts, "coverage": coverages, "shortfalls": shortfalls}
        )
    else:
        for header, cells in tables:
            show(args, header, cells, right=range(1, len(header)))
            print()
        print(printable(note))
    passed = all(x.passed for x in coverages) and not any(x.wrong for x in tallies)
    return int(bool(shortfalls) or not passed)


def _as_command(fault: "Fault") -> str:
    usual = vars(type(fault)())
    changed = {key: x for key, x in vars(fault).items() if x != usual[key]}
    words = (
        f"-p {key}={','.join(map(str, x)) if isinstance(x, tuple) else x}"
        for key, x in changed.items()
    )
    return f"tripcore generate three-phase {' '.join(words)}"


def _known(times: dict[float, float]) -> dict[float, float | None]:
    return {place: time if math.isfinite(time) else None for place, time in times.items()}


Table = tuple[list[str], list[list[str]]]


def _ms(time: float | None) -> str:
    return f"{time:.1f}" if time is not None and math.isfinite(time) else "-"


def _reach_table(reaches: "list[Reach]") -> Table:
    header = ["source / reach", *(f"ms at {x:.0%}" for x in reaches[0].times), "overreach"]
    return header, [
        [f"{x.source_ratio:g}", *map(_ms, x.times.values()), f"{x.overreach:.0f}%"] for x in reaches
    ]


def _tail_table(reaches: "list[Reach]") -> Table:
    header = ["source / reach", *(f"90% within, ms at {x:.0%}" for x in reaches[0].slow_times)]
    return header, [[f"{x.source_ratio:g}", *map(_ms, x.slow_times.values())] for x in reaches]


def _coverage_table(coverages: "list[Coverage]") -> Table:
    lines = (f"{km:g} km, of 24" for km in coverages[0].covered)
    header = ["resistive faults", *lines, "of 72", "target", "trips outside", "trips behind"]
    rows = (
        [x.element, *x.covered.values(), sum(x.covered.values()), x.target, x.outside, x.behind]
        for x in coverages
    )
    return header, [["-" if x is None else str(x) for x in row] for row in rows]


def _tally_table(tallies: "list[Tally]") -> Table:
    counts = [[x.events, x.to_trip, x.false, x.missed] for x in tallies]
    rows = [
        [x.scenario, *map(str, row), _ms(x.median), _ms(x.slowest)]
        for x, row in zip(tallies, counts, strict=True)
    ]
    rows.append(["all", *(str(sum(column)) for column in zip(*counts, strict=True)), "", ""])
    return ["scenario", "events", "must trip", "false", "missed", "median, ms", "slowest, ms"], rows


def _write_report(path: Path, note: str, tables: list[Table], reaches: "list[Reach]") -> None:
    import numpy as np

    from ...studies.report import Page, Panel, Trace

    page = Page("Type test")
    page.paragraph(note)
    if reaches:
        traces = [
            Trace(
                f"source / reach = {x.source_ratio:g}",
                100 * places,
                np.where(np.isfinite(ms), ms, np.nan),
            )
            for x in reaches
            for places, ms in [np.transpose(list(x.times.items()))]
        ]
        page.figure(
            [Panel("median time to trip (ms)", traces, height=320)], x_label="% of the reach"
        )
        ratios, excess = np.transpose([(x.source_ratio, x.overreach) for x in reaches])
        page.figure(
            [Panel("overreach (%)", [Trace("overreach", ratios, excess)], height=140)],
            x_label="source / reach",
        )
    for header, rows in tables:
        page.table(header, rows)
    page.write(path)
