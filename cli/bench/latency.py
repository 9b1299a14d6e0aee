"""From a set of samples to a trip, on the FPGA and in software."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...common.text import printable
from ...common.user_code import file_of
from ...constraints.boards import BOARDS
from ..options import UsageError, positive, warn_of
from ..output import print_json, status
from .common import seconds, show, show_result

# The other ULX3S boards have the same design and clock.
_USUAL_BOARDS = ["icebreaker", "ulx3s-25f"]
_TIMES = {"median_us": "median", "p99_us": "99%", "p999_us": "99.9%", "worst_us": "worst"}
_NOTE = """No contender's time includes the ADC's read-out or the algorithm's time.
A dash stands for a percentile with too few readings beyond it."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-m",
        "--method",
        help="one of ours, or your function, spec or core as FILE.py:NAME "
        "(default: dft and rate-of-rise)",
    )
    add(
        "-n",
        "--samples-per-cycle",
        type=positive,
        metavar="N",
        help="samples in a power cycle (default: 80, or that of --settings)",
    )
    add(
        "--settings",
        type=Path,
        metavar="FILE",
        help="build the relay in this TOML, and time each of its instantaneous current elements",
    )
    add(
        "--board",
        action="append",
        choices=BOARDS,
        help=f"simulate this board; repeatable (default: {' and '.join(_USUAL_BOARDS)})",
    )
    add("--port", help="read the counter of the board on this serial port instead")
    add("--seconds", type=seconds, default=2, help="of samples for each contender (default: 2)")
    add("--bus", action="store_true", help="time Sampled Values in to GOOSE out instead")
    add("--plot", type=Path, metavar="FILE", help="write the distributions to FILE, as HTML")


def run(args: argparse.Namespace) -> int:
    from ...benchmarks.latency.choice import chosen
    from ...benchmarks.latency.compare import compare
    from ...benchmarks.latency.plot import write_plot
    from ...studies.replay.output.paths import check_outputs

    if args.plot:
        check_outputs([args.plot], filter(None, (file_of(args.method or ""), args.settings)))
    if args.bus:
        return _run_bus(args)
    boards = args.board or (_USUAL_BOARDS if args.port is None else [])
    with chosen(args.method, args.samples_per_cycle, args.settings) as choice:
        if settings := choice.jobs[0].settings:
            warn_of(settings)
        comparisons = compare(choice, list(dict.fromkeys(boards)), args.port, args.seconds, status)
    paths = [comparison.figures for comparison in comparisons]
    if args.json:
        print_json(paths)
    else:
        for figures in paths:
            _print_path(args, figures)
        _print_boards(args, paths)
        print(comparisons[0].machine)
        print(_NOTE)
    if args.plot:
        write_plot(comparisons, args.plot)
    wrong = [f"{x.name} ({c.job.title})" for c in comparisons for x in c.contenders if not x.equal]
    if wrong:
        status(f"tripcore: check failed: these differ from the model: {'; '.join(wrong)}")
    return 1 if wrong else 0


def _run_bus(args: argparse.Namespace) -> int:
    from ...benchmarks.latency.bus import rows
    from ...benchmarks.latency.machine import Machine

    if args.board or args.port or args.plot:
        raise UsageError("--bus excludes --board, --port and --plot")
    if args.method or args.samples_per_cycle or args.settings:
        raise UsageError("--bus times one fixed relay, so it excludes -m, -n and --settings")
    machine = Machine.now()
    status("compiling the gateware, and playing the frames")
    found = list(rows())
    header = [
        "contender",
        "element",
        "ASDUs a frame",
        "median, µs",
        "worst, µs",
        "fault to GOOSE, ms",
    ]
    cells = [
        [
            x.contender,
            x.element,
            x.asdus,
            f"{x.median_us:.2f}",
            f"{x.worst_us:.2f}",
            f"{x.fault_to_goose_ms:.2f}" if x.fault_to_goose_ms else "",
            "yes" if x.equal else "NO",
        ]
        for x in found
    ]
    figures = [asdict(x) | {"machine": machine} for x in found]
    show_result(args, figures, [*header, "equal"], cells, right=range(2, 6), note=str(machine))
    return int(not all(x.equal for x in found))


def _print_path(args: argparse.Namespace, figures: dict[str, Any]) -> None:
    median, worst = figures["algorithm_median_ms"], figures["algorithm_worst_ms"]
    name = f"{figures['path']} algorithm"
    if figures["element"]:
        name += printable(f" of {figures['element']}")
    method = printable(f"{figures['method']} at {figures['samples_per_cycle']:g} samples a cycle")
    print(
        f"The {name} ({method}) takes {median:.2f} ms from a fault to the sample that trips\n"
        f"(median of {figures['faults']}; {worst:.2f} ms at worst). Computing adds, in µs:\n"
    )
    rows = [
        [
            row["name"],
            *(_microseconds(row[key]) for key in _TIMES),
            f"{row['missed']} of {row['count']}",
            f"{worst + row['worst_us'] / 1e3:.3f}",
            f"but for {row['ties']} tied" if row["ties"] else "yes" if row["equal"] else "NO",
        ]
        for row in figures["contenders"]
    ]
    missed = f"over {figures['deadline_us']:g} µs"
    header = ["contender", *_TIMES.values(), missed, "fault to trip at worst, ms", "equal"]
    show(args, header, rows, right=range(1, 7))
    print()
    wins = figures["software_wins"]
    notes = [
        f"Software beats {x['board']}, at the {x['at']}: {'; '.join(x['software'])}" for x in wins
    ]
    both_ran = 0 < len(figures["boards"]) < len(rows)
    if both_ran and not any(win["at"] == "worst" for win in wins):
        notes.append("No software in this table beats an FPGA at the worst")
    for note in (*notes, *(f"Left out, {text}" for text in figures["left_out"])):
        print(f"- {printable(note)}.")
    print()


def _microseconds(value: float | None) -> str:
    return "-" if value is None else f"{value:,.{2 if value < 100 else 0}f}"


def _print_boards(args: argparse.Namespace, paths: list[dict[str, Any]]) -> None:
    rows = [
        [
            board["board"],
            figures["element"] or figures["path"],
            f"{board['clock_mhz']:g}",
            f"{board['least_clocks']} to {board['most_clocks']}",
            f"{board['jitter_clocks']} in {board['trips']} trips",
            f"{board['adc_us']:.1f}",
        ]
        for figures in paths
        for board in figures["boards"]
    ]
    header = ["board", "path", "MHz", "clocks, by channel", "jitter, clocks", "ADC read-out, µs"]
    if rows:
        show(args, header, rows, right=range(2, 6))
        print()
