"""Methods that filter out one sine and take its amplitude from two samples."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arithmetic.fir import Fir
from ..arithmetic.two_sample import SamplePair
from ..design.filters import fit, fourier, hamming
from ..fixed import Floats, Ints
from ..parameters import ParameterError, parameter
from ..spec import AMPLITUDE_LSB, CycleSpec, Field, amplitude_field


@dataclass(frozen=True, kw_only=True)
class FilterMethod(CycleSpec):
    """An FIR filter followed by the two-sample amplitude (Rumiantsev et al. 2016)."""

    window: int = parameter(0, 0, 512, "taps of a Hamming window on the filter; 0 for none")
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
        """The filter's taps before any window, oldest sample first."""

    @cached_property
    def fir(self) -> Fir:
        # The difference of the two samples is amplified, and their rounding with it.
        noise_gain = 1 / max(abs(math.sin(self.step * self.lag)), 0.01)
        taps = np.convolve(self.design(), hamming(self.window, self.step))
        return Fir.within(self, taps, fraction_bits=math.ceil(math.log2(noise_gain) - 1e-9))

    @property
    def filters(self) -> dict[str, Fir]:
        return {"filter": self.fir}

    @cached_property
    def pair(self) -> SamplePair:
        return SamplePair.after(self.fir, self.step * self.lag, self.lag, AMPLITUDE_LSB)

    @property
    def results(self) -> dict[str, Field]:
        return {"amplitude": amplitude_field(self.pair.cordic.input_bits)}

    @property
    def warmup(self) -> int:
        return self.fir.warmup + self.lag

    def equations(self) -> list[str]:
        return [*self.fir.equations_of("y"), *self.pair.equations_of("y")]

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
        return fourier(self.step, self.samples_per_cycle)["cosine"]


@dataclass(frozen=True, kw_only=True)
class LeastSquares(FilterMethod):
    """Amplitude by a least-squares fit of a polynomial offset and a few harmonics."""

    polynomial_order: int = parameter(2, 0, 4, "order of the polynomial that models the offset")
    harmonics: tuple[int, ...] = parameter((1, 3), 1, 127, "the harmonics fitted; 1 always is")

    def design(self) -> Floats:
        n = self.samples_per_cycle
        return fit(self.step, n, self.polynomial_order, self.harmonics)["sine"]


@dataclass(frozen=True, kw_only=True)
class Orthogonal(FilterMethod):
    """Amplitude by the orthogonal-component former, which stops a ramp and every harmonic."""

    samples_per_cycle: float = parameter(  # type: ignore[assignment]
        24, 12, 256, "samples in a nominal power cycle, N; it may be fractional"
    )
    length: int | None = parameter(None, 6, 512, "the filter's even length; by default a cycle")
    highest_harmonic: int | None = parameter(
        None, 1, 255, "the highest harmonic stopped; by default as high as the length allows"
    )

    def design(self) -> Floats:
        length = self.length or 2 * math.ceil(self.samples_per_cycle / 2)
        if length % 2:
            raise ParameterError(f"length must be an even number from 6 to 512, not {length}")
        most = min(length // 2 - 1, math.ceil(self.samples_per_cycle / 2) - 1)
        harmonics = range(1, min(self.highest_harmonic or most, most) + 1)
        return fit(self.step, length, 1, harmonics)["cosine"]
