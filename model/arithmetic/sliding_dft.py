"""The sliding DFT."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..fixed import Floats, Ints, best_shift, delayed, periodic, quantise, round_shift
from ..parameters import ParameterError, parameter
from ..spec import CycleSpec, Field


@dataclass(frozen=True, kw_only=True)
class SlidingDft(CycleSpec):
    """One harmonic's phasor over the last cycle, with no drift.

    `A·cos(kθn + φ)`, with `n` counted from reset, gives `real + j·imag = A·exp(jφ)`. The frame
    stands still, so a sample leaves the integer sum with just the weight it entered with.
    """

    harmonic: int = parameter(1, 0, 128, "the harmonic k, up to half of samples_per_cycle")
    fraction_bits: int = parameter(1, 0, 12, "bits of the outputs below one count")

    def __post_init__(self) -> None:
        super().__post_init__()
        if 2 * self.harmonic > self.samples_per_cycle:
            raise ParameterError(
                f"harmonic must be from 0 to {self.samples_per_cycle // 2} at "
                f"{self.samples_per_cycle} samples a cycle, not {self.harmonic}"
            )

    @cached_property
    def weights(self) -> dict[str, Floats]:
        """What each output multiplies sample `n` by, for `n` modulo a cycle."""
        n = self.samples_per_cycle
        angle = 2 * np.pi * (self.harmonic * np.arange(n) % n) / n
        gain = (1 if 2 * self.harmonic % n == 0 else 2) / n
        return {"real": gain * np.cos(angle), "imag": -gain * np.sin(angle)}

    @cached_property
    def weight_shift(self) -> int:
        return best_shift(self.weights["real"], self.precision)

    @cached_property
    def coefficients(self) -> dict[str, tuple[int, ...]]:
        return {name: quantise(row, self.weight_shift) for name, row in self.weights.items()}

    @property
    def peak_sum(self) -> int:
        """The largest size of an unrounded sum, or of any part of one."""
        return self.full_scale * max(sum(map(abs, row)) for row in self.coefficients.values())

    @property
    def shift(self) -> int:
        """How many bits of the sums are rounded away."""
        return self.weight_shift - self.fraction_bits

    @property
    def results(self) -> dict[str, Field]:
        field = Field.holding(self.peak_sum / 2**self.shift, lsb=2.0**-self.fraction_bits)
        return {"real": field, "imag": field}

    @property
    def warmup(self) -> int:
        return self.samples_per_cycle - 1

    def compute(self, sample: Ints) -> dict[str, Ints]:
        change = sample - delayed(sample, self.samples_per_cycle)
        return {
            name: round_shift(np.cumsum(change * periodic(row, sample), axis=0), self.shift)
            for name, row in self.coefficients.items()
        }

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        change = sample - delayed(sample, self.samples_per_cycle)
        return {
            name: np.cumsum(change * periodic(row, sample), axis=0)
            for name, row in self.weights.items()
        }

    def worst_case(self) -> Ints:
        return self.extremes(*self.coefficients.values())
