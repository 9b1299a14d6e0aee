"""Run a synthetic three-phase fault through the RTL, and write a report. The current goes from
400 to 4000 A rms at 0.1 s, with a decaying offset."""

import argparse
from pathlib import Path

from .run import add_replay_arguments, replay_all


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_replay_arguments(parser)
    parser.set_defaults(report=Path("tripcore-demo.html"))


def run(args: argparse.Namespace) -> int:
    from ..waveforms.synthetic import three_phase_fault

    return replay_all([three_phase_fault(load=400, fault=4000, onset=0.1)], args)
