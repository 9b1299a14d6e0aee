"""The job in C: in a hot loop, and paced as an ADC would pace it."""

import ctypes
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from importlib import resources
from pathlib import Path

import numpy as np

from ...sim.tools import Compiler, ToolError, execute
from .job import Job, Timed
from .machine import usable_cpus

_FLAGS = ["-O3", "-march=native", "-fno-math-errno", "-fno-trapping-math", "-fopenmp-simd"]
_HOT, _SLEEPING, _POLLING = range(3)
_BUSY = """
import os, sys, time
if sys.argv[2:]:
    os.sched_setaffinity(0, {int(sys.argv[2])})
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
end = time.monotonic() + float(sys.argv[1])
print(flush=True)
while time.monotonic() < end:
    pass
"""
_SPARE_SECONDS = 5
_MCL_CURRENT = 1
#: Above the 50 at which Linux runs the threads of interrupts.
_PRIORITY = 80
REAL_TIME = "SCHED_FIFO"


def time_native(job: Job, passes: int, compiler: Compiler) -> list[Timed]:
    """Each way of waiting for a set, going through the samples `passes` times."""
    library = compiled(job, compiler)
    samples = job.samples.astype(np.int16)

    def timed(name: str, pace: int) -> Timed:
        # Filling touches every page, so that none faults during the run.
        values, trips = np.full(samples.shape, np.nan), np.full(samples.shape, -1, np.int64)
        took, equal = np.full((passes, len(samples)), -1, np.int64), True
        for row in took:
            arrays = (samples, values, trips, row)
            library.run(pace, len(samples), *(array.ctypes.data for array in arrays))
            equal &= job.agrees(values, trips)
        return Timed(f"C, {name}", took.ravel().astype(np.float64) * 1e-9, equal, job.ties(trips))

    seconds = passes * len(samples) * job.period + _SPARE_SECONDS
    results = [timed("hot loop", _HOT)]
    for name, pace in (("sleeping", _SLEEPING), ("polling", _POLLING)):
        results.append(timed(name, pace))
        with loaded(seconds):
            results.append(timed(f"{name}, loaded", pace))
    # Only sleeping: Linux stops a real-time thread that polls for 50 ms of every second.
    loads: dict[str, AbstractContextManager[object]] = {
        "": nullcontext(),
        ", awake": awake(seconds),
        ", loaded": loaded(seconds),
    }
    for name, load in loads.items():
        with load, real_time() as permitted:
            if permitted:
                results.append(timed(f"{REAL_TIME}{name}", _SLEEPING))
    return results


@contextmanager
def real_time() -> Iterator[bool]:
    """Run this thread under SCHED_FIFO with its memory locked. False if the system refuses."""
    if sys.platform != "linux":
        yield False
        return
    libc, before = ctypes.CDLL(None), (os.sched_getscheduler(0), os.sched_getparam(0))
    with ExitStack() as stack:
        if permitted := libc.mlockall(_MCL_CURRENT) == 0:
            stack.callback(libc.munlockall)
            try:
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(_PRIORITY))
                stack.callback(os.sched_setscheduler, 0, *before)
            except PermissionError:
                permitted = False
        yield permitted


def loaded(seconds: float) -> AbstractContextManager[list[subprocess.Popen[bytes]]]:
    """A busy process for each CPU. They end with the block, or by themselves after `seconds`."""
    return _busy([[seconds]] * usable_cpus())


def awake(seconds: float) -> AbstractContextManager[list[subprocess.Popen[bytes]]]:
    """As `loaded`, at Linux's lowest priority: they only keep each CPU from halting."""
    cpus = os.sched_getaffinity(0) if sys.platform == "linux" else ()
    return _busy([[seconds, cpu] for cpu in cpus])


@contextmanager
def _busy(arguments: list[list[float]]) -> Iterator[list[subprocess.Popen[bytes]]]:
    with ExitStack() as stack:
        children = []
        for each in arguments:
            command = [sys.executable, "-I", "-S", "-c", _BUSY, *map(str, each)]
            children.append(stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE)))
            stack.callback(children[-1].kill)
        for child in children:
            assert child.stdout
            if not child.stdout.readline():
                raise ToolError("a process that loads the CPU could not start")
        yield children


def compiled(job: Job, compiler: Compiler, more: str = "") -> ctypes.CDLL:
    """It is never cached: machines may share a cache, and this is built for one CPU.

    `more` is C that follows native.c.
    """
    macros = job.constants | {
        "overcurrent": int(job.path == "overcurrent"),
        "period_ns": round(job.period * 1e9),
        "weights": str(job.weights.tolist()).replace("[", "{").replace("]", "}"),
        **dict(zip(("gain", "a1", "a2"), job.recursion, strict=True)),
    }
    text = "".join(f"#define {name.upper()} {value}\n" for name, value in macros.items())
    text += (resources.files(__package__) / "native.c").read_text("utf-8") + more
    with tempfile.TemporaryDirectory(prefix="tripcore-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / "job.c").write_text(text, encoding="utf-8")
        flags = [*_FLAGS, *compiler.shared]
        execute([*compiler.command, "-x", "c", *flags, "job.c", "-o", "job.so"], folder)
        library = ctypes.CDLL(str(folder / "job.so"))
    library.run.argtypes = [ctypes.c_int, ctypes.c_int64, *[ctypes.c_void_p] * 4]
    library.run.restype = None
    return library
