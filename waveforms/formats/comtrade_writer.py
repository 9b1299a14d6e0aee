"""Writing COMTRADE (IEEE C37.111-1999), with ASCII data."""

import math
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..recording import Channel, Floats, Recording

_MISSING = 99999
_LARGEST = 99998
_ROWS_AT_ONCE = 1 << 12
# A recording has no date, and a fixed one keeps the files reproducible.
_NO_DATE = datetime(2000, 1, 1)


def write_comtrade(
    recording: Recording,
    header: IO[str],
    data: IO[str],
    *,
    status: Mapping[str, NDArray[Any]] | None = None,
    trigger: float = 0.0,
) -> None:
    """Write the .cfg and .dat files, which must be opened to leave line ends as they are.

    `status` has a value for each sample of each status channel; all but 1 is written as 0.
    `trigger` is in seconds from the first sample. Uneven times are kept, as timestamps.
    """
    status = status or {}
    channels, times = recording.channels, recording.times - recording.times[0]
    scales = [_scale(channel) for channel in channels]
    tick = max(math.ceil(times[-1] * 1e6 / 2**31), 1)  # Microseconds.
    rate = _rate(times)
    start = max(float(recording.times[0]), 0)
    lines = [
        f"{_field(recording.station)},tripcore,1999",
        f"{len(channels) + len(status)},{len(channels)}A,{len(status)}D",
        *(
            f"{n},{_field(c.name)},,,{_field(c.unit)},{scale!r},0,0,{-_LARGEST},{_LARGEST},1,1,P"
            for n, (c, scale) in enumerate(zip(channels, scales, strict=True), 1)
        ),
        *(f"{n},{_field(name)},,,0" for n, name in enumerate(status, 1)),
        f"{recording.line_frequency or 0:g}",
        "1" if rate else "0",
        f"{rate:.12g},{len(times)}",
        _stamp(start),
        _stamp(start + trigger),
        "ASCII",
        str(tick),
    ]
    header.write("\r\n".join(lines) + "\r\n")
    for first in range(0, len(times), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        columns = [
            first + 1 + np.arange(len(times[rows])),
            times[rows] * 1e6 / tick,
            *(c.values[rows] / scale for c, scale in zip(channels, scales, strict=True)),
            *(flags[rows] == 1 for flags in status.values()),
        ]
        block = np.nan_to_num(np.rint(np.column_stack(columns)), nan=_MISSING)
        row_format = ",".join(["%d"] * len(columns)) + "\r\n"
        data.write(row_format * len(block) % tuple(block.astype(np.int64).ravel().tolist()))


def _stamp(seconds: float) -> str:
    return f"{_NO_DATE + timedelta(seconds=float(seconds)):%d/%m/%Y,%H:%M:%S.%f}"


def _scale(channel: Channel) -> float:
    """The value of one stored unit: the converter's own step where the format can hold that."""
    finest = float(np.nanmax(abs(channel.values), initial=0)) / _LARGEST
    return float(max(channel.resolution, finest)) or 1.0


def _rate(times: Floats) -> float:
    """Samples a second, or 0 if the times are uneven."""
    if len(times) < 2:
        return 0.0
    rate = (len(times) - 1) / float(times[-1])
    return rate if abs(times - np.arange(len(times)) / rate).max() < 1e-6 else 0.0


def _field(text: str) -> str:
    """The format has no way to quote a comma or a line end."""
    return " ".join(text.replace(",", ";").split())
