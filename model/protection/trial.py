"""The random choices from which each kind of element makes its trials for the bench."""

import math
from typing import Any

import numpy as np

from ..fixed import Array, Floats
from .channels import CHANNELS_PER_SET


class Trial:
    """The trial of this `number`. Its elements and its stimulus share a `level` and a `ratio`."""

    def __init__(self, rng: np.random.Generator, number: int, channels: int, full: int) -> None:
        self.rng, self.number, self.channels = rng, number, channels
        self.level, self.ratio = self.size(200, full), self.size(0.01, 60)

    def size(self, low: float, high: float) -> float:
        return math.exp(self.rng.uniform(math.log(low), math.log(high)))

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def watches(self) -> tuple[int, ...]:
        return tuple(k for k in range(CHANNELS_PER_SET) if self.chance(0.7))

    def delay(self, rate: float, longest: float) -> float:
        """A few samples; now and then with one high bit added, which must keep a trip away."""
        high = 2 ** self.rng.integers(5, int(math.log2(longest * rate))) * self.chance(0.2)
        return float(self.rng.integers(0, 20) * self.chance(0.8) + high) / rate

    def steps(self, values: Array, longest: int) -> Any:
        """`values`, each column holding one of them for up to `longest` samples."""
        changes = self.rng.random(values.shape) < 2 / longest
        rows = np.maximum.accumulate(np.arange(len(values))[:, None] * changes)
        return np.take_along_axis(values, rows, 0)

    def sines(self, cycle: int, warmup: int) -> Floats:
        """For each channel, a sine whose size steps, up to `level`."""
        k = np.arange(warmup + 5 * cycle)[:, None]
        size = self.steps(self.level * self.rng.random((len(k), self.channels)) ** 2, 4 * cycle)
        return np.asarray(size * np.sin(math.tau * (k / cycle + self.rng.random(self.channels))))
