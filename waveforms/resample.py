"""Changing the sample rate causally: no sample affects an earlier time.

A linear-phase filter either rings ahead of a step or delays it by half its length. Here the rate
is lowered as in a relay's front end, by an analog low-pass and a sampler, and raised by
interpolating one sample late.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import sparse

from .recording import Floats

_WEIGHTS_AT_ONCE = 1 << 19


def resample(
    times: Floats,
    channels: Sequence[Floats],
    new_times: Floats,
    *,
    new_rate: float,
    frequency: float,
) -> Floats:
    """The channels, a column each, at `new_times`, which lie within `times`.

    `times` are near evenly spaced and span a cycle or more. The gain at `frequency` is 1. So that
    the filter starts settled, the first cycle is taken to have been repeating: that cycle alone
    is known ahead of its time.
    """
    rate = (len(times) - 1) / (times[-1] - times[0])
    kernel = _kernel(rate, new_rate, frequency)
    result = np.empty((len(new_times), len(channels)))
    block = max(_WEIGHTS_AT_ONCE // kernel.taps, 1)
    for first in range(0, len(new_times), block):
        now = new_times[first : first + block]
        ends = np.searchsorted(times, now, "right")
        start = ends[0] - kernel.taps
        part = slice(max(start, 0), ends[-1])
        then, values = times[part], np.column_stack([channel[part] for channel in channels])
        if start < 0:
            before = np.arange(start, 0) / rate
            then = np.concatenate([times[0] + before, then])
            values = np.concatenate([_history(times, channels, before, 1 / frequency), values])
        index = (ends - start)[:, None] + np.arange(-kernel.taps, 0)
        weights = kernel.weights(now[:, None] - then[index])
        rows = np.arange(len(now) + 1) * kernel.taps
        matrix = sparse.csr_array((weights.ravel(), index.ravel(), rows), (len(now), len(then)))
        result[first : first + block] = matrix @ values
    return result


def delay(rate: float, new_rate: float, frequency: float) -> float:
    """How many seconds late `resample` gives a sinusoid of `frequency`."""
    return _kernel(rate, new_rate, frequency).delay


class _LowPass:
    """The anti-alias filter, about 60 dB down from half the new rate."""

    LENGTH = 30  # New samples, by when the impulse response is down to 2e-4 of its peak.
    TABLE_STEPS = 2048

    def __init__(self, rate: float, new_rate: float, frequency: float) -> None:
        self.new_rate = new_rate
        self.taps = math.ceil(self.LENGTH * rate / new_rate) + 1
        top, bottom, self.table = self._design()
        s = 2j * np.pi * frequency / new_rate
        response = np.polyval(top, s) / np.polyval(bottom, s)
        self.gain = abs(response)
        self.delay = float(-np.angle(response) / (2 * np.pi * frequency))

    def weights(self, ages: Floats) -> Floats:
        steps = np.rint(ages * (self.new_rate * self.TABLE_STEPS)).astype(np.intp)
        weights: Floats = self.table.take(steps, mode="clip")
        weights /= self.gain * weights.sum(axis=1, keepdims=True)
        return weights

    @classmethod
    @cache
    def _design(cls) -> tuple[Floats, Floats, Floats]:
        """The transfer function and the impulse response, with time counted in new samples."""
        # Chebyshev II is flat at the fundamental and quick for its attenuation. Its stop band
        # is level, so two more poles make it fall, as the endless images of a sampled input need.
        # Written out, because importing scipy.signal takes longer than replaying most records.
        angles = np.pi * (2 * np.arange(8) + 1) / 16
        spread = math.asinh(math.sqrt(10 ** (62 / 10) - 1)) / 8
        zeros = 1j * np.pi / np.cos(angles)
        near = np.pi / (1j * np.cosh(spread) * np.cos(angles) - np.sinh(spread) * np.sin(angles))
        poles = np.append(near, 3 * np.pi * np.exp([0.75j * np.pi, -0.75j * np.pi]))
        top, bottom = np.poly(zeros).real, np.poly(poles).real
        top = top * bottom[-1] / top[-1]
        residues = np.polyval(top, poles) / np.polyval(np.polyder(bottom), poles)
        ages = np.arange(cls.LENGTH * cls.TABLE_STEPS) / cls.TABLE_STEPS
        table = np.append((np.exp(np.outer(ages, poles)) @ residues).real, 0.0)
        return np.asarray(top, float), np.asarray(bottom, float), table


class _Interpolator:
    """A line, fundamental and third harmonic through six samples, read between the last two.

    It has half the delay of a low-pass at the old rate, where a sample is already a long time.
    """

    taps = 6

    def __init__(self, rate: float, frequency: float) -> None:
        self.rate = rate
        self.delay = 1 / rate
        self.theta = 2 * np.pi * frequency / rate
        self.fit = np.linalg.inv(self._basis(np.arange(1.0 - self.taps, 1.0)))

    def weights(self, ages: Floats) -> Floats:
        return self._basis(ages[:, -1] * self.rate - 1) @ self.fit

    def _basis(self, n: Floats) -> Floats:
        waves = [wave(h * self.theta * n) for h in (1, 3) for wave in (np.cos, np.sin)]
        return np.column_stack([np.ones_like(n), n, *waves])


def _kernel(rate: float, new_rate: float, frequency: float) -> _LowPass | _Interpolator:
    if new_rate < rate:
        return _LowPass(rate, new_rate, frequency)
    return _Interpolator(rate, frequency)


def _history(times: Floats, channels: Sequence[Floats], before: Floats, period: float) -> Floats:
    """The first cycle, repeated at the negative times `before` and joined on without a step."""
    cycle = slice(np.searchsorted(times, times[0] + period * (1 - 1e-6)) + 1)
    values = np.column_stack([channel[cycle] for channel in channels])
    known = times[cycle] - times[0]

    def first_cycle(at: Floats) -> Floats:
        """Lagrange's polynomial through the six nearest samples."""
        near = np.clip(np.searchsorted(known, at) - 3, 0, len(known) - 6)[:, None] + np.arange(6)
        x, same = known[near], np.eye(6, dtype=bool)
        apart = np.where(same, 1, x[:, :, None] - x[:, None, :])
        weights = np.where(same, 1, (at[:, None] - x)[:, None, :] / apart).prod(axis=2)
        return np.asarray(np.einsum("ij,ijk->ik", weights, values[near]))

    history: Floats = first_cycle(before % period) + (values[0] - first_cycle(np.array([period])))
    return history
