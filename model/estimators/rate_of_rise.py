"""The `rate-of-rise` method."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .. import blocks
from ..arithmetic.differentiator import Differentiator
from ..fixed import Array, Floats, Ints, with_past
from ..parameters import parameter
from ..spec import FLAG, Field


@dataclass(frozen=True, kw_only=True)
class RateOfRise(Differentiator):
    """Picks up when the rate of change passes twice its peak under load.

    The peak is learnt in blocks of half a cycle. It is that of the two blocks before the last
    one, so a fault has at least half a cycle to show before it counts as the new load.
    """

    meanings: ClassVar = {
        "pickup": "High while the size of `rate` is above its level",
    }

    threshold: float | None = parameter(
        None, 0, 1e12, "fixed pickup level, in counts a second; by default it is learnt"
    )
    floor: float = parameter(
        0.005, 0, 1, "least learnt level, as the rate of a sine of this share of full scale"
    )

    @property
    def results(self) -> dict[str, Field]:
        return super().results | {"pickup": FLAG}

    @property
    def block(self) -> int:
        return (self.samples_per_cycle + 1) // 2

    @property
    def warmup(self) -> int:
        return self.settling if self.threshold is not None else max(self.settling, 3 * self.block)

    @property
    def least_rate(self) -> float:
        """The threshold if it is fixed, or else its floor, in counts a second."""
        floor = self.floor * self.full_scale * math.tau * self.frequency
        return floor if self.threshold is None else self.threshold

    @property
    def least_level(self) -> int:
        """`least_rate` in LSBs of the rate."""
        field = self.results["rate"]
        return min(math.floor(self.least_rate / field.lsb), field.high)

    def learnt_peak(self, size: Array) -> Array:
        # From the start of the third half cycle before the one that `size` begins in.
        begun = blocks.elapsed() % self.block
        known = with_past(size, 4 * self.block)[self.block - begun :]
        peaks = np.maximum.reduceat(known, np.arange(0, len(known), self.block))
        return np.repeat(np.maximum(peaks[:-1], peaks[1:]), self.block, 0)[begun:][: len(size)]

    def equations(self) -> list[str]:
        level = f"{self.least_rate:.9g}"
        if self.threshold is None:
            level = f"max({level}, twice the learnt peak)"
        return [*super().equations(), f"# pickup is high while abs(rate[n]) > {level}"]

    def compute(self, sample: Ints) -> dict[str, Ints]:
        rate = super().compute(sample)["rate"]
        return {"rate": rate, "pickup": self.picks_up(rate, self.least_level).astype(np.int64)}

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        rate = super().ideal(sample)["rate"]
        return {"rate": rate, "pickup": self.picks_up(rate, self.least_rate).astype(np.float64)}

    def picks_up(self, rate: Array, least: float) -> Array:
        size = np.abs(rate)
        pickup = size > least
        if self.threshold is None:
            pickup &= size > 2 * self.learnt_peak(size)
        pickup[blocks.first(self.warmup)] = False
        return pickup
