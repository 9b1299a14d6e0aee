"""Run the five source papers' claims through the cores, and print each stated value beside ours.

The first run on the RTL compiles some twenty designs, which takes several minutes. A claim that
does not hold is a finding, and leaves the status 0; it is 1 if the RTL differs from the model.
"""

import argparse
import os
import shutil
import textwrap
from collections import Counter

from ..benchmarks.papers import PAPERS, Study, reproduce, write_report
from ..benchmarks.papers.papers import LEGEND
from ..studies.replay.engines import ENGINES
from .options import check_outputs
from .output import print_json, status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "papers", nargs="*", metavar="PAPER", help=f"any of {', '.join(PAPERS)} (default: all)"
    )
    parser.add_argument(
        "--engine",
        choices=ENGINES,
        default="rtl",
        help="the simulated hardware, its integer model, or floating point (default: rtl)",
    )
    parser.add_argument(
        "--records",
        metavar="DIR",
        default=os.environ.get("TRIPCORE_RECORDS"),
        help="field recordings, indexed by expected.json (default: TRIPCORE_RECORDS)",
    )
    parser.add_argument("--report", metavar="FILE", help="write the papers' figures as HTML")
    parser.add_argument("--json", action="store_true", help="print JSON, not text")


def run(args: argparse.Namespace) -> int:
    check_outputs(args.report)
    papers = args.papers or PAPERS
    studies = reproduce(papers, engine=args.engine, records=args.records, status=status)
    if args.json:
        rows = [{"paper": s.key, **vars(f)} for s in studies for f in s.findings]
        print_json(rows)
    else:
        _print(studies)
    if args.report:
        write_report(studies, args.report)
        status(f"wrote {args.report}")
    return 0


def _print(studies: list[Study]) -> None:
    width = max(min(shutil.get_terminal_size((100, 24)).columns, 100), 40)

    def line(label: str, text: str) -> None:
        print(textwrap.fill(text, width, initial_indent=label, subsequent_indent=" " * len(label)))

    for study in studies:
        line(f"{study.key}  ", study.citation)
        for finding in study.findings:
            print()
            line("  ", f"{finding.claim}: {finding.verdict.upper()}")
            line(f"    {finding.source:7}", finding.stated)
            for label, text in ((finding.engine, finding.ours), ("note", finding.note)):
                if text:
                    line(f"    {label:7}", text)
        print()
    tally = Counter(finding.verdict for study in studies for finding in study.findings)
    line("", "; ".join(f"{verdict}: {count}" for verdict, count in tally.items()) + ".")
    line("", LEGEND)
