"""Stopping on a signal, so that no worker, compiler or unfinished file is left."""

import math
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

_SIGNALS = [getattr(signal, x) for x in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, x)]
#: The seconds that a process has for cleaning up.
GRACE = 3.0


class Stopped(KeyboardInterrupt):
    """The signal `number` asked the process to stop."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


@contextmanager
def stoppable() -> Iterator[None]:
    """In the block, Ctrl-C, SIGTERM and SIGHUP terminate every child, and raise `Stopped`.

    A signal that is ignored, as under `nohup`, stays ignored.
    """
    owner, last = os.getpid(), -math.inf

    def stop(number: int, _: object) -> None:
        nonlocal last
        if os.getpid() != owner:  # A child that was forked a moment ago.
            os._exit(128 + number)
        if time.monotonic() - last < GRACE:  # A second signal must not cut the cleaning short.
            return
        last = time.monotonic()
        signal_family(owner, children_only=True)
        raise Stopped(number)

    in_main = threading.current_thread() is threading.main_thread()
    wanted = [x for x in _SIGNALS if in_main and signal.getsignal(x) not in (signal.SIG_IGN, None)]
    before = {number: signal.signal(number, stop) for number in wanted}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def signal_family(pid: int, *, kill: bool = False, children_only: bool = False) -> None:
    """Terminate, or kill, a process and all its descendants: a compiler has children of its own."""
    family = []
    with suppress(psutil.Error):
        head = psutil.Process(pid)
        family = [head] * (not children_only) + head.children(recursive=True)
    for process in family:
        with suppress(psutil.Error):
            (process.kill if kill else process.terminate)()
