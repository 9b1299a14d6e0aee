"""Tables of samples as text, from spreadsheets, oscilloscopes and simulators."""

from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from ...recording import Floats, Recording, list_names
from ..encoding import CHUNK, blocks, detect
from ..options import Options
from ..tabular import Column, from_columns
from .layout import find_layout
from .preamble import join_quoted
from .rows import read_rows

_HEAD_LINES = 1000


def read_table(path: Path, options: Options) -> Recording:
    """The recording in a table. An empty cell is a missing sample."""
    warnings: list[str] = []
    table, rate = read_columns(path, options, warnings)
    return from_columns(path, table, rate, options, warnings)


def read_columns(
    path: Path, options: Options, warnings: list[str], *, titled: bool = False
) -> tuple[dict[Column, Floats], float | None]:
    """The columns that hold numbers, and the sample rate if it is stated above them.

    In a `titled` table, a line is the headings only if it starts with the time.
    """
    with path.open("rb") as raw:
        encoding, doubts = detect(iter(partial(raw.read, CHUNK), b""), options.encoding)
    warnings += doubts
    with path.open(encoding=encoding, errors="strict" if options.encoding else "replace") as file:
        texts = blocks(file, path)
        head = next(texts, "")
        lines = join_quoted(head.split("\n", _HEAD_LINES)[:_HEAD_LINES])
        decimal = {"point": ".", "comma": ","}.get(options.decimal or "")
        layout = find_layout(path, lines, decimal, titled)
        values = read_rows(path, chain([head], texts), layout, warnings)

    table, ignored = {}, list(layout.ignored)
    for column, cells in zip(layout.columns, values, strict=True):
        if not (column.sparse and np.isnan(cells).all()):
            table[column] = cells
        elif column.index > layout.columns[0].index:
            ignored.append(column.name)
    if ignored:
        warnings.append(f"columns without numbers are left out: {list_names(ignored)}")
    return table, layout.rate
