"""The `accelerated` and `accelerated-rms` methods (Rumiantsev et al. 2025)."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arithmetic.cordic import Cordic
from ..arithmetic.divide import Divide
from ..arithmetic.sine import PHASE
from ..fixed import Array, Floats, Ints, delayed, moving_sum, round_shift, signed_bits
from ..parameters import ParameterError, parameter
from ..spec import AMPLITUDE_LSB, Field, amplitude_field
from .quadrature import QuadratureMethod

GAIN_SHIFT = 15
GAIN = Field(GAIN_SHIFT + 2, signed=False, lsb=2.0**-GAIN_SHIFT, unit="ratio")


@dataclass(frozen=True, kw_only=True)
class Boosted(QuadratureMethod):
    """The Fourier filter's outputs times a gain that is above 1 while they are still rising."""

    first_tap: ClassVar[int] = 1

    gain_limit: float = parameter(1.65, 1, 3.9, "the largest gain, the paper's kmax")

    @property
    def most_gain(self) -> int:
        return round(self.gain_limit / GAIN.lsb)

    @property
    def shift(self) -> int:
        """From a value times the gain, to half counts."""
        return GAIN_SHIFT + self.fraction_bits - 1

    @property
    def results(self) -> dict[str, Field]:
        bits = signed_bits(self.cordic.results["magnitude"].high * self.most_gain >> self.shift)
        component = Field(bits, lsb=AMPLITUDE_LSB)
        polar = {"amplitude": amplitude_field(bits - 1), "phase": PHASE}
        return polar | {"cosine": component, "sine": component, "gain": GAIN}

    @abstractmethod
    def gain(self, sample: Ints, c: Ints, s: Ints, magnitude: Ints) -> Ints:
        """The gain before it is clamped."""

    @abstractmethod
    def ideal_gain(self, sample: Floats, c: Floats, s: Floats) -> Floats: ...

    def _equations(self, gain: str) -> list[str]:
        return [
            *self.filter_equations(),
            f"gain[n] = min(max({gain}, 1), {self.gain_limit:g})",
            "amplitude[n] = gain[n] * hypot(c[n], s[n])",
        ]

    def compute(self, sample: Ints) -> dict[str, Ints]:
        c, s = self.filtered(sample)
        polar = self.cordic.compute(c, s)
        # The paper leaves out the lower clamp, without which a steady signal reads 44%.
        gain = self.gain(sample, c, s, polar["magnitude"]).clip(1 << GAIN_SHIFT, self.most_gain)
        plain = {"amplitude": polar["magnitude"], "cosine": c, "sine": s}
        boosted = {name: round_shift(x * gain, self.shift) for name, x in plain.items()}
        return boosted | {"phase": self.phase(polar["phase"]), "gain": gain}

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        c, s = self.ideal_filtered(sample)
        gain = self.ideal_gain(sample, c, s).clip(1, self.gain_limit)
        return self.ideal_results(gain * c, gain * s) | {"gain": gain}


@dataclass(frozen=True, kw_only=True)
class Accelerated(Boosted):
    """The Fourier amplitude, boosted while it grows fast; it overshoots on real faults.

    The gain is `(Q[n] / Q[n-z] / l)**m`, where `Q` is the rms of the two-sample amplitudes of `c`
    and `s`. Where `Q[n-z]` is zero it is at its limit.
    """

    lookback: int | None = parameter(None, 1, 255, "the paper's z, in samples; by default N/3")
    reference_ratio: float | None = parameter(None, 1, 8, "the paper's l; by default N/(N - z)")
    exponent: int = parameter(2, 1, 4, "the paper's m")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.z > (most := 7 * self.samples_per_cycle // 8):
            raise ParameterError(
                f"lookback must be from 1 to {most} at {self.samples_per_cycle} samples a cycle, "
                f"not {self.z}"
            )

    @property
    def fraction_bits(self) -> int:
        """One more, as the gain raises the rounding of two levels to a power."""
        return super().fraction_bits + 1

    @property
    def z(self) -> int:
        return self.lookback or round(self.samples_per_cycle / 3)

    @property
    def ratio(self) -> float:
        return self.reference_ratio or self.samples_per_cycle / (self.samples_per_cycle - self.z)

    @property
    def inverse_ratio(self) -> int:
        """`2**17 / ratio`. Two bits of that stay in the dividend, to hide its rounding."""
        return round(2.0 ** (GAIN_SHIFT + 2) / self.ratio)

    @cached_property
    def length(self) -> Cordic:
        return replace(self.cordic, phase_bits=0)

    @cached_property
    def level(self) -> Cordic:
        """Gives `Q`, less a factor of √2 that the ratio cancels."""
        return replace(self.length, input_bits=self.length.input_bits + 1)

    @cached_property
    def divider(self) -> Divide:
        bits = self.level.input_bits + 2
        return Divide(input_bits=bits, fraction_bits=GAIN_SHIFT - 2, quotient_bits=GAIN.bits)

    @property
    def warmup(self) -> int:
        return super().warmup + self.z

    def gain(self, sample: Ints, c: Ints, s: Ints, magnitude: Ints) -> Ints:
        uc, us = (self.length.compute(v, self.quadrature(v))["magnitude"] for v in (c, s))
        level = self.level.compute(uc, us)["magnitude"]
        dividend = round_shift(level * self.inverse_ratio, GAIN_SHIFT)
        gain = growth = self.divider.compute(dividend, delayed(level, self.z))["quotient"]
        for _ in range(self.exponent - 1):
            gain = round_shift(np.minimum(gain, self.most_gain) * growth, GAIN_SHIFT)
        return gain

    def equations(self) -> list[str]:
        earlier = f"hypot(Uc[n - {self.z}], Us[n - {self.z}])"
        return self._equations(
            f"(hypot(Uc[n], Us[n]) / {earlier} / {self.ratio:.9g})**{self.exponent}"
        )

    def ideal_gain(self, sample: Floats, c: Floats, s: Floats) -> Floats:
        level = np.hypot(*(np.hypot(v, self.ideal_quadrature(v)) for v in (c, s)))
        return _ratio(level, delayed(level, self.z) * self.ratio) ** self.exponent


@dataclass(frozen=True, kw_only=True)
class AcceleratedRms(Boosted):
    """The Fourier amplitude, boosted by the power it has not yet accounted for.

    The gain is `2·mean(x²) / (c² + s²)`. The paper omits the 2, which makes it 1 on a sine.
    """

    @property
    def peak_energy(self) -> int:
        return self.samples_per_cycle * self.full_scale**2

    @cached_property
    def divider(self) -> Divide:
        """Of 8·Σx² by N times the squared amplitude in half counts, which is at most as much."""
        bits = (8 * self.peak_energy).bit_length() + 1
        return Divide(input_bits=bits, fraction_bits=GAIN_SHIFT, quotient_bits=GAIN.bits)

    @property
    def warmup(self) -> int:
        return self.samples_per_cycle - 1

    def gain(self, sample: Ints, c: Ints, s: Ints, magnitude: Ints) -> Ints:
        amplitude = round_shift(magnitude, self.fraction_bits - 1)
        divisor = self.samples_per_cycle * amplitude * amplitude
        return self.divider.compute(8 * self._energy(sample), divisor)["quotient"]

    def equations(self) -> list[str]:
        n = self.samples_per_cycle
        power = f"sum(sample[n - k]**2 for k in range({n})) / {n}"
        return self._equations(f"2 * {power} / (c[n]**2 + s[n]**2)")

    def ideal_gain(self, sample: Floats, c: Floats, s: Floats) -> Floats:
        return _ratio(2 * self._energy(sample) / self.samples_per_cycle, c**2 + s**2)

    def _energy(self, sample: Array) -> Array:
        return moving_sum(sample**2, self.samples_per_cycle)


def _ratio(dividend: Floats, divisor: Floats) -> Floats:
    """As the divider gives it: at most 4, and that over zero."""
    fits = dividend < 4 * divisor
    return np.divide(dividend, divisor, out=np.full_like(dividend, 4), where=fits & (divisor > 0))
