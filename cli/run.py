"""Replay recordings through the cores, and print each channel's load and fault levels and when
the disturbance was detected. With --settings, also print which elements tripped, and when."""

import argparse
import json
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..studies.files import write_text
from . import options
from .options import STDOUT, UsageError

if TYPE_CHECKING:
    from ..waveforms.recording import Recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="*", type=Path, metavar="FILE", help="a COMTRADE or CSV recording"
    )
    parser.add_argument(
        "--frequency",
        dest="parameters",
        action="append",
        type=lambda text: ("frequency", text),
        metavar="HZ",
        help="nominal line frequency (default: the record's)",
    )
    add_replay_arguments(parser)


def add_replay_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that apply to any recording, wherever it comes from."""
    parser.add_argument(
        "-c",
        "--channel",
        action="append",
        default=[],
        help="a name, or a position from 1; repeatable (default: all currents and voltages)",
    )
    parser.add_argument(
        "-m", "--method", action="append", help="repeatable (default: dft and rate-of-rise)"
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
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write every result")
    parser.add_argument("--report", type=Path, metavar="FILE", help="write an HTML page of plots")
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from ..waveforms.formats import READERS

    if args.json and args.json.suffix.lower() in READERS:  # As in `run --json fault.cfg`.
        args.files.append(args.json)
        args.json = STDOUT
    if not args.files:
        raise UsageError("name a recording, as in `tripcore run fault.cfg`, or try `tripcore demo`")
    if len(args.files) > 1 and (args.csv or args.report):
        raise UsageError(f"--csv and --report take one recording, not {len(args.files)}")
    return replay_all(args.files, args)


def replay_all(sources: "list[Path] | list[Recording]", args: argparse.Namespace) -> int:
    """Replay each source, and print and write what the options ask for."""
    from ..studies.replay import MismatchError

    _check_outputs(args)
    try:
        summaries = [_replay(source, args) for source in sources]
    except MismatchError as error:
        print(f"tripcore: check failed: {options.printable(str(error))}", file=sys.stderr)
        return 1
    text = json.dumps(summaries if summaries[1:] else summaries[0], indent=2)
    if args.json == STDOUT:
        print(text)
        return 0
    if args.json:
        write_text(args.json, text + "\n")
    for number, summary in enumerate(summaries):
        print(end="\n" * bool(number))
        _print(summary)
    return 0


def _replay(source: "Path | Recording", args: argparse.Namespace) -> dict[str, Any]:
    from ..studies.relay import replay_relay
    from ..studies.replay import replay_recording, summarise, write_csv, write_report

    scales = dict(args.full_scale)
    if None in scales and len(scales) > 1:
        raise UsageError("give --full-scale either once for all channels, or as UNIT=PEAK")
    common: dict[str, Any] = {
        "channels": args.channel,
        "engine": args.engine,
        "port": args.port,
        "full_scale": scales.get(None, scales),
        "parameters": options.parameters(args),
        "progress": True,
    }
    if args.settings:
        method, *more = args.method or [None]
        if more or args.loop:
            raise UsageError(
                "a relay has one method: with --settings, give one -m at most, and no --loop"
            )
        replay = replay_relay(source, args.settings, method=method, **common)
    else:
        replay = replay_recording(source, methods=args.method, loops=args.loop, **common)
    for warning in replay.warnings:
        warnings.warn(options.printable(f"{replay.recording.name}: {warning}"), stacklevel=1)
    if args.csv:
        write_csv(replay, args.csv, progress=True)
        print(f"wrote {args.csv}", file=sys.stderr)
    if args.report:
        write_report(replay, args.report)
        print(f"wrote {args.report}", file=sys.stderr)
    return summarise(replay)


def _print(summary: dict[str, Any]) -> None:
    from ..studies.replay.tables import describe, tabulate

    print(f"{options.printable(summary['file'])}\n{describe(summary)}")
    for header, rows, text_columns in tabulate(summary):
        print()
        options.print_table(header, rows, right=range(text_columns, len(header)))


def _check_outputs(args: argparse.Namespace) -> None:
    """Refuse, before any work, outputs that would overwrite a recording or one another."""
    from ..waveforms.formats import READERS

    if STDOUT in (args.csv, args.report):
        raise UsageError("--csv and --report take the name of a file, not -")
    paths = [path for path in (args.csv, args.report, args.json) if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise UsageError("--csv, --report and --json must name different files")
    inputs = {path.resolve() for path in getattr(args, "files", ())}
    for path in paths:
        if args.settings and path.resolve() == args.settings.resolve():
            raise UsageError(f"{path}: an output cannot overwrite the settings")
        if path.resolve() in inputs:
            raise UsageError(f"{path}: an output cannot overwrite a recording that is being read")
        if path.suffix.lower() in READERS.keys() - ({".csv"} if path is args.csv else set()):
            raise UsageError(f"{path}: an output cannot have the suffix of a recording")


def _full_scale(text: str) -> tuple[str | None, float]:
    unit, equals, peak = text.rpartition("=")
    try:
        return unit if equals else None, float(peak)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"expected a number, or UNIT=NUMBER as in A=5000, not {text!r}"
        ) from None
