"""How much faster compiled replay is than Amaranth's own simulator, on the same core."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..hdl.core import Core
from ..model.spec import Payloads
from ..sim.replay import interpret, replay
from ..sim.tools import require_compiler

#: The least speed-up that compiled replay promises.
TARGET = 100


@dataclass(frozen=True)
class ReplaySpeed:
    """Inputs a second on this CPU, over all channels. `equal`: both engines matched the model."""

    compiled_samples_per_second: float
    interpreted_samples_per_second: float
    equal: bool

    @property
    def ratio(self) -> float:
        return self.compiled_samples_per_second / self.interpreted_samples_per_second


def replay_speed(core: Core[Any], seconds: float = 0.5) -> ReplaySpeed:
    """Time each engine on random input for about `seconds`, leaving out its start-up."""
    require_compiler("compiled replay")
    compiled, compiled_equal = _speed(replay, core, seconds)
    interpreted, interpreted_equal = _speed(interpret, core, seconds)
    return ReplaySpeed(compiled, interpreted, compiled_equal and interpreted_equal)


def _speed(engine: Callable[..., Payloads], core: Core[Any], seconds: float) -> tuple[float, bool]:
    rng = np.random.default_rng(0)
    samples = 16
    # The clock starts at the first report of progress, when the engine is built and running.
    marks: list[tuple[float, int]] = []
    while True:
        data = {
            name: rng.integers(field.low, field.high, (samples, core.channels), endpoint=True)
            for name, field in core.spec.inputs.items()
        }
        marks.clear()
        results = engine(core, data, progress=lambda n: marks.append((time.perf_counter(), n)))
        elapsed = marks[-1][0] - marks[0][0]
        if elapsed >= seconds / 2:
            rate = (samples - marks[0][1]) * core.channels / elapsed
            return rate, np.array_equal(results, core.spec.exact(data))
        samples *= int(np.clip(seconds / elapsed, 2, 64)) if elapsed else 4
