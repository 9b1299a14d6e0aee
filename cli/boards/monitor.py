"""Show what a running board measures: each channel's rms and phase, the elements' states and the
converter's health. It does not disturb protection. On a terminal it goes on until Ctrl-C."""

import argparse
import itertools
import json
import sys
import time
from contextlib import suppress
from typing import Any

from ...common.text import printable
from .. import options

_CLEAR = "\x1b[H\x1b[J"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_port(parser)
    add = parser.add_argument
    add(
        "--count",
        type=int,
        metavar="N",
        help="readings to take; 0 is until Ctrl-C (default: 1 unless on a terminal)",
    )
    add(
        "--interval", type=float, default=0.5, metavar="SECONDS", help="between them (default: 0.5)"
    )
    add("--json", action="store_true", help="print each reading as a line of JSON")


def run(args: argparse.Namespace) -> int:
    from ...boards.host import Link
    from ...boards.link.monitor import Monitor

    screen = sys.stdout.isatty() and not args.json
    count = int(not screen) if args.count is None else args.count
    if count < 0 or not 0 <= args.interval <= 3600:
        raise options.UsageError("--count must be at least 0, and --interval from 0 to 3600")
    with Link(args.port) as link, suppress(KeyboardInterrupt):
        monitor = Monitor(link)
        for k in range(count) if count else itertools.count():
            time.sleep(args.interval * (k > 0))
            facts = monitor.read()
            if args.json:
                print(json.dumps(facts))
            else:
                print(_CLEAR if screen and count != 1 else "\n" * (k > 0), end="")
                _show(facts)
            sys.stdout.flush()
    return 0


def _show_stream(facts: dict[str, Any]) -> None:
    from ...model.bus.causes import WORDS

    if stream := facts["stream"]:
        name = "stream: {sv_id}, APPID 0x{app_id:04X}, to {address}".format(**stream)
        print(printable(name) + ", simulated" * stream["simulated"])
    counts = ((*words, facts["counts"][cause.name.lower()]) for cause, words in WORDS.items())
    if rows := [(name, str(count), what) for name, what, count in counts if count]:
        print()
        options.print_table(("cause", "count", "of"), rows, right=(1,))


def _show(facts: dict[str, Any]) -> None:
    health = "healthy" if facts["healthy"] else "NOT HEALTHY"
    print(
        f"{health}{', a voltage is lost' * facts['voltage_lost']}; source: {facts['source']}; "
        f"converter: {facts['converter']}; trip pins: {facts['trips'] or 'none'}; "
        f"recorder: {facts['recorder']}"
        + (f"; frequency: {facts['frequency']:.3f} Hz" if facts.get("frequency") else "")
    )
    if "stream" in facts:
        _show_stream(facts)
    if not facts["channels"]:
        advice = " Fit the adc_select strap, or press the board's button."
        print("There are no samples." + advice * (facts["source"] != "bus"))
        return
    rows = [
        (
            x["name"],
            "-" if x["rms"] is None else f"{x['rms']:.1f}",
            x["unit"],
            "-" if x["phase"] is None else f"{x['phase']:z.1f}",
            "INVALID"
            if x["name"] in facts.get("invalid", ()) and not x["summed"]
            else "CLIPPED"
            if x["clipped"]
            else "{0}A + {0}B + {0}C".format(x["name"][0]) * x["summed"],
        )
        for x in facts["channels"]
    ]
    print()
    options.print_table(("channel", "rms", "unit", "degrees", ""), rows, right=(1, 3))
    states = [
        (
            printable(x["name"]),
            " ".join(x["tripped"]) or "-",
            f"alarm on {' '.join(x['alarm'])}"
            if x.get("alarm")
            else "picked up" * (x["name"] in facts["picked_up"]),
        )
        for x in facts["elements"]
    ]
    print()
    options.print_table(("element", "tripped on", ""), states)
