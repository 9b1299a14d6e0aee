"""Band-limited differentiators, after Epishkin and Reznichenko 2026."""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from .. import blocks
from ..fixed import Floats, convolve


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

    def response(self, length: int = 8192) -> NDArray[np.complex128]:
        """The gain at each multiple of `2π / length` radians a sample, up to π."""
        spectra = (np.fft.rfft([1, -a1, -a2], length) for a1, a2 in self.sections)
        return self.gain * reduce(np.divide, spectra, np.fft.rfft(self.numerator, length))

    def impulse_response(self) -> Floats:
        """The response until it has died away to rounding error."""
        decay = math.log(1e-18) / math.log(max(self.pole_radius, 0.1))
        length = 1 << math.ceil(math.log2(len(self.numerator) + decay))
        return np.fft.irfft(self.response(length), length)

    def filter(self, x: Floats) -> Floats:
        from scipy.signal import lfilter

        y = convolve(np.asarray(x, float), self.numerator[::-1]) * self.gain
        for a1, a2 in self.sections:
            memory = blocks.memory()
            state = memory.get("state", np.zeros((2, *y.shape[1:])))
            y, memory["state"] = lfilter([1.0], [1, -a1, -a2], y, axis=0, zi=state)
        return np.asarray(y)


def butterworth(sample_rate: float, time_constant: float, order: int) -> Recursion:
    """`s` over a Butterworth polynomial in `T·s`, mapped with `s = (1 - z⁻¹) / Ts`."""
    r = time_constant * sample_rate
    dampings = [2 * math.sin(math.pi * (2 * k + 1) / (2 * order)) for k in range(order // 2)]
    if order == 2:  # The paper rounds the second order's damping from √2 to 1.4.
        dampings = [1.4]
    factors = [(r * r + d * r + 1, 2 * r * r + d * r, -r * r) for d in dampings]
    factors += [(r + 1, r, 0.0)] * (order % 2)
    gain = sample_rate / math.prod(a0 for a0, _, _ in factors)
    return Recursion(gain, (1.0, -1.0), tuple((a1 / a0, a2 / a0) for a0, a1, a2 in factors))


def lanczos(sample_rate: float, terms: int, cutoff: float) -> Recursion:
    """The ideal differentiator up to `cutoff` radians a sample, cut short with sigma factors.

    It is `terms` samples late. The last factor is zero, so the taps at both ends are too.
    Cutting the series short changes its gain (by 6.5% for the paper's design), so it is rescaled
    to read a ramp truly.
    """
    k = np.arange(1, terms)
    ideal = (np.sin(k * cutoff) / k**2 - cutoff * np.cos(k * cutoff) / k) / math.pi
    half = ideal * np.sinc(k / terms)
    gain = sample_rate / float(2 * k @ half)
    return Recursion(gain, (0.0, *half[::-1].tolist(), 0.0, *(-half).tolist(), 0.0))


def ho_kalman(fir: Recursion, order: int) -> Recursion:
    """`fir` reduced to a recursion of `order`, through the SVD of its Hankel matrix.

    The reduction leaves a little gain for a constant input, which would read as a rate of change.
    The least change to the numerator cancels it.
    """
    markov = np.array(fir.numerator[1:])
    size = len(markov)
    hankel = np.pad(markov, (0, size))[np.add.outer(np.arange(size + 1), np.arange(size))]
    left, values, right = np.linalg.svd(hankel[:-1])
    root = np.sqrt(values[:order])
    left, right = left[:, :order], right[:order]
    a = (left / root).T @ hankel[1:] @ (right.T / root)
    b, c = root * right[:, 0], left[0] * root
    poles = np.linalg.eigvals(a)
    denominator = np.poly(poles).real
    numerator = np.poly(a - np.outer(b, c)).real - denominator
    numerator -= numerator.mean()

    pairs = [(p, p.conjugate()) for p in poles if p.imag > 0]
    real = [*sorted(p.real for p in poles if p.imag == 0), 0.0]
    pairs += zip(real[::2], real[1::2], strict=False)
    sections = sorted((float((p + q).real), float(-(p * q).real)) for p, q in pairs)
    return Recursion(fir.gain, tuple(numerator.tolist()), tuple(sections))
