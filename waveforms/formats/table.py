"""Writing CSV: a header, then `time` in seconds and a column for each `NAME (UNIT)`."""

import csv
from collections.abc import Callable, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..recording import Floats, Recording

_VALUES_AT_ONCE = 1 << 18
# What a spreadsheet takes for the start of a formula, unless an apostrophe comes first.
_FORMULA = ("=", "+", "-", "@")


def write_csv(recording: Recording, file: IO[str]) -> None:
    """Write a recording as a table."""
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
    safe = (f"'{name}" if name.lstrip().startswith(_FORMULA) else name for name in names)
    csv.writer(file, lineterminator="\n").writerow(["time", *safe])
    row_format = "%.9f" + f",%.{digits}g" * len(columns) + "\n"
    step = max(_VALUES_AT_ONCE // len(columns), 1)
    for first in range(0, len(times), step):
        block = np.column_stack([c[first : first + step] for c in (times, *columns)])
        file.write((row_format * len(block) % tuple(block.ravel().tolist())).replace("nan", ""))
        progress(len(block))
