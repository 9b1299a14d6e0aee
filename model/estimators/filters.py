"""Methods that filter out one sine and take its amplitude from two samples."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arithmetic.fir import Fir
from ..arithmetic.two_sample import SamplePair
from ..fixed import Floats, Ints
from ..parameters import parameter
from ..spec import AMPLITUDE_LSB, CycleSpec, Field, amplitude_field


@dataclass(frozen=True, kw_only=True)
class FilterMethod(CycleSpec):
    """An FIR filter followed by the two-sample amplitude (Rumiantsev et al. 2016)."""

    lag: int = parameter(1, 1, 127, "samples between the two; a quarter cycle has least noise")

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.pair

    @property
    def step(self) -> float:
        """The measured sine's angle between samples, in radians."""
        return math.tau / self.samples_per_cycle

    @abstractmethod
    def design(self) -> Floats:
        """The filter's taps, oldest sample first."""

    @cached_property
    def fir(self) -> Fir:
        # The difference of the two samples is amplified, and their rounding with it.
        noise_gain = 1 / max(abs(math.sin(self.step * self.lag)), 0.01)
        return Fir(
            sample_bits=self.sample_bits,
            taps=tuple(self.design()),
            fraction_bits=math.ceil(math.log2(noise_gain) - 1e-9),
        )

    @cached_property
    def pair(self) -> SamplePair:
        return SamplePair.after(self.fir, self.step * self.lag, self.lag, AMPLITUDE_LSB)

    @property
    def results(self) -> dict[str, Field]:
        return {"amplitude": amplitude_field(self.pair.cordic.input_bits)}

    @property
    def warmup(self) -> int:
        return self.fir.warmup + self.lag

    def compute(self, sample: Ints) -> dict[str, Ints]:
        return {"amplitude": self.pair.compute(self.fir.compute(sample)["value"])}

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        return {"amplitude": self.pair.ideal(self.fir.ideal(sample)["value"])}

    def worst_case(self) -> Ints:
        taps = np.array(self.fir.coefficients)
        now, earlier = np.pad(taps, (self.lag, 0)), np.pad(taps, (0, self.lag))
        return self.extremes(taps, now + earlier, now - earlier)


@dataclass(frozen=True, kw_only=True)
class Cosine(FilterMethod):
    """Amplitude by the cosine filter, which rejects a decaying offset well."""

    harmonic: int = parameter(1, 1, 127, "the harmonic to measure")

    @property
    def step(self) -> float:
        return super().step * self.harmonic

    def design(self) -> Floats:
        n = self.samples_per_cycle
        return np.array([2 / n * math.cos(self.step * k) for k in range(n)])
