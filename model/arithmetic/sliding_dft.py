"""The sliding DFT."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..fixed import (
    Array,
    Floats,
    Ints,
    accumulated,
    best_shift,
    delayed,
    periodic,
    quantise,
    round_shift,
)
from ..parameters import ParameterError, parameter
from ..spec import CycleSpec, Field


@dataclass(frozen=True, kw_only=True)
class SlidingDft(CycleSpec):
    """One harmonic's phasor over the last cycle, with no drift.

    `A·cos(kθn + φ)`, with `n` counted from reset, gives `real + j·imag = A·exp(jφ)`. The frame
    stands still, so a sample leaves the integer sum with just the weight it entered with.
    """

    meanings: ClassVar = {
        "real": "The phasor's real part, as a peak value. A cosine that peaks at the first sample"
        " after reset is real",
        "imag": "The phasor's imaginary part, positive when leading",
    }

    harmonic: int = parameter(1, 0, 128, "the harmonic k, up to half of samples_per_cycle")
    fraction_bits: int = parameter(1, 0, 12, "bits of the outputs below one count")
    #: Sum over half a cycle only, which suits the odd harmonics.
    half_cycle: bool = False
    #: What the phasor is multiplied by, to undo a filter ahead of this one.
    correction: complex = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if 2 * self.harmonic > self.samples_per_cycle:
            raise ParameterError(
                f"harmonic must be from 0 to {self.samples_per_cycle // 2} at "
                f"{self.samples_per_cycle} samples a cycle, not {self.harmonic}"
            )
        if self.half_cycle and (self.samples_per_cycle % 2 or not self.harmonic % 2):
            raise ParameterError(
                "half a cycle needs an even samples_per_cycle from 12 to 256 and an odd harmonic, "
                f"not {self.samples_per_cycle} and {self.harmonic}"
            )

    @property
    def span(self) -> int:
        """How many samples are summed."""
        return self.samples_per_cycle // (2 if self.half_cycle else 1)

    @cached_property
    def weights(self) -> dict[str, Floats]:
        """What each output multiplies sample `n` by, for `n` modulo a cycle."""
        n = self.samples_per_cycle
        angle = 2 * np.pi * (self.harmonic * np.arange(n) % n) / n
        gain = (1 if 2 * self.harmonic % n == 0 else 2) / self.span
        row = gain * self.correction * np.exp(-1j * angle[: self.span])
        row = np.concatenate([row, -row])[:n]
        return {"real": row.real, "imag": row.imag}

    @cached_property
    def weight_shift(self) -> int:
        return best_shift(list(self.weights.values()), self.precision)

    @cached_property
    def coefficients(self) -> dict[str, tuple[int, ...]]:
        return {name: quantise(row, self.weight_shift) for name, row in self.weights.items()}

    @property
    def peak_sum(self) -> int:
        """The largest size of an unrounded sum, or of any part of one."""
        rows = self.coefficients.values()
        return self.full_scale * max(sum(map(abs, row[: self.span])) for row in rows)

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
        return self.span - 1

    def equations(self) -> list[str]:
        return [*self.equations_of("sample"), "real[n] = X[n].real", "imag[n] = X[n].imag"]

    def equations_of(self, signal: str) -> list[str]:
        """Of the phasor `X`."""
        n = self.samples_per_cycle
        gain = f"{1 if 2 * self.harmonic % n == 0 else 2} / {self.span}"
        gain += f" * ({self.correction:.9g})" * (self.correction != 1)
        term = f"{signal}[m] * exp(-2j * pi * {self.harmonic} * m / {n})"
        return [f"X[n] = {gain} * sum({term} for m in range(n - {self.span - 1}, n + 1))"]

    def compute(self, sample: Ints) -> dict[str, Ints]:
        sums = self._sums(sample, self.coefficients)
        return {name: round_shift(exact, self.shift) for name, exact in sums.items()}

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        return self._sums(sample, self.weights)

    def worst_case(self) -> Ints:
        return self.extremes(*self.coefficients.values())

    def _sums(self, sample: Array, rows: Mapping[str, ArrayLike]) -> dict[str, Array]:
        leaving = delayed(sample, self.span)
        # Half a cycle ago the weight was the negative of today's.
        change = sample + leaving if self.half_cycle else sample - leaving
        return {k: accumulated(np.add, change * periodic(row, sample)) for k, row in rows.items()}
