"""Check a board: its identity, the link, its results against the model, the test fault, the latency
counter and the converter. The trip pins will rise, so disconnect whatever they drive. The exit
status is 1 if a check fails."""

import argparse
import dataclasses
import json

from .. import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_port(parser)
    parser.add_argument("--json", action="store_true", help="print the findings as JSON")


def run(args: argparse.Namespace) -> int:
    from ...boards.host import Link
    from ...boards.link.selftest import selftest

    findings = []
    with Link(args.port) as link:
        for finding in selftest(link):
            findings.append(finding)
            if not args.json:
                print(f"{finding.check:<16}{finding.verdict:<9}{finding.detail}", flush=True)
    verdicts = [finding.verdict for finding in findings]
    passed = "failed" not in verdicts
    if args.json:
        checks = list(map(dataclasses.asdict, findings))
        print(json.dumps({"passed": passed, "checks": checks}, indent=2))
    else:
        counts = ", ".join(f"{verdicts.count(x)} {x}" for x in ("passed", "failed", "skipped"))
        print(f"\nThe board {'passed' if passed else 'FAILED'}: {counts}.")
    return int(not passed)
