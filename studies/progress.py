"""Progress on stderr, for steps that turn out to be long."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm


@contextmanager
def progress_bar(label: str, total: int, *, show: bool = True) -> Iterator[Callable[[int], object]]:
    """A function to call with each amount of work done.

    Nothing shows in the first seconds. After them the clock runs even while no work is reported,
    as during a compilation.
    """
    if not show:
        yield lambda _: None
        return
    finished = threading.Event()
    lock = threading.Lock()
    bar = tqdm(
        desc=label,
        total=total,
        delay=2,
        miniters=0,
        mininterval=0.2 if sys.stderr.isatty() else 5,  # A log keeps every update.
        leave=False,
        bar_format="{l_bar}{bar:20}| {elapsed}",
    )

    def advance(amount: int) -> None:
        with lock:
            bar.update(amount)

    def keep_time() -> None:
        while not finished.wait(0.5):
            advance(0)

    clock = threading.Thread(target=keep_time, daemon=True)
    clock.start()
    try:
        yield advance
    finally:
        finished.set()
        clock.join()
        bar.close()
