"""Gathering samples a block at a time, within the limits on a recording's size."""

from array import array
from pathlib import Path

import numpy as np

from ..recording import Floats, RecordingError

MOST_BYTES = 4 << 30
#: Of a COMTRADE configuration.
MOST_HEADER_BYTES = 16 << 20
MOST_CHANNELS = 10_000
#: Samples times analog channels: 2 GB in memory.
MOST_VALUES = 250_000_000
#: Instruments mark an overrange or a missing value by 9.9e37, or by the largest float.
LARGEST_VALUE = 1e30


def check_file(path: Path, most: int | None = None) -> None:
    if not path.is_file():
        raise RecordingError(f"{path}: not a regular file")
    check_size(path, path.stat().st_size, most)


def check_size(path: Path, size: int, most: int | None = None) -> None:
    if size > (most := most or MOST_BYTES):
        raise RecordingError(f"{path}: {size >> 20} MiB is past the limit of {most >> 20} MiB")


def check_counts(path: Path, samples: float, channels: int) -> None:
    if channels > MOST_CHANNELS:
        raise RecordingError(f"{path}: {channels} channels are past the limit of {MOST_CHANNELS}")
    if samples * channels > MOST_VALUES:
        raise RecordingError(
            f"{path}: {samples:.0f} samples of {channels} channels are past the limit of "
            f"{MOST_VALUES} values"
        )


def first_bytes(path: Path, count: int = 4096) -> bytes:
    with path.open("rb") as file:
        return file.read(count)


class Columns:
    """Columns that grow in place, so that reading needs little more memory than its result.

    The first `besides` of them are not channels.
    """

    def __init__(self, path: Path, count: int, besides: int = 0) -> None:
        self._path, self._channels = path, count - besides
        check_counts(path, 0, self._channels)
        self._columns = [array("d") for _ in range(count)]

    def __len__(self) -> int:
        return len(self._columns[0])

    def extend(self, rows: Floats | list[list[float]]) -> None:
        check_counts(self._path, len(self) + len(rows), self._channels)
        block = np.asarray(rows, np.float64).reshape(-1, len(self._columns))
        for column, values in zip(self._columns, block.T, strict=True):
            column.frombytes(values.tobytes())

    def finish(self) -> list[Floats]:
        if not len(self):
            raise RecordingError(f"{self._path}: there are no samples")
        return [np.frombuffer(column, np.float64) for column in self._columns]


def parse_block(lines: list[str], separator: str, width: int, wanted: list[int]) -> Floats | None:
    """The `wanted` columns, quickly, if each line has `width` cells and those are plain numbers.

    An empty cell is NaN. A space as `separator` stands for any run of white space.
    """
    lines = list(filter(str.strip, lines))
    spaced = separator == " "
    widths = {len(x.split()) if spaced else x.count(separator) + 1 for x in lines}
    if widths != {width}:
        return None
    for _ in range(2):
        try:
            delimiter = None if spaced else separator
            return np.loadtxt(lines, delimiter=delimiter, usecols=wanted, comments=None, ndmin=2)
        except ValueError:
            if spaced:
                break
            empty, filled = separator * 2, f"{separator}nan{separator}"
            closed = (f"{separator}{line}{separator}" for line in lines)
            lines = [x.replace(empty, filled).replace(empty, filled)[1:-1] for x in closed]
    return None
