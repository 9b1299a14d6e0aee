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
_LONGEST_NAME = 64
# For a recording with no date. A fixed one keeps the files reproducible.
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
    start = (recording.start or _NO_DATE) + timedelta(seconds=max(float(recording.times[0]), 0))
    names = _names([*(channel.name for channel in channels), *status])
    lines = [
        f"{_field(recording.station)[:_LONGEST_NAME]},tripcore,1999",
        f"{len(channels) + len(status)},{len(channels)}A,{len(status)}D",
        *(f"{k + 1},{names[k]},{_analog(c, scales[k])}" for k, c in enumerate(channels)),
        *(f"{n},{name},,,0" for n, name in enumerate(names[len(channels) :], 1)),
        f"{recording.line_frequency or 0:g}",
        "1" if rate else "0",
        f"{rate:.12g},{len(times)}",
        _stamp(start),
        _stamp(start + timedelta(seconds=float(trigger))),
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


def _stamp(time: datetime) -> str:
    return f"{time:%d/%m}/{time.year:04},{time:%H:%M:%S.%f}"


def _analog(channel: Channel, scale: float) -> str:
    """A channel's line after its name. The format has no way to leave the side unknown."""
    primary, secondary = channel.ratio or (1, 1)
    side = "S" if channel.side == "secondary" else "P"
    return (
        f"{_field(channel.phase)[:2]},,{_field(channel.unit)[:32]},{scale!r},0,0,"
        f"{-_LARGEST},{_LARGEST},{primary:.12g},{secondary:.12g},{side}"
    )


def _names(names: list[str]) -> list[str]:
    """Names that fit, and stay distinct. A long one keeps its end, which names the quantity."""
    fitted: list[str] = []
    for position, name in enumerate(map(_field, names), 1):
        mark = f"~{position}~"
        if name in fitted:
            name += mark
        if len(name) > _LONGEST_NAME:
            name = name[: _LONGEST_NAME // 2 - len(mark)] + mark + name[-_LONGEST_NAME // 2 :]
        fitted.append(name)
    return fitted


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
