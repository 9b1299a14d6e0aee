"""The engines and the whole command, against real time."""

import argparse

from ..output import status
from .common import seconds, show_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", type=seconds, default=10, help="length of the recording (default: 10)"
    )
    parser.add_argument(
        "--relay", action="store_true", help="instead, time a line relay on the RTL and the model"
    )


def run(args: argparse.Namespace) -> int:
    from ...benchmarks.size import RATE
    from ...benchmarks.speed import speeds

    if args.relay:
        return _line_relay(args)
    results, rows = [], []
    for speed in speeds(args.seconds):
        status(f"{speed.name}: {speed.seconds:.3f} s")
        results.append(speed)
        against = ["", "", ""]
        if (times := speed.times_real_time) and speed.target:
            verdict = "met" if times >= speed.target else "MISSED"
            against = [f"{times:.1f}", f"{1 / times:.1%}", f"{speed.target} times: {verdict}"]
        rows.append([speed.name, f"{speed.seconds:.3f}", *against])
    header = ["what", "seconds", "times real time", "share of real time", "target"]
    note = f"{args.seconds:g} s of eight channels at {RATE} samples a second, timed on this CPU."
    show_result(args, results, header, rows, right={1, 2, 3}, note=note)
    return 0


def _line_relay(args: argparse.Namespace) -> int:
    from ...benchmarks.speed import RELAY_TARGET, line_relay_seconds

    took = line_relay_seconds()
    model, rtl = took["model"], took["rtl"]
    ratio = rtl / model
    figures = {"model_seconds": model, "rtl_seconds": rtl, "ratio": ratio}
    verdict = "met" if ratio <= RELAY_TARGET else "MISSED"
    row = [f"{model:.2f}", f"{rtl:.2f}", f"{ratio:.2f}", f"at most {RELAY_TARGET}: {verdict}"]
    header = ["model (s)", "rtl (s)", "ratio", "target"]
    note = "The whole of `tripcore run` on one fault, already compiled, timed on this CPU."
    show_result(args, figures, header, [row], right={0, 1, 2}, note=note)
    return 0
