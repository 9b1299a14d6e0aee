"""Write a synthetic fault as COMTRADE, CSV or Sampled Values. With no scenario, list them; with
no output, list a scenario's settings."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...common.files import atomic_write
from .. import options
from ..output import status

if TYPE_CHECKING:
    from ...waveforms.synthetic import Generated


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", nargs="?", metavar="SCENARIO")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="a .cfg, with its .dat beside it; a .csv; or a .pcap",
    )
    options.add_frequency(parser)
    options.add_parameters(parser, "change a setting; repeatable. Leave out -o to list them")


def run(args: argparse.Namespace) -> int:
    from ...studies.contents import protect
    from ...waveforms.synthetic import SCENARIOS, generate, scenario

    if args.scenario is None:
        if args.output or args.parameters:
            raise options.UsageError(f"name a scenario: one of {', '.join(SCENARIOS)}")
        options.print_table(("scenario", "holds"), ((n, s.summary) for n, s in SCENARIOS.items()))
        return 0
    streamed = args.output and args.output.suffix.lower() == ".pcap"
    usual = {"samples_per_cycle": 80} if streamed else {}
    settings = scenario(args.scenario, **usual | options.parameters(args))
    if args.output is None:
        rows = (
            (rule.name, _as_typed(getattr(settings, rule.name)), rule.metadata["meaning"])
            for rule in fields(settings)
        )
        options.print_table(("setting", "value", "meaning"), rows)
        status("nothing was written: give -o FILE")
        return 0
    if args.output.suffix.lower() not in (".cfg", ".dat", ".csv", ".pcap"):
        raise options.UsageError(f"{args.output}: the name must end in .cfg, .csv or .pcap")
    paths = [args.output]
    if args.output.suffix.lower() in (".cfg", ".dat"):
        case = str.upper if args.output.suffix.isupper() else str.lower
        paths = [args.output.with_suffix(case(suffix)) for suffix in (".cfg", ".dat")]
    protect(paths, generating=True)
    _write(generate(settings, args.scenario), paths)
    status(f"wrote {' and '.join(map(str, paths))}")
    return 0


def _write(made: "Generated", paths: list[Path]) -> None:
    from ...waveforms.formats.comtrade_writer import write_comtrade
    from ...waveforms.formats.table import write_csv

    path = paths[0]
    if path.suffix.lower() == ".pcap":
        from ...waveforms.formats.capture_writer import sampled_values, three_phase, write_capture

        columns = [c.values if c else None for c in three_phase(made.recording.channels)]
        write_capture(path, sampled_values(columns, made.settings.sample_rate), generated=True)
    elif path.suffix.lower() == ".csv":
        with atomic_write(path) as file:
            write_csv(made.recording, file)
    else:
        with atomic_write(path) as header, atomic_write(paths[1]) as data:
            write_comtrade(made.recording, header, data, trigger=made.onset)


def _as_typed(value: Any, separator: str = ",") -> str:
    if isinstance(value, tuple):
        return separator.join(_as_typed(part, ":") for part in value) or "none"
    return f"{value:.6g}" if isinstance(value, float) else str(value).lower()
