"""CSV recordings: a header, then `time` in seconds and a column for each `NAME (UNIT)`."""

import csv
import io
import re
from array import array
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..recording import Channel, Floats, Recording, RecordingError, distinct_names, list_names
from .encoding import decode

_VALUES_AT_ONCE = 1 << 18
_WITH_UNIT = re.compile(r"(.*?) *[(\[]([^()\[\]]*)[)\]]")
# What a spreadsheet takes for the start of a formula, unless an apostrophe comes first.
_FORMULA = ("=", "+", "-", "@")
_LINE_FREQUENCIES = (50.0, 60.0)


def read_csv(path: Path) -> Recording:
    """The recording in a table. An empty cell is a missing sample."""
    header, table = _parse(path)
    names, units = zip(*map(_name_and_unit, header), strict=True)
    if names[0].lower() != "time" or units[0] not in ("", "s"):
        raise RecordingError(
            f"{path}, line 1: the first column must be 'time', in seconds, not {header[0][:60]!r}"
        )
    if not len(table):
        raise RecordingError(f"{path}: there are no samples")
    table[~np.isfinite(table)] = np.nan
    times = table[:, 0] - table[0, 0]
    channels = tuple(map(Channel, distinct_names(names[1:]), units[1:], table.T[1:]))
    warnings = []
    if holed := [channel.name for channel in channels if np.isnan(channel.values).any()]:
        warnings.append(f"samples are missing from {list_names(holed)}")
    return Recording(
        name=str(path),
        times=times,
        channels=channels,
        line_frequency=_line_frequency(times, channels),
        warnings=tuple(warnings),
    )


def write_csv(recording: Recording, file: IO[str]) -> None:
    """Write what `read_csv` reads."""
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


def _parse(path: Path) -> tuple[list[str], Floats]:
    reader = csv.reader(io.StringIO(decode(path.read_bytes()), newline=""))
    rows, values = filter(None, reader), array("d")
    try:
        header = next(rows, [""])
        for row in rows:
            if len(row) != len(header):
                raise ValueError(f"{len(row)} values, but the header has {len(header)}")
            values.extend(float(cell.strip() or "nan") for cell in row)
    except (ValueError, csv.Error) as error:
        raise RecordingError(f"{path}, line {reader.line_num}: {str(error)[:100]}") from None
    return header, np.frombuffer(values, np.float64).reshape(-1, len(header))


def _name_and_unit(cell: str) -> tuple[str, str]:
    cell = cell.strip()
    if cell.startswith("'") and cell[1:].startswith(_FORMULA):
        cell = cell[1:]
    return (match[1], match[2]) if (match := _WITH_UNIT.fullmatch(cell)) else (cell, "")


def _line_frequency(times: Floats, channels: Sequence[Channel]) -> float | None:
    """50 or 60, if the channels' strongest tone is within 4.5 Hz of it. A table states neither."""
    step = np.median(np.diff(times)) if len(times) > 1 else 0
    if not 1e-6 <= step < 1 / 300 or len(times) * step < 0.04:
        return None
    count = min(len(times), round(1 / step))
    size = round(4 / step)
    hertz = np.fft.rfftfreq(size, step)
    power = np.zeros(len(hertz))
    for channel in channels:
        values = np.nan_to_num(channel.values[:count])
        if spread := values.std():
            power += abs(np.fft.rfft((values - values.mean()) / spread, size)) ** 2
    strongest = hertz[(power * (hertz > 30)).argmax()]  # An offset lies below 30 Hz.
    return next((line for line in _LINE_FREQUENCIES if abs(strongest - line) <= 4.5), None)
