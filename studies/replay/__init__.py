"""Replaying a recording through the cores, and what can be made of the result."""

from .engines import MismatchError
from .output.export import write_comtrade, write_csv
from .output.plots import write_report
from .result import Replay
from .run import replay_recording
from .summary import summarise

__all__ = [
    "MismatchError",
    "Replay",
    "replay_recording",
    "summarise",
    "write_comtrade",
    "write_csv",
    "write_report",
]
