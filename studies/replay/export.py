"""A replay as CSV."""

import csv
import os

import numpy as np

from ..files import atomic_write
from ..progress import progress_bar
from .result import Replay

_VALUES_AT_ONCE = 1 << 18


def write_csv(replay: Replay, path: str | os.PathLike[str], *, progress: bool = False) -> None:
    """Write `time` and every `<channel>.<method>.<quantity>`. A value not ready is empty."""
    names, columns = zip(*replay.columns(), strict=True)
    row_format = "%.9f" + ",%.7g" * len(columns) + "\n"
    step = max(_VALUES_AT_ONCE // len(columns), 1)
    with (
        atomic_write(path) as file,
        progress_bar("writing CSV", len(replay.times), show=progress) as advance,
    ):
        csv.writer(file, lineterminator="\n").writerow(["time", *map(_as_text, names)])
        for first in range(0, len(replay.times), step):
            block = np.column_stack([c[first : first + step] for c in (replay.times, *columns)])
            file.write((row_format * len(block) % tuple(block.ravel().tolist())).replace("nan", ""))
            advance(len(block))


def _as_text(name: str) -> str:
    """`name`, marked as text if a spreadsheet would take it for a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
