"""The FIR filter."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..fixed import Floats, Ints, best_shift, convolve, quantise, round_shift
from ..parameters import ParameterError, parameter
from ..spec import Field, SampleSpec

MOST_TAPS = 1024
_LOW_PASS = tuple((np.hamming(24) / np.hamming(24).sum()).round(9).tolist())


@dataclass(frozen=True, kw_only=True)
class Fir(SampleSpec):
    """FIR filter with any taps.

    The sum of products is exact, and is rounded once.
    """

    meanings: ClassVar = {
        "value": "The sum of the last samples, each times its tap",
    }

    taps: tuple[float, ...] = parameter(_LOW_PASS, -1e9, 1e9, "the taps, oldest sample first")
    coefficient_bits: int | None = parameter(
        None, 8, 26, "width of a tap; by default that of a sample, and at least 16"
    )
    fraction_bits: int = parameter(0, 0, 32, "bits of the output below one count")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= len(self.taps) <= MOST_TAPS:
            raise ParameterError(f"taps must be 1 to {MOST_TAPS} numbers, not {len(self.taps)}")
        if max(map(abs, self.taps)) < 1e-9:
            raise ParameterError("taps must not all be zero: the largest must be 1e-09 to 1e+09")
        if (bits := self.results["value"].bits) > 62:
            raise ParameterError(
                f"these taps and fraction_bits need a {bits}-bit output; it may have 1 to 62"
            )

    @classmethod
    def within(cls, whole: SampleSpec, taps: Iterable[float], fraction_bits: int = 0) -> Self:
        """A filter for the samples of `whole`."""
        return cls(sample_bits=whole.sample_bits, taps=tuple(taps), fraction_bits=fraction_bits)

    @cached_property
    def tap_shift(self) -> int:
        """`coefficients` are `taps * 2**tap_shift`."""
        return best_shift(self.taps, self.coefficient_bits or max(self.sample_bits, 16))

    @cached_property
    def coefficients(self) -> tuple[int, ...]:
        return quantise(self.taps, self.tap_shift)

    @property
    def peak_sum(self) -> int:
        """The largest size of the unrounded sum."""
        return self.full_scale * sum(map(abs, self.coefficients))

    @property
    def shift(self) -> int:
        """How many bits of the sum are rounded away."""
        return self.tap_shift - self.fraction_bits

    @property
    def results(self) -> dict[str, Field]:
        peak = self.peak_sum * 2.0**-self.shift
        return {"value": Field.holding(peak, lsb=2.0**-self.fraction_bits)}

    @property
    def warmup(self) -> int:
        return len(self.taps) - 1

    def equations(self) -> list[str]:
        return self.equations_of("value")

    def equations_of(self, output: str) -> list[str]:
        """With the taps as the hardware has them."""
        count, taps = len(self.taps), f"{output}_taps"
        total = f"sum({taps}[k] * sample[n - {count - 1} + k] for k in range({count}))"
        return [
            f"{taps} = {list(self.coefficients)}",
            f"{output}[n] = {total} / 2**{self.tap_shift}",
        ]

    def compute(self, sample: Ints) -> dict[str, Ints]:
        return {"value": round_shift(convolve(sample, self.coefficients), self.shift)}

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        return {"value": convolve(sample, self.taps)}

    def worst_case(self) -> Ints:
        return self.extremes(self.coefficients)
