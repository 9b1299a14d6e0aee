"""Run a synthetic fault through the RTL, and write a report. At 0.1 s the current goes from 200 to
5000 A rms, with an offset that saturates the current transformers. Unless told otherwise, it
runs dft, restored and rate-of-rise."""

import argparse
from pathlib import Path

from .replay_options import add_replay_arguments
from .run import replay_one


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_replay_arguments(parser)
    parser.set_defaults(report=Path("tripcore-demo.html"))


def run(args: argparse.Namespace) -> int:
    from ...waveforms.synthetic import generate, scenario

    fault = generate(scenario("saturation"), "A fault that saturates the current transformers")
    if not (args.method or args.settings or args.port):
        args.method = ["dft", "restored", "rate-of-rise"]
    return replay_one(fault.recording, args, truth=fault.true)
