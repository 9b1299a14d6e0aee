"""Worker processes that never outlive the work."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from multiprocessing.connection import wait
from typing import Any, TypeVar

from .processes import GRACE, signal_family, stoppable

T = TypeVar("T")


class Pool(ProcessPoolExecutor):
    """If its `with` block ends by an error or a signal, the workers clean up and end at once."""

    def __init__(self, workers: int | None) -> None:
        super().__init__(workers, initializer=_start_worker)

    def submit(self, task: Callable[..., T], /, *words: Any, **named: Any) -> Future[T]:
        future = super().submit(_work, task, *words, **named)
        # Before Python 3.12, a pool that loses a worker fails on any future that was cancelled.
        future.cancel = lambda: False  # type: ignore[method-assign]
        return future

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind:
            workers = [worker for worker in (self._processes or {}).values() if worker.is_alive()]
            for worker in workers:
                worker.terminate()
            deadline = time.monotonic() + GRACE
            for worker in workers:
                if not wait([worker.sentinel], max(deadline - time.monotonic(), 0)) and worker.pid:
                    signal_family(worker.pid, kill=True)
        self.shutdown()


def _start_worker() -> None:
    # Between tasks there is nothing to clean up, so a signal ends a worker without a traceback.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)


def _work(task: Callable[..., T], /, *words: Any, **named: Any) -> T:
    try:
        with stoppable():
            return task(*words, **named)
    except KeyboardInterrupt:  # The pool would take it for the task's error, and start the next.
        os._exit(1)
