"""Room for results. Those of a long recording wait in a temporary file while the cores run."""

import mmap
import tempfile
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

#: A value for each of `Replay.times`; NaN where it is not ready. Single precision holds a 24-bit
#: sample, and halves the memory of a long recording.
Series = NDArray[np.float32]

_MOST_IN_MEMORY = 1 << 25  # Values.


def blank_series(count: int, length: int) -> Iterator[Series]:
    """`count` series in which nothing is ready."""
    if count * length <= _MOST_IN_MEMORY:
        return iter(np.full((count, length), np.nan, np.float32))
    blank = np.full(length, np.nan, np.float32)
    with tempfile.TemporaryFile() as file:
        # Written, not left sparse: a full disk is then an error here, and not a signal later.
        file.writelines(blank.data for _ in range(count))
        file.flush()
        return iter(np.ndarray((count, length), np.float32, mmap.mmap(file.fileno(), 0)))


def set_aside(series: Series) -> None:
    """If `series` is in a file, give back that file's memory until it is next used."""
    owner: object = series
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        owner.madvise(mmap.MADV_DONTNEED)
