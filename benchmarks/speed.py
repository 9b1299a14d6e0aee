"""How fast the engines and the whole command are, against the time that the samples stand for."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ..model.fixed import Floats
from ..sim.tools import ToolError, require_compiler
from ..studies.replay.engines import Engine, Method
from .methods import amplitude_methods
from .size import CHANNELS, RATE

#: The least multiples of real time that are promised.
ENGINE_TARGET = 20
COMMAND_TARGET = 3
_SAMPLES_PER_CYCLE = RATE // 50
_TIMINGS = 3
#: The most that a whole command may take on the RTL, once compiled, against the model.
RELAY_TARGET = 2.5
# The hardware of examples/line.toml, which is not installed with the package.
_LINE_RELAY = """
currents = ["IA", "IB", "IC"]
voltages = ["VA", "VB", "VC"]
parameters = {samples_per_cycle = 80}
element = [
  {name = "21-1", kind = "distance", reach = 16.0, high_speed = true},
  {name = "21-2", kind = "distance", reach = 24.0, delay = 0.3},
  {name = "50P", kind = "overcurrent", pickup = 9000.0, inrush_restraint = true},
  {name = "51P", kind = "overcurrent", pickup = 1e3, curve = "ieee-very-inverse", reset = "timed"},
]
"""


@dataclass(frozen=True)
class Speed:
    """Wall-clock `seconds`, warm. With no samples there is no multiple of real time."""

    name: str
    seconds: float
    times_real_time: float | None = None
    target: int | None = None


def speeds(length: float) -> Iterator[Speed]:
    """Each figure as it is measured, on `length` seconds of eight channels."""
    require_compiler("the rtl engine")
    counts = _counts(length)
    length = len(counts) / RATE

    def timed(name: str, work: Callable[[], object], target: int) -> Speed:
        seconds = _median_seconds(work)
        return Speed(name, seconds, length / seconds, target)

    for engine, name in [*(("model", name) for name in amplitude_methods()), ("rtl", "dft")]:
        method = Method.of(name, {"samples_per_cycle": _SAMPLES_PER_CYCLE})
        yield timed(f"{engine}: {name}", partial(_drain, engine, method, counts), ENGINE_TARGET)
    with tempfile.TemporaryDirectory(prefix="tripcore-") as folder:
        path = Path(folder, "record.csv")
        rows = np.column_stack([np.arange(len(counts)) / RATE, counts / 10])
        header = ",".join(["time", *CHANNELS])
        np.savetxt(path, rows, ["%.7f", *["%.2f"] * len(CHANNELS)], ",", header=header, comments="")
        yield timed("tripcore run", partial(_command, "run", str(path)), COMMAND_TARGET)
    yield Speed("tripcore --help", _median_seconds(partial(_command, "--help")))


def line_relay_seconds() -> dict[str, float]:
    """The whole of `tripcore run` for a line relay and one fault, warm, by engine."""
    with tempfile.TemporaryDirectory(prefix="tripcore-") as folder:
        record, settings = str(Path(folder, "fault.cfg")), Path(folder, "line.toml")
        settings.write_text(_LINE_RELAY, encoding="utf-8")
        _command("generate", "phase-to-ground", "-o", record)
        run = partial(_command, "run", record, "--settings", str(settings), "--engine")
        return {engine: _median_seconds(partial(run, engine)) for engine in ("model", "rtl")}


def _counts(length: float) -> Floats:
    """A noisy load, with a fault on the first channel for a tenth of the time."""
    n = np.arange(round(length * RATE))
    turns = n[:, None] / _SAMPLES_PER_CYCLE - np.arange(len(CHANNELS)) % 4 / 3
    counts = 3000 * np.cos(2 * np.pi * turns)
    counts[len(n) // 2 : len(n) * 3 // 5, 0] *= 10
    return np.asarray(counts + np.random.default_rng(0).normal(0, 3, counts.shape))


def _median_seconds(work: Callable[[], object]) -> float:
    work()  # This one compiles, imports and fills caches.
    took = []
    for _ in range(_TIMINGS):
        began = time.perf_counter()
        work()
        took.append(time.perf_counter() - began)
    return float(np.median(took))


def _drain(engine: str, method: Method, counts: Floats) -> None:
    for _ in Engine(engine).run([method], counts):
        pass


def _command(*words: str) -> None:
    command = [sys.executable, "-m", "tripcore.cli.main", *words]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise ToolError(f"tripcore {words[0]} ended with status {done.returncode}: {done.stderr}")
