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
    from ...benchmarks.relay.run import Reach, Tally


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
    options.add_parameters(parser)
    options.add_jobs(parser, "batches of events")


def run(args: argparse.Namespace) -> int:
    from ...benchmarks.relay.run import DEFAULT_SETTINGS, TypeTest
    from ...common.pool import Pool
    from ...studies.relay import read_settings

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
            tallies.append(tally)

    tables = [_reach_table(reaches)] if reaches else []
    tables.append(_tally_table(tallies))
    names = " and ".join(x.name for x in (test.zone, test.overcurrent) if x)
    note = f"Simulated on the integer model, for {names}. docs/relay.md defines each figure."
    if args.report:
        _write_report(args.report, note, tables, reaches)
    if args.json:
        rows = [
            vars(x) | {"times": {k: t if math.isfinite(t) else None for k, t in x.times.items()}}
            for x in reaches
        ]
        print_json({"reach": rows, "scenarios": tallies})
    else:
        for header, cells in tables:
            show(args, header, cells, right=range(1, len(header)))
            print()
        print(printable(note))
    return int(any(x.false or x.missed for x in tallies))


Table = tuple[list[str], list[list[str]]]


def _ms(time: float | None) -> str:
    return f"{time:.1f}" if time is not None and math.isfinite(time) else "-"


def _reach_table(reaches: "list[Reach]") -> Table:
    header = ["source / reach", *(f"ms at {x:.0%}" for x in reaches[0].times), "overreach"]
    return header, [
        [f"{x.source_ratio:g}", *map(_ms, x.times.values()), f"{x.overreach:.0f}%"] for x in reaches
    ]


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
