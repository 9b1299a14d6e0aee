"""Band-limited differentiators, after Epishkin and Reznichenko 2026."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..fixed import Floats


@dataclass(frozen=True)
class Recursion:
    """`gain · B(z) / ∏ (1 - a1·z⁻¹ - a2·z⁻²)`, with `B` newest sample first."""

    gain: float
    numerator: tuple[float, ...]
    sections: tuple[tuple[float, float], ...] = ()

    @property
    def pole_radius(self) -> float:
        radii = (np.abs(np.roots([1, -a1, -a2])).max() for a1, a2 in self.sections)
        return float(max(radii, default=0))

    def impulse_response(self) -> Floats:
        """The response until it has died away to rounding error."""
        decay = math.log(1e-18) / math.log(max(self.pole_radius, 0.1))
        length = 1 << math.ceil(math.log2(len(self.numerator) + decay))
        spectra = (np.fft.rfft([1, -a1, -a2], length) for a1, a2 in self.sections)
        spectrum = reduce(np.divide, spectra, np.fft.rfft(self.numerator, length))
        return self.gain * np.fft.irfft(spectrum, length)

    def filter(self, x: Floats) -> Floats:
        from scipy.signal import lfilter

        y = lfilter(self.numerator, [1.0], x, axis=0) * self.gain
        for a1, a2 in self.sections:
            y = lfilter([1.0], [1, -a1, -a2], y, axis=0)
        return np.asarray(y)


def butterworth(sample_rate: float, time_constant: float, order: int) -> Recursion:
    """`s` over a Butterworth polynomial in `T·s`, mapped with `s = (1 - z⁻¹) / Ts`."""
    r = time_constant * sample_rate
    # The paper rounds the second order's damping from √2 to 1.4.
    dampings = [2 * math.sin(math.pi * (2 * k + 1) / (2 * order)) for k in range(order // 2)]
    factors = [(r * r + d * r + 1, 2 * r * r + d * r, -r * r) for d in dampings]
    if order == 2:
        factors = [(r * r + 1.4 * r + 1, 2 * r * r + 1.4 * r, -r * r)]
    factors += [(r + 1, r, 0.0)] * (order % 2)
    gain = sample_rate / math.prod(a0 for a0, _, _ in factors)
    return Recursion(gain, (1.0, -1.0), tuple((a1 / a0, a2 / a0) for a0, a1, a2 in factors))
