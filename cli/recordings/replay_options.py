"""The options of a replay, which `run` and `demo` share."""

import argparse
from pathlib import Path

from .. import options


def add_replay_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that apply to any recording, wherever it comes from."""
    parser.add_argument(
        "-c",
        "--channel",
        action="append",
        default=[],
        help="a name, or a position from 1; repeatable (default: all but those in other units)",
    )
    parser.add_argument(
        "-m",
        "--method",
        action="append",
        help="a method from `tripcore cores`, or your own function, spec or core as FILE.py:NAME; "
        "repeatable (default: dft and rate-of-rise)",
    )
    parser.add_argument(
        "--loop",
        action="append",
        default=[],
        metavar="V,I",
        help="measure the impedance of a loop, as in VA,IA or VA-VB,IA-IB; repeatable",
    )
    parser.add_argument(
        "--settings",
        type=Path,
        metavar="FILE",
        help="report the trips of the relay in this TOML",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=_change,
        metavar="NAME.KEY=VALUE",
        help="change a key of --settings, as in 50P.pickup=2500; repeatable. Several values, as in "
        "2000,2500,3000, give a row for each",
    )
    options.add_parameters(parser)
    parser.add_argument(
        "--engine",
        default="rtl",
        help="rtl, the simulated hardware checked against the model (default); model; float; "
        "or board, on --port",
    )
    parser.add_argument("--port", help="the serial port of a board, or of `tripcore emulate`")
    parser.add_argument(
        "--full-scale",
        action="append",
        default=[],
        type=_full_scale,
        metavar="[UNIT=]PEAK",
        help="the converter's range; repeatable by unit (default: twice each unit's peak)",
    )
    for flag, meaning in (
        ("--csv", "write every result; for many recordings, a summary .csv or a folder"),
        ("--comtrade", "write inputs, results and trips as a .cfg and .dat; for many, a folder"),
        ("--pcap", "write three currents and three voltages as Sampled Values"),
        ("--report", "write an HTML page of plots; for many, a summary .html or a folder"),
        ("--vcd", "write the RTL's waveform, and further cores' beside it; for many, a folder"),
    ):
        parser.add_argument(flag, type=Path, metavar="FILE", help=meaning)
    options.add_json(parser)


def _change(text: str) -> tuple[str, str]:
    key, _, value = (part.strip() for part in text.rpartition("="))
    if not (key and value):
        raise argparse.ArgumentTypeError(
            f"expected NAME.KEY=VALUE, as in 50P.delay=0.1, not {text!r}"
        )
    return key, value


def _full_scale(text: str) -> tuple[str | None, float]:
    unit, equals, peak = text.rpartition("=")
    try:
        return unit if equals else None, float(peak)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected a number, or UNIT=NUMBER as in A=5000, not {text!r}"
        ) from None
