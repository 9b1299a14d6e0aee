"""From a set of samples to a trip, on the FPGA and in software."""

import argparse
from pathlib import Path
from typing import Any

from ...constraints.boards import BOARDS
from ..options import UsageError, check_outputs
from ..output import print_json, status
from .common import seconds, show, show_result

# The other ULX3S boards have the same design and clock.
_USUAL_BOARDS = ["icebreaker", "ulx3s-25f"]
_TIMES = {"median_us": "median", "p99_us": "99%", "p999_us": "99.9%", "worst_us": "worst"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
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
    from ...benchmarks.latency.compare import compare
    from ...benchmarks.latency.plot import write_plot

    check_outputs(args.plot)
    if args.bus:
        return _run_bus(args)
    boards = args.board or (_USUAL_BOARDS if args.port is None else [])
    comparisons = compare(list(dict.fromkeys(boards)), args.port, args.seconds, status)
    paths = [comparison.figures for comparison in comparisons]
    if args.json:
        print_json(paths)
    else:
        for figures in paths:
            _print_path(args, figures)
        _print_boards(args, paths)
    if args.plot:
        write_plot(comparisons, args.plot)
    wrong = [f"{c['name']} ({p['path']})" for p in paths for c in p["contenders"] if not c["equal"]]
    if wrong:
        status(f"tripcore: check failed: these differ from the model: {'; '.join(wrong)}")
    return 1 if wrong else 0


def _run_bus(args: argparse.Namespace) -> int:
    from ...benchmarks.latency.bus import rows

    if args.board or args.port or args.plot:
        raise UsageError("--bus excludes --board, --port and --plot")
    status("compiling the gateware, and playing the frames")
    found = list(rows())
    header = ["contender", "ASDUs a frame", "median, µs", "worst, µs", "fault to GOOSE, ms"]
    cells = [
        [
            x.contender,
            x.asdus,
            f"{x.median_us:.2f}",
            f"{x.worst_us:.2f}",
            f"{x.fault_to_goose_ms:.2f}" if x.fault_to_goose_ms else "",
            "yes" if x.equal else "NO",
        ]
        for x in found
    ]
    show_result(args, found, [*header, "equal"], cells, right=range(1, 5))
    return int(not all(x.equal for x in found))


def _print_path(args: argparse.Namespace, figures: dict[str, Any]) -> None:
    median, worst = figures["algorithm_median_ms"], figures["algorithm_worst_ms"]
    print(
        f"The {figures['path']} algorithm takes {median:.2f} ms from a fault to the sample that "
        f"trips (median of {figures['faults']};\n{worst:.2f} ms at worst). Computing adds, in µs:\n"
    )
    rows = [
        [
            row["name"],
            *(f"{row[key]:,.{2 if row[key] < 100 else 0}f}" for key in _TIMES),
            f"{row['missed']} of {row['count']}",
            f"{worst + row['worst_us'] / 1e3:.3f}",
            "yes" if row["equal"] else "NO",
        ]
        for row in figures["contenders"]
    ]
    missed = f"over {figures['deadline_us']:g} µs"
    header = ["contender", *_TIMES.values(), missed, "fault to trip at worst, ms", "equal"]
    show(args, header, rows, right=range(1, 7))
    print()
    for win in figures["software_wins"]:
        print(f"- Software beats {win['board']}, at the {win['at']}: {'; '.join(win['software'])}.")
    if not any(win["at"] == "worst" for win in figures["software_wins"]):
        print("- No software beats an FPGA at the worst.")
    print()


def _print_boards(args: argparse.Namespace, paths: list[dict[str, Any]]) -> None:
    rows = [
        [
            board["board"],
            figures["path"],
            f"{board['clock_mhz']:g}",
            f"{board['least_clocks']} to {board['most_clocks']}",
            f"{board['jitter_clocks']} in {board['trips']} trips",
            f"{board['adc_us']:.1f}",
        ]
        for figures in paths
        for board in figures["boards"]
    ]
    header = ["board", "path", "MHz", "clocks, by channel", "jitter, clocks", "ADC read-out, µs"]
    show(args, header, rows, right=range(2, 6))
    print("\nSoftware is timed on this CPU. No contender's time includes the ADC's read-out.")
