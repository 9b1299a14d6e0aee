"""Running a model on a long input one block at a time, with the results that the whole would give.

A model is written for whole arrays. All of its memory is in a few functions, such as `delayed`
and `recur`, and it calls them in the same order whatever the data. So inside `Blocks.next`, the
k-th of those calls is handed what the k-th call left at the end of the block before.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any


class Blocks:
    """One run from reset. Only a spec whose `runs_in_blocks` is true may be run so."""

    def __init__(self) -> None:
        self._elapsed = self._calls = 0
        self._memories: list[dict[str, Any]] = []

    @contextmanager
    def next(self, samples: int) -> Iterator[None]:
        """Around all that is computed on the next `samples` samples."""
        self._calls, token = 0, _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)
        if self._calls != len(self._memories):
            raise RuntimeError("a model took another path through one block than through the last")
        self._elapsed += samples


_current: ContextVar[Blocks | None] = ContextVar("blocks", default=None)


def elapsed() -> int:
    """The number of samples between reset and this block."""
    blocks = _current.get()
    return blocks._elapsed if blocks else 0


def first(samples: int) -> slice:
    """The rows of this block that are among the first `samples` after reset."""
    return slice(0, max(samples - elapsed(), 0))


def memory() -> dict[str, Any]:
    """What the caller left in this dictionary in the block before. After reset it is empty."""
    if (blocks := _current.get()) is None:
        return {}
    if not blocks._elapsed:
        blocks._memories.append({})
    blocks._calls += 1
    return blocks._memories[blocks._calls - 1]
