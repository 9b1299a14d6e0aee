"""Progress on stderr, for steps that turn out to be long."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


@contextmanager
def progress_bar(label: str, total: int, *, show: bool = True) -> Iterator[Callable[[int], object]]:
    """A function to call with each amount of work done. Nothing shows in the first seconds."""
    with tqdm(
        desc=label,
        total=total,
        disable=not show,
        delay=2,
        mininterval=0.2 if sys.stderr.isatty() else 5,  # A log keeps every update.
        leave=False,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
    ) as bar:
        yield bar.update
