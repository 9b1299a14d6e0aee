"""Amplitude from two samples of a sine."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..fixed import Floats, Ints, best_shift, delayed, round_shift, signed_bits
from ..parameters import ParameterError, parameter
from ..spec import AMPLITUDE_LSB, CycleSpec, Field, amplitude_field
from .cordic import Cordic
from .fir import Fir


class Gain(NamedTuple):
    """Multiplication by `factor / 2**shift`, rounded."""

    factor: int
    shift: int


@dataclass(frozen=True)
class SamplePair:
    """The amplitude of a sine from two of its samples, `lag` apart, which span `angle` radians.

    Rumiantsev et al. 2016 (eq. 13) subtract nearly equal squares. The same value is the length
    of `((a + b) / 2cos(angle/2), (a - b) / 2sin(angle/2))`, which loses nothing in fixed point.
    """

    angle: float
    lag: int
    precision: int
    #: Output LSBs for each input LSB.
    scale: float
    #: The largest sizes of `a + b` and of `a - b`.
    peaks: tuple[float, float]

    def __post_init__(self) -> None:
        if not 0 < self.angle < 0.99 * math.pi:
            raise ParameterError(
                f"lag {self.lag} spans {math.degrees(self.angle):.0f}° of the harmonic; it must "
                "span from 1° to 178°, so lower the lag or the harmonic"
            )

    @classmethod
    def after(cls, fir: Fir, angle: float, lag: int, lsb: float) -> "SamplePair":
        """For a filter's output, whose bounds are far tighter than those of any signal as wide."""
        taps = np.array(fir.coefficients) * 2.0**-fir.shift
        now, earlier = np.pad(taps, (lag, 0)), np.pad(taps, (0, lag))
        add, subtract = (fir.full_scale * np.abs(now + s * earlier).sum() + 1 for s in (1, -1))
        scale = fir.results["value"].lsb / lsb
        return cls(angle, lag, max(fir.sample_bits, 16), scale, (add, subtract))

    @property
    def weights(self) -> tuple[float, float]:
        return 0.5 / math.cos(self.angle / 2), 0.5 / math.sin(self.angle / 2)

    @cached_property
    def gains(self) -> tuple[Gain, ...]:
        weights = [weight * self.scale for weight in self.weights]
        shifts = [best_shift(weight, self.precision) for weight in weights]
        return tuple(Gain(round(w * 2.0**s), s) for w, s in zip(weights, shifts, strict=True))

    @cached_property
    def cordic(self) -> Cordic:
        peak = max(p * g.factor / 2**g.shift for p, g in zip(self.peaks, self.gains, strict=True))
        return Cordic(input_bits=signed_bits(peak), phase_bits=0)

    def equations_of(self, signal: str) -> list[str]:
        now, earlier = f"{signal}[n]", f"{signal}[n - {self.lag}]"
        x, y = (f"({now} {s} {earlier}) * {w:.9g}" for s, w in zip("+-", self.weights, strict=True))
        return [f"amplitude[n] = hypot({x}, {y})"]

    def compute(self, value: Ints) -> Ints:
        earlier = delayed(value, self.lag)
        x, y = (
            round_shift(component * gain.factor, gain.shift)
            for component, gain in zip((value + earlier, value - earlier), self.gains, strict=True)
        )
        return self.cordic.compute(x, y)["magnitude"]

    def ideal(self, value: Floats) -> Floats:
        earlier = delayed(value, self.lag)
        return np.hypot((value + earlier) * self.weights[0], (value - earlier) * self.weights[1])


@dataclass(frozen=True, kw_only=True)
class TwoSample(CycleSpec):
    """Amplitude of a pure sine from two of its samples."""

    harmonic: int = parameter(1, 1, 127, "the sine's harmonic number")
    lag: int = parameter(1, 1, 127, "samples between the two; a quarter cycle has least noise")

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.pair

    @cached_property
    def pair(self) -> SamplePair:
        angle = math.tau * self.harmonic * self.lag / self.samples_per_cycle
        peak = 2 * self.full_scale
        return SamplePair(angle, self.lag, self.precision, 1 / AMPLITUDE_LSB, (peak, peak))

    @property
    def results(self) -> dict[str, Field]:
        return {"amplitude": amplitude_field(self.pair.cordic.input_bits)}

    @property
    def warmup(self) -> int:
        return self.lag

    def equations(self) -> list[str]:
        return self.pair.equations_of("sample")

    def compute(self, sample: Ints) -> dict[str, Ints]:
        return {"amplitude": self.pair.compute(sample)}

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        return {"amplitude": self.pair.ideal(sample)}

    def worst_case(self) -> Ints:
        return self.extremes(np.repeat([1, 1, -1], self.lag))
