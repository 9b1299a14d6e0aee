"""A recording from named columns of numbers, whether they came from text or from arrays."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..recording import (
    Channel,
    Floats,
    Recording,
    RecordingError,
    distinct_names,
    kind_of,
    missing_warning,
)
from ..timing import even_out, line_frequency
from ..variable_step import to_even_grid
from .columns import LARGEST_VALUE
from .headings import SECONDS
from .options import Options

_DAY = 86400
# In fewer rows than this, a waveform too may climb in a straight line.
_FEWEST_ROWS_OF_A_RAMP = 16


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str
    #: Whether its heading, or its cells, say that it holds time.
    timed: bool
    #: Whether it is mostly empty at the start, and so may prove to hold only notes.
    sparse: bool = False


def from_columns(
    path: Path,
    table: dict[Column, Floats],
    stated_rate: float | None,
    options: Options,
    warnings: list[str],
) -> Recording:
    """The times come from `options`, from a column of the table, or else from `stated_rate`."""
    if options.side:
        raise RecordingError(
            f"{path}: a table states no transformer ratios, so --side cannot apply"
        )
    for cells in table.values():
        cells[abs(cells) > LARGEST_VALUE] = np.nan
    filled = ~np.all([np.isnan(cells) for cells in table.values()], axis=0)
    if not filled.all() and len(table) > 1 and _rises(next(iter(table.values()))[filled]):
        table = {column: cells[filled] for column, cells in table.items()}  # Times, unnamed.
    clock = _take_time(path, table, warnings)
    if not table:
        raise RecordingError(f"{path}: there are no analog channels")
    values = list(table.values())
    if rate := options.rate or (clock is None and stated_rate):
        times = np.arange(len(values[0])) / rate
    elif clock is None:
        raise RecordingError(
            f"{path}: there is no column of times; give the sample rate with --rate"
        )
    else:
        if (np.diff(clock[1]) < 0).all():  # Newest first.
            clock, values = (clock[0], clock[1][::-1]), [cells[::-1] for cells in values]
        times = _seconds(path, *clock, values, options, warnings)
        times, values = to_even_grid(times, values, warnings)

    names = distinct_names([column.name for column in table])
    channels = tuple(map(Channel, names, (column.unit for column in table), values))
    return Recording(
        name=str(path),
        times=times,
        channels=channels,
        warnings=(*warnings, *missing_warning(channels)),
    )


def _take_time(
    path: Path, table: dict[Column, Floats], warnings: list[str]
) -> tuple[Column, Floats] | None:
    """Remove the columns that hold times or count rows, and return the one that gives the time."""
    timed = [column for column in table if column.timed]
    # A logger may write the time of day, to the second, beside the time elapsed.
    time = next((c for c in timed if c.unit != "clock"), timed[0] if timed else None)
    for column in list(table)[:2]:
        if column is time or len(table) < 2 or kind_of(column.unit) != "other":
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
    differ = RecordingError(f"{path}: the columns of times differ; save each channel apart")
    for column in list(table):
        same = (column.timed or not column.name or column.name == time.name) and np.array_equal(
            table[column], times
        )
        if same or column.unit == "clock":
            del table[column]
        elif len(table) > 1 and _is_second_time(column, table[column], times):
            if np.nanmax(abs(table.pop(column) - times)) <= 0.1 * np.ptp(times) / len(times):
                continue
            if column.name and _stem(column) == _stem(time):
                raise differ
            warnings.append(
                f"{column.name or f'column {column.index + 1}'} rises as time does, and is left "
                f"out; it differs from {time.name or 'the first times'}, which every channel uses"
            )
        elif column.name and (column.name, column.unit) == (time.name, time.unit):
            raise differ
    return time, times


def _is_second_time(column: Column, values: Floats, times: Floats) -> bool:
    """Whether a column keeps step with `times`, in whatever unit and from whatever start."""
    if len(times) < _FEWEST_ROWS_OF_A_RAMP or (column.unit and not column.timed):
        return False
    span, own_span = times[-1] - times[0], values[-1] - values[0]
    if not span * own_span > 0:
        return False
    misfit = (values - values[0]) / own_span - (times - times[0]) / span
    return bool(np.nanmax(abs(misfit)) < min(1 / len(times), 0.005))


def _stem(column: Column) -> tuple[str, str]:
    """What the headings of two channels' own times, such as `CH1 X` and `CH2 X`, share."""
    return re.sub(r"[.\d]+", "", column.name), column.unit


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
    # A solver repeats a time at an event. Many repeats are a clock that is too coarse.
    steps = np.diff(times)
    rising = steps >= 0 if np.count_nonzero(steps == 0) < len(steps) / 4 else steps > 0
    if not rising.all():
        raise RecordingError(
            f"{path}: time does not advance at sample {rising.argmin() + 2}; if the samples are "
            "evenly spaced, give --rate"
        )
    if not unit and len(times) > 1 and np.median(steps) > 0.0025:
        # In seconds this would be too slow for a waveform. The units are 1000 apart, so at most
        # one of them shows the line frequency.
        for guess in ("ms", "us", "ns"):
            if found := line_frequency(*to_even_grid(times * SECONDS[guess], channels, [])):
                warnings.append(
                    f"time has no unit, and is taken to be in {guess}, which shows {found:g} Hz; "
                    "if it is not, give --time-unit"
                )
                return times * SECONDS[guess]
    return times * SECONDS[unit or "s"]
