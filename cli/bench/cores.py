"""Area, Fmax, latency and error of the cores, in each form on each device."""

import argparse
import dataclasses
import os
from typing import TYPE_CHECKING, Any

from ...constraints.devices import DEVICES
from ..options import UsageError, add_jobs, jobs
from ..output import print_json, status
from .common import show

if TYPE_CHECKING:
    from ...benchmarks.cores.rows import Case, Row

_FORMS = ("pipelined", "folded", "sequenced")
_USUAL_DEVICES = ("up5k", "ecp5-25k")
_HEADER = ["core", "form", "device", "LUTs", "DSPs", "RAMs", "MHz", "clocks", "latency", "error"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("cores", nargs="*", metavar="CORE", help="default: all")
    usual = " and ".join(_USUAL_DEVICES)
    add("--device", action="append", choices=DEVICES, help=f"repeatable (default: {usual})")
    add("--form", action="append", choices=_FORMS, help="repeatable (default: all)")
    add("--rivals", action="store_true", help="do the jobs of other open cores, and compare")
    add("--no-route", action="store_true", help="synthesise only, which gives no Fmax")
    add_jobs(parser, "builds")


def run(args: argparse.Namespace) -> int:
    from ...benchmarks.cores.rows import measure_all

    workers = jobs(args) or os.cpu_count() or 1
    cases, done = _cases(args), {}
    status(f"{len(cases)} to measure. Results are cached, so an interrupted run resumes.")
    for row in measure_all(cases, route=not args.no_route, jobs=workers):
        done[row.case] = row
        cells = _cells(row)
        facts = [f"{k} {x}" for k, x in zip(_HEADER[3:], cells[3:], strict=True) if x != ""]
        note = f" ({row.note})" if row.note else ""
        status(f"[{len(done)}/{len(cases)}] {' '.join(cells[:3])}: {', '.join(facts)}{note}")
    rows = [done[case] for case in cases]
    if args.json:
        print_json([_figures(row, args.rivals) for row in rows])
    elif args.rivals:
        _print_rivals(args, rows)
    else:
        show(args, _HEADER, map(_cells, rows), right=range(3, 10))
        print("\nArea is from synthesis, and MHz from routing. Clocks are those a sample.")
    if not args.json and any(row.area and row.area.lut_rams for row in rows):
        print("Among RAMs, d counts ECP5's distributed ones, which LUTs leave out.")
    return 1 if any(row.failed for row in rows) else 0


def _cases(args: argparse.Namespace) -> list["Case"]:
    from ...benchmarks.cores.rivals import JOBS, rivals_of
    from ...benchmarks.cores.rows import Case
    from ...hdl.catalogue import CATALOGUE, lookup

    names = dict.fromkeys(args.cores or (JOBS if args.rivals else CATALOGUE))
    cases = [
        Case(lookup(name).reference, form, device, JOBS.get(name, {}) if args.rivals else {})
        for name in names
        for form in dict.fromkeys(args.form or _FORMS)
        for device in dict.fromkeys(args.device or _USUAL_DEVICES)
    ]
    if not args.rivals:
        # A core with no such form is an error only if that was all that was asked of it.
        if "sequenced" in (args.form or _FORMS) and not (args.cores and args.form == ["sequenced"]):
            for entry in map(lookup, names):
                if why := entry.folded(**entry.hardware).why_not_sequenced:
                    status(f"{entry.name} has no sequenced form: {why}")
                    cases = [x for x in cases if (x.core, x.form) != (entry.reference, "sequenced")]
        return cases
    if alone := [name for name in names if name not in JOBS]:
        raise UsageError(f"{alone[0]} has no rival; choose from {', '.join(JOBS)}")
    if not (contested := [case for case in cases if rivals_of(case)]):
        raise UsageError(f"no rival of {' or '.join(names)} is {' or '.join(args.form)}")
    return contested


def _cells(row: "Row") -> list[str]:
    area: list[object] = [""] * 3
    if used := row.area:
        area = [used.luts, used.dsps, f"{used.rams}+{used.lut_rams}d".removesuffix("+0d")]
    speed = f"{row.fmax_mhz:.1f}" if row.fmax_mhz else ""
    if row.note:
        speed = "FAILED" if row.failed else "does not fit"
    timing = [speed, row.clocks_per_sample, row.latency_clocks]
    return [str(x) for x in (row.case.core, row.form, row.device, *area, *timing, row.accuracy)]


def _figures(row: "Row", rivals: bool) -> dict[str, Any]:
    from ...benchmarks.cores.rivals import rivals_of, verdicts

    figures = dataclasses.asdict(row)
    del figures["case"]
    figures = {"core": row.case.core} | figures
    if rivals:
        figures["rivals"] = [
            {
                "name": rival.name,
                **dict(zip(("luts", "dsps", "fmax_mhz"), rival.on(row.device) or (), strict=False)),
                "clocks": rival.clocks,
                "latency_ns": rival.latency_ns(row.device),
                "error": rival.error,
                "verdicts": verdicts(row, rival),
            }
            for rival in rivals_of(row.case)
        ]
    return figures


def _print_rivals(args: argparse.Namespace, rows: list["Row"]) -> None:
    from ...benchmarks.cores.rivals import latency_ns, rivals_of, verdicts

    lines: list[list[object]] = []
    for row in rows:
        core, form, device, luts, dsps, rams, speed, clocks, latency, error = _cells(row)
        ours = [luts, dsps, rams, speed, f"{clocks} / {latency}", latency_ns(row) or "", error]
        lines.append([f"{core}, {form}", device, "tripcore", *ours, "", "", ""])
        for rival in rivals_of(row.case):
            theirs = rival.on(device) or ("", "", "does not fit")
            speed = f"{theirs[2]}{' †' * (rival.untimed and device == 'up5k')}"
            quoted = [
                *theirs[:2],
                "",
                speed,
                rival.clocks,
                rival.latency_ns(device) or "",
                rival.error,
            ]
            words = [word or "" for word in verdicts(row, rival).values()]
            lines.append(["", "", rival.name, *quoted, *words])
    header = ["job", "device", "core", *_HEADER[3:8], "latency, ns", "error"]
    header += [f"ours on {figure}" for figure in ("LUTs", "MHz", "latency")]
    show(args, header, lines, right=range(3, 9))
    print("\nOur clocks are those a sample / of latency. The others' figures are quoted.")
    print("† Overstated: nextpnr did not time one of its DSP blocks.")
