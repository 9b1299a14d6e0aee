"""Tables of samples as text, from spreadsheets, oscilloscopes and simulators."""

import re
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from ...recording import (
    Channel,
    Floats,
    Recording,
    RecordingError,
    distinct_names,
    list_names,
    missing_warning,
)
from ...timing import even_out, line_frequency
from ..columns import LARGEST_VALUE
from ..encoding import CHUNK, blocks, detect
from ..options import TIME_UNITS, Options
from .cells import SECONDS
from .layout import Column, find_layout
from .rows import read_rows

_HEAD_LINES = 1000
_DAY = 86400


def read_table(path: Path, options: Options) -> Recording:
    """The recording in a table. An empty cell is a missing sample."""
    with path.open("rb") as raw:
        if raw.read(4) in (b"PK\3\4", b"\xd0\xcf\x11\xe0"):
            raise RecordingError(f"{path}: this is a workbook or an archive; save it as CSV")
        raw.seek(0)
        encoding, warnings = detect(iter(partial(raw.read, CHUNK), b""), options.encoding)
    with path.open(encoding=encoding, errors="strict" if options.encoding else "replace") as file:
        texts = blocks(file, path)
        head = next(texts, "")
        lines = head.split("\n", _HEAD_LINES)[:_HEAD_LINES]
        layout = find_layout(path, lines, {"point": ".", "comma": ","}.get(options.decimal or ""))
        values = read_rows(path, chain([head], texts), layout, warnings)
    if options.side:
        raise RecordingError(
            f"{path}: a table states no transformer ratios, so --side cannot apply"
        )

    table, ignored = {}, list(layout.ignored)
    for column, cells in zip(layout.columns, values, strict=True):
        cells[abs(cells) > LARGEST_VALUE] = np.nan
        if not (column.sparse and np.isnan(cells).all()):
            table[column] = cells
        elif column.index > layout.columns[0].index:
            ignored.append(column.name)
    if ignored:
        warnings.append(f"columns without numbers are left out: {list_names(ignored)}")
    filled = ~np.all([np.isnan(cells) for cells in table.values()], axis=0)
    if not filled.all() and len(table) > 1 and _rises(next(iter(table.values()))[filled]):
        table = {column: cells[filled] for column, cells in table.items()}  # Times, unnamed.
    clock = _take_time(path, table)
    if not table:
        raise RecordingError(f"{path}: there are no analog channels")
    if rate := options.rate or (clock is None and layout.rate):
        times = np.arange(len(next(iter(table.values())))) / rate
    elif clock is None:
        raise RecordingError(
            f"{path}: there is no column of times; give the sample rate with --rate"
        )
    else:
        if (np.diff(clock[1]) < 0).all():  # Newest first.
            clock = clock[0], clock[1][::-1]
            table = {column: cells[::-1] for column, cells in table.items()}
        times = _seconds(path, *clock, list(table.values()), options, warnings)

    names = distinct_names([column.name for column in table])
    channels = tuple(map(Channel, names, (column.unit for column in table), table.values()))
    return Recording(
        name=str(path),
        times=times,
        channels=channels,
        warnings=(*warnings, *missing_warning(channels)),
    )


def _take_time(path: Path, table: dict[Column, Floats]) -> tuple[Column, Floats] | None:
    """Remove the columns that hold times or count rows, and return the one that gives the time."""
    timed = [column for column in table if column.timed]
    # A logger may write the time of day, to the second, beside the time elapsed.
    time = next((c for c in timed if c.unit != "clock"), timed[0] if timed else None)
    for column in list(table)[:2]:
        if (
            column is time
            or len(table) < 2
            or Channel("", column.unit, table[column]).kind != "other"
        ):
            break
        steps = np.diff(table[column])
        if not column.timed and len(steps) and (steps == 1).all():
            del table[column]
        elif time is None and _rises(table[column]):
            time = column
        else:
            break
    if time is None:
        return None
    times = table.pop(time)
    for column in list(table):
        same = (column.timed or not column.name or column.name == time.name) and np.array_equal(
            table[column], times
        )
        if same or column.unit == "clock":
            del table[column]
        elif column.name and (column.name, column.unit) == (time.name, time.unit):
            raise RecordingError(f"{path}: the columns of times differ; save each channel apart")
    return time, times


def _rises(values: Floats) -> bool:
    """Whether a column climbs throughout, as time does and a waveform does not."""
    marks = values[np.linspace(0, len(values) - 1, min(len(values), 5)).astype(int)]
    return len(values) > 1 and bool(
        (np.diff(marks) > 0).all() and (np.diff(values) >= 0).mean() > 0.95
    )


def _seconds(
    path: Path,
    column: Column,
    times: Floats,
    channels: list[Floats],
    options: Options,
    warnings: list[str],
) -> Floats:
    unit = options.time_unit or column.unit.lower()
    if column.unit == "clock":
        unit, times = "s", np.unwrap(times, period=_DAY) if np.ptp(times) > _DAY / 2 else times
    if unit and unit not in SECONDS:
        hint = "--rate" if re.match("sampl|cycle|seq|point", unit) else "--time-unit"
        raise RecordingError(f"{path}: {column.unit[:40]!r} is not a unit of time; give {hint}")
    times = even_out(times, warnings)
    if not (rising := np.diff(times) > 0).all():
        raise RecordingError(
            f"{path}: time does not advance at sample {rising.argmin() + 2}; if the samples are "
            "evenly spaced, give --rate"
        )
    if not unit and len(times) > 1 and np.median(np.diff(times)) > 0.0025:
        # In seconds this would be too slow for a waveform. The units are 1000 apart, so at most
        # one of them shows the line frequency.
        for unit in ("ms", "us", "ns"):
            if found := line_frequency(times * TIME_UNITS[unit], channels):
                warnings.append(
                    f"time has no unit, and is taken to be in {unit}, which shows {found:g} Hz; "
                    "if it is not, give --time-unit"
                )
                return times * TIME_UNITS[unit]
        unit = ""
    return times * SECONDS[unit or "s"]
