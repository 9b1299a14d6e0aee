"""The classes that all of tripcore's errors descend from, and words for the system's errors."""

import errno
import re
from concurrent.futures import BrokenExecutor

#: How a lack of memory shows when a library is loaded, or a thread is started.
_NO_MEMORY = re.compile("failed to map segment|allocate memory|bad_alloc|can't start new thread")


class TripcoreError(Exception):
    """An error whose message is complete for a user: it needs no traceback."""


class InputError(TripcoreError, ValueError):
    """A file, a parameter or an array cannot be used as it is."""


class CheckError(TripcoreError, RuntimeError):
    """The input was sound, but a check of the hardware failed."""


def system_cause(error: BaseException) -> str | None:
    """What the system refused, in a line for a user. None for an error of any other kind."""
    number = error.errno if isinstance(error, OSError) else None
    if (
        isinstance(error, MemoryError)
        or number == errno.ENOMEM
        or (isinstance(error, ImportError | RuntimeError) and _NO_MEMORY.search(str(error)))
    ):
        return "there is not enough memory"
    if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":  # Dask's.
        return "a worker died, perhaps for lack of memory"
    if not isinstance(error, OSError):
        return None
    if error.filename:
        return f"{error.filename}: {error.strerror}"
    if number in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"a temporary file in TMPDIR or the cache cannot be written: {error.strerror}"
    return str(error)
