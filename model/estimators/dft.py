"""The `dft` and `half-cycle` methods."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arithmetic.cordic import Cordic
from ..arithmetic.fir import Fir
from ..arithmetic.sine import PHASE
from ..arithmetic.sliding_dft import SlidingDft
from ..design.filters import gain_at, hamming
from ..fixed import Floats, Ints
from ..parameters import parameter
from ..spec import CycleSpec, Field, amplitude_field


@dataclass(frozen=True, kw_only=True)
class Dft(CycleSpec):
    """Amplitude and phase by the full-cycle Fourier filter.

    The phase is that of a cosine at the first sample after reset, so it stands still for a
    steady signal at the nominal frequency.
    """

    half_cycle: ClassVar[bool] = False

    harmonic: int = parameter(1, 0, 128, "the harmonic to measure")
    window: int = parameter(0, 0, 512, "taps of a Hamming window on the filter; 0 for none")

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.phasor

    @property
    def step(self) -> float:
        """The measured sine's angle between samples, in radians."""
        return math.tau * self.harmonic / self.samples_per_cycle

    @cached_property
    def smoother(self) -> Fir | None:
        """The window, as a filter ahead of the DFT, scaled so that its output fits a sample."""
        if self.window <= 1:
            return None
        taps = hamming(self.window, self.step)
        return Fir.within(self, 0.99 * taps / taps.sum())

    @cached_property
    def phasor(self) -> SlidingDft:
        lost = gain_at(np.array(self.smoother.taps), self.step) if self.smoother else 1
        return SlidingDft(
            **self.cycle, harmonic=self.harmonic, half_cycle=self.half_cycle, correction=1 / lost
        )

    @cached_property
    def cordic(self) -> Cordic:
        return Cordic(input_bits=self.phasor.results["real"].bits)

    @cached_property
    def filters(self) -> dict[str, Fir]:
        """The FIR filters that the method amounts to."""
        plain = SlidingDft(**self.cycle, harmonic=self.harmonic, half_cycle=self.half_cycle)
        rows = {"cosine": plain.weights["real"], "sine": -plain.weights["imag"]}
        window = hamming(self.window, self.step)
        return {
            name: Fir.within(self, np.convolve(row[: plain.span], window))
            for name, row in rows.items()
            if np.abs(row).max() > 1e-9
        }

    @property
    def results(self) -> dict[str, Field]:
        amplitude = amplitude_field(self.cordic.input_bits)
        return {"amplitude": amplitude, "phase": self.cordic.results["phase"]}

    @property
    def warmup(self) -> int:
        return self.phasor.warmup + (self.smoother.warmup if self.smoother else 0)

    def equations(self) -> list[str]:
        return [
            *self.phasor_equations(),
            "amplitude[n] = abs(X[n])",
            "phase[n] = degrees(arg(X[n]))",
        ]

    def phasor_equations(self) -> list[str]:
        if self.smoother:
            return [*self.smoother.equations_of("smooth"), *self.phasor.equations_of("smooth")]
        return self.phasor.equations_of("sample")

    def compute(self, sample: Ints) -> dict[str, Ints]:
        if self.smoother:
            sample = self.smoother.compute(sample)["value"]
        polar = self.cordic.compute(*self.phasor.compute(sample).values())
        return {"amplitude": polar["magnitude"], "phase": polar["phase"]}

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        if self.smoother:
            sample = self.smoother.ideal(sample)["value"]
        polar = self.cordic.ideal(*self.phasor.ideal(sample).values())
        return {"amplitude": polar["magnitude"], "phase": polar["phase"]}

    def worst_case(self) -> Ints | None:
        return self.phasor.worst_case()


@dataclass(frozen=True, kw_only=True)
class HalfCycle(Dft):
    """Amplitude and phase from half a cycle: twice as fast as `dft`, but it passes any offset."""

    half_cycle: ClassVar[bool] = True


@dataclass(frozen=True, kw_only=True)
class CorrectedDft(CycleSpec):
    """A method that corrects the results of `dft`."""

    @cached_property
    def dft(self) -> Dft:
        return Dft(**self.cycle)

    @property
    def filters(self) -> dict[str, Fir]:
        """Those ahead of the correction."""
        return self.dft.filters

    @property
    def warmup(self) -> int:
        return self.dft.warmup

    @property
    def frame(self) -> list[int]:
        """The nominal angle of each sample in a cycle."""
        n = self.samples_per_cycle
        return [round(k / n * 2**PHASE.bits) for k in range(n)]
