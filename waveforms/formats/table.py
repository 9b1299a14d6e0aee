"""Writing CSV that a spreadsheet opens as numbers and text, never as formulas."""

import csv
import re
from collections.abc import Callable, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..recording import Floats, Recording

_VALUES_AT_ONCE = 1 << 18
# Where a formula would start. In many countries a spreadsheet ends a cell at a semicolon.
_FORMULA = re.compile(r'(?:^|(?<=[;\t]))(?=[\s"]*[=+\-@])')


def write_csv(recording: Recording, file: IO[str]) -> None:
    """Write `time` in seconds, and a column for each `NAME (UNIT)`."""
    names = [f"{c.name} ({c.unit})" for c in recording.channels]
    write_columns(file, recording.times, names, [c.values for c in recording.channels], digits=10)


def write_columns(
    file: IO[str],
    times: Floats,
    names: Sequence[str],
    columns: Sequence[NDArray[Any]],
    *,
    digits: int,
    progress: Callable[[int], object] = int,
) -> None:
    """Write `time` and the named columns, with NaN as an empty cell."""
    csv.writer(file, lineterminator="\n").writerow(["time", *map(as_text, names)])
    row_format = "%.9f" + f",%.{digits}g" * len(columns) + "\n"
    step = max(_VALUES_AT_ONCE // len(columns), 1)
    for first in range(0, len(times), step):
        block = np.column_stack([c[first : first + step] for c in (times, *columns)])
        file.write((row_format * len(block) % tuple(block.ravel().tolist())).replace("nan", ""))
        progress(len(block))


def as_text(cell: str) -> str:
    """`cell` on one line, with an apostrophe before whatever would start a formula."""
    return _FORMULA.sub("'", " ".join(cell.splitlines()))
