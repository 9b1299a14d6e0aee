"""Replay recordings through the cores. Print what happened, and each channel's load and fault
levels. With --settings, also print which elements tripped, and how near the others came.
Several files, or a folder, are replayed on all cores and get a row for each event."""

import argparse
import json
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...common.files import together, write_text
from ...common.text import printable
from ...common.user_code import file_of, names_code
from .. import options
from ..options import STDOUT, UsageError
from ..output import print_json, status
from .replay_options import add_replay_arguments
from .sweep import print_sweep

if TYPE_CHECKING:
    from ...studies.search import Found
    from ...waveforms.recording import Recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        type=Path,
        metavar="FILE",
        help="COMTRADE, a table, arrays or Sampled Values; or a folder or a zip of them",
    )
    add_replay_arguments(parser)
    options.add_jobs(parser, "recordings")
    options.add_reading(parser)


def run(args: argparse.Namespace) -> int:
    from ...studies.contents import Content, content
    from ...studies.search import search
    from ...waveforms.formats import recordings_in

    if args.json not in (None, STDOUT) and (
        recordings_in(args.json) or args.json.is_dir() or not args.files
    ):
        args.files.insert(0, args.json)  # As in `run --json fault.cfg`.
        args.json = STDOUT
    if not args.files:
        raise UsageError("name a recording, as in `tripcore run fault.cfg`, or try `tripcore demo`")
    args.jobs = options.jobs(args)
    if args.frequency is not None:
        args.parameters = [*(args.parameters or ()), ("frequency", args.frequency)]
    several = args.files[1:] or args.files[0].is_dir()
    if several and args.csv in args.files and content(args.csv) is Content.RESULT:
        # The shell's `*.csv` names the summary of the last run too.
        args.files = [path for path in args.files if path != args.csv] or args.files
    found = search(args.files)
    if several or recordings_in(args.files[0])[1:] or found.recordings[1:]:
        return _replay_many(found, args)
    return replay_one(args.files[0], args, options.reading(args))


def replay_one(
    source: "Path | Recording",
    args: argparse.Namespace,
    reading: dict[str, Any] | None = None,
    truth: Mapping[str, Any] | None = None,
) -> int:
    """Replay one source, and print and write what the options ask for."""
    from ...studies.replay import replay_recording, summarise
    from ...studies.replay.output.paths import Outputs
    from ...studies.replay.waves import waves_to

    _check_names(args)
    outputs = Outputs(csv=args.csv, comtrade=args.comtrade, report=args.report, pcap=args.pcap)
    _check_overwriting(args, outputs.paths, [source] if isinstance(source, Path) else [])
    keywords: dict[str, Any] = _keywords(args) | {"reading": reading, "progress": True}
    if len(variants := _variants(args)) > 1:
        if outputs.paths or args.vcd:
            raise UsageError("a sweep gives a table or --json; for other outputs, --set one value")
        return _sweep(source, variants, keywords, args)
    with waves_to(args.vcd, args.engine) as waves:
        if args.settings:
            from ...studies.relay import replay_relay

            replay = replay_relay(source, variants[0][1], **keywords)
        else:
            replay = replay_recording(source, **keywords)
    replay = replace(replay, truth=truth or {})
    summary = summarise(replay)
    _warn(summary)
    with together():
        outputs.write(replay, progress=True)
        _write_json(summary, args)
    for path in [*waves, *outputs.paths, *_json_file(args)]:
        status(f"wrote {path}")
    if args.json == STDOUT:
        print_json(summary)
    else:
        _print(summary)
    return 0


def _variants(args: argparse.Namespace) -> list[tuple[dict[str, Any], Any]]:
    """Each combination of the values of `--set`, and its settings, checked."""
    from ...settings.changes import sweep
    from ...settings.reading import read_settings

    if not args.settings:
        if args.set:
            raise UsageError("--set changes a key of --settings; give that too")
        return [({}, None)]
    given = {key: _keywords(args)[key] for key in ("method", "parameters")}
    return [(x, read_settings(args.settings, **given, changes=x)) for x in sweep(args.set)]


def _sweep(
    source: "Path | Recording",
    variants: list[tuple[dict[str, Any], Any]],
    keywords: dict[str, Any],
    args: argparse.Namespace,
) -> int:
    from ...studies.relay import replay_relay
    from ...studies.replay import summarise

    summaries = [{"set": x} | summarise(replay_relay(source, y, **keywords)) for x, y in variants]
    notes = dict.fromkeys(note for summary in summaries for note in summary["warnings"])
    _warn(summaries[0] | {"warnings": list(notes)})
    _write_json(summaries, args)
    (print_json if args.json == STDOUT else print_sweep)(summaries)
    return 0


def _replay_many(found: "Found", args: argparse.Namespace) -> int:
    from ...studies.archive import plan_outputs, replay_archive
    from ...studies.replay.output.overview import (
        tabulate_archive,
        write_archive_csv,
        write_archive_report,
    )
    from ...studies.replay.output.tables import say_engines

    _check_names(args)
    if args.pcap:
        raise UsageError("--pcap takes one recording at a time")
    if len(variants := _variants(args)) > 1:
        raise UsageError("a sweep takes one recording at a time")
    folders = {"csv": args.csv, "comtrade": args.comtrade, "report": args.report}
    overviews = {
        write: folders.pop(name)
        for name, suffixes, write in (
            ("csv", (".csv",), write_archive_csv),
            ("report", (".html", ".htm"), write_archive_report),
        )
        if folders[name] and folders[name].suffix.lower() in suffixes
    }
    for name, at in folders.items():
        if at and not at.is_dir() and (at.exists() or at.suffix.lower() in (".cfg", ".dat")):
            raise UsageError(f"{at}: with several recordings, --{name} takes a folder")
    if (at := args.vcd) and not at.is_dir() and (at.exists() or at.suffix.lower() == ".vcd"):
        raise UsageError(f"{at}: with several recordings, --vcd takes a folder")
    paths = found.recordings
    planned = [path for each in plan_outputs(paths, **folders) for path in each.paths]
    for write, name in ((write_archive_report, "index.html"), (write_archive_csv, "index.csv")):
        if folders.get("report") and write not in overviews:
            overviews[write] = args.report / name
            while overviews[write] in planned:  # A recording is named "index".
                overviews[write] = overviews[write].with_name(f"_{overviews[write].name}")
    _check_overwriting(args, [*overviews.values(), *planned], paths)
    summaries = replay_archive(
        paths,
        jobs=args.jobs,
        settings=variants[0][1],
        vcd=args.vcd,
        progress=True,
        reading=options.reading(args),
        **folders,
        **_keywords(args),
    )
    for summary in summaries:
        _warn(summary)
    for note in found.notes:
        warnings.warn(printable(note), stacklevel=1)
    if args.json == STDOUT:
        print_json(summaries)
    else:
        header, rows, text_columns = tabulate_archive(summaries)
        options.print_table(header, rows, right=range(text_columns, len(header)))
        for clause in dict.fromkeys(x for each in summaries for x in say_engines(each)):
            print(f"{clause}.")
    with together():
        for write, path in overviews.items():
            write(summaries, path)
        _write_json(summaries, args)
    statuses = [summary["status"] for summary in summaries]
    filled = filter(None, [*folders.values(), args.vcd] if "ok" in statuses else ())
    for path in [*_json_file(args), *overviews.values(), *filled]:
        status(f"wrote {path}")
    status(f"replayed {statuses.count('ok')} of {len(statuses)} recordings")
    return 1 if "mismatch" in statuses else 2 if "failed" in statuses else 0


def _keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Those of `replay_recording`, or with --settings, of `replay_relay`."""
    scales = options.last_values(args.full_scale, "--full-scale")
    if None in scales and len(scales) > 1:
        raise UsageError("give --full-scale either once for all channels, or as UNIT=PEAK")
    common = {
        "channels": args.channel,
        "engine": args.engine,
        "port": args.port,
        "full_scale": scales.get(None, scales),
        "parameters": options.parameters(args),
    }
    if not args.settings:
        return common | {"methods": args.method, "loops": args.loop}
    if own := next(filter(names_code, args.method or ()), None):
        raise UsageError(
            f"a relay's elements work only on a method from `tripcore cores`, not on "
            f"{printable(own)}; run that without --settings"
        )
    method, *more = args.method or [None]
    if more or args.loop:
        raise UsageError(
            "a relay has one method: with --settings, give one -m at most, and no --loop"
        )
    return common | {"method": method}


def _warn(summary: dict[str, Any]) -> None:
    if "error" in summary:
        kind = "check failed" if summary["status"] == "mismatch" else "error"
        status(f"tripcore: {kind}: {printable(summary['error'])}")
    for warning in summary.get("warnings", ()):
        warnings.warn(printable(f"{summary['file']}: {warning}"), stacklevel=1)


def _json_file(args: argparse.Namespace) -> list[Path]:
    return [args.json] * (args.json not in (None, STDOUT))


def _write_json(data: object, args: argparse.Namespace) -> None:
    for path in _json_file(args):
        write_text(path, json.dumps(data, indent=2) + "\n")


def _print(summary: dict[str, Any]) -> None:
    from ...studies.replay.output.tables import (
        describe,
        say_defaults,
        say_events,
        say_holds,
        tabulate,
    )

    print(f"{printable(summary['file'])}\n{describe(summary)}")
    for sentence in (*say_events(summary), *say_defaults(summary)):
        print(printable(sentence))
    for header, rows, text_columns in tabulate(summary):
        print()
        options.print_table(header, rows, right=range(text_columns, len(header)))
    for sentence in say_holds(summary):
        print(printable(sentence))


def _check_names(args: argparse.Namespace) -> None:
    """A forgotten name, as in `--report a.cfg b.cfg`, must not cost a recording."""
    from ...waveforms.formats import recordings_in

    if STDOUT in (args.csv, args.comtrade, args.report):
        raise UsageError("--csv, --comtrade and --report take the name of a file, not -")
    for path, own in (
        (args.csv, {".csv"}),
        (args.comtrade, {".cfg", ".dat", ".cff"}),
        (args.pcap, {".pcap"}),
        (args.report, set()),
        (args.vcd, set()),
        (args.json, set()),
    ):
        if path and path.suffix.lower() not in own and recordings_in(path):
            raise UsageError(f"{path}: this output cannot have the suffix of a recording")


def _check_overwriting(args: argparse.Namespace, outputs: list[Path], inputs: list[Path]) -> None:
    from ...studies.replay.output.paths import check_outputs

    others = filter(None, [args.settings, *map(file_of, args.method or ())])
    check_outputs([*outputs, *_json_file(args)], [*inputs, *others])
