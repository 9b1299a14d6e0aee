"""The taps of the filters that pick out one sine. Tap 0 multiplies the oldest sample."""

import math
from collections.abc import Sequence

import numpy as np

from ..fixed import Floats
from ..parameters import ParameterError

#: Beyond this, a fit amplifies noise so much that its reading means nothing.
WORST_CONDITION = 1e4
#: A window whose gain is below this has all but removed the sine it should pass.
LEAST_WINDOW_GAIN = 0.05


def fourier(step: float, length: int, first: int = 0) -> dict[str, Floats]:
    """The cosine and sine filters over `length` samples, for a sine of `step` radians a sample."""
    angle = step * np.arange(first, first + length)
    return {"cosine": 2 / length * np.cos(angle), "sine": 2 / length * np.sin(angle)}


def fit(
    step: float, length: int, polynomial_order: int, harmonics: Sequence[int]
) -> dict[str, Floats]:
    """The filters for the fundamental's parts, when a polynomial and `harmonics` are fitted."""
    columns = [np.linspace(-1, 1, length) ** power for power in range(polynomial_order + 1)]
    for harmonic in sorted({1, *harmonics}):
        columns += fourier(step * harmonic, length).values()
    if len(columns) > length:
        raise ParameterError(
            f"{len(columns)} terms cannot be fitted to {length} samples: fit from 3 to {length}, "
            "with fewer harmonics or a longer window"
        )
    matrix = np.column_stack(columns)
    matrix[:, polynomial_order + 1 :] *= length / 2
    if (condition := np.linalg.cond(matrix)) > WORST_CONDITION:
        raise ParameterError(
            f"the fit is ill-conditioned: its condition number is {condition:.2g}, and must be "
            f"from 1 to {WORST_CONDITION:g}. Keep the window near a cycle long, and fit fewer "
            "harmonics, all below half the sampling rate"
        )
    rows = np.linalg.pinv(matrix)[polynomial_order + 1 :]
    return {"cosine": rows[0], "sine": rows[1]}


def gain_at(taps: Floats, step: float) -> complex:
    """What the filter multiplies a phasor of `step` radians a sample by."""
    return complex(taps[::-1] @ np.exp(-1j * step * np.arange(len(taps))))


def hamming(length: int, step: float) -> Floats:
    """A Hamming window with unit gain at `step` radians a sample. A length of 0 is no window."""
    window = np.hamming(max(length, 1))
    gain = abs(gain_at(window, step))
    if gain < LEAST_WINDOW_GAIN * window.sum():
        raise ParameterError(
            f"a window of {length} samples filters out the sine being measured: it must be from "
            f"0 to about {math.floor(1.65 * math.tau / step)}"
        )
    return window / gain


def instantaneous(samples_per_cycle: int, harmonic: int) -> Floats:
    """The filter that passes one harmonic, half a cycle late, and stops all the others.

    It equals the whole of Grigoriev's cascade of conjugate splits and its back-substitution.
    """
    n = samples_per_cycle
    taps = np.cos(math.tau * (harmonic * np.arange(-n // 2, n // 2 + 1) % n) / n)
    taps[[0, -1]] /= 2
    return np.asarray(taps * (1 if 2 * harmonic % n == 0 else 2) / n)
