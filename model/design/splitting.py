"""Harmonics by a cascade of conjugate splits, as Grigoriev 2026 gives it, in float64.

The cores use the equal FIR form. The cascade is kept as the paper's method and as the proof of
that form; its divisors span so many decades that it fails at the higher sampling rates.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..fixed import Floats
from ..parameters import ParameterError


def paper_order(samples_per_cycle: int) -> list[int]:
    """The harmonics in the order of eqs. 23-25: the highest is removed first."""
    return list(range(samples_per_cycle // 2, -1, -1))


def better_order(samples_per_cycle: int) -> list[int]:
    """From both ends towards the quarter-cycle harmonic: 0, 1, 6, 5, 2, 3, 4 at N = 12.

    The paper gives the rule and the first four of that list. Going on in pairs is our reading.
    """
    top = samples_per_cycle // 2
    return sorted(
        range(top + 1), key=lambda k: (min(k, top - k) // 2, k > top - k, min(k, top - k))
    )


def coefficients(samples_per_cycle: int, order: Sequence[int]) -> Floats:
    """The triangular matrix of eqs. 23-24: `[s, k]` is harmonic `k`'s gain after `s` stages."""
    top = samples_per_cycle // 2
    if samples_per_cycle < 2 or samples_per_cycle % 2:
        raise ParameterError(
            f"the cascade needs an even samples_per_cycle, not {samples_per_cycle}"
        )
    if sorted(order) != list(range(top + 1)):
        raise ParameterError(f"the order must name each harmonic from 0 to {top} once")
    twice_cosine = _twice_cosine(samples_per_cycle)
    stages = twice_cosine - twice_cosine[list(order[:-1]), None]
    return np.cumprod(np.vstack([np.ones(top + 1), stages]), axis=0)


def cascade(
    samples: ArrayLike, samples_per_cycle: int, order: Sequence[int] | None = None
) -> Floats:
    """The instantaneous value of harmonics 0 to N/2, along a new last axis, half a cycle late.

    Time is axis 0, and the signal is zero before it starts. Each stage removes the next harmonic
    in `order`, by default the paper's, until only the last is left.
    """
    order = paper_order(samples_per_cycle) if order is None else order
    gains = coefficients(samples_per_cycle, order)
    twice_cosine = _twice_cosine(samples_per_cycle)
    signal = np.asarray(samples, np.float64)
    length, top = len(signal), samples_per_cycle // 2

    stages = [np.concatenate([np.zeros((samples_per_cycle, *signal.shape[1:])), signal])]
    for harmonic in order[:-1]:
        last = stages[-1]
        stages.append(last[2:] + last[:-2] - twice_cosine[harmonic] * last[1:-1])

    # Eq. 25: a stage holds the harmonic that the next one removes, and those already found.
    harmonics = np.zeros((*signal.shape, top + 1))
    for stage in range(top, -1, -1):
        rest = stages[stage][top - stage :][:length] - harmonics @ gains[stage]
        harmonics[..., order[stage]] = rest / gains[stage, order[stage]]
    return harmonics


def _twice_cosine(samples_per_cycle: int) -> Floats:
    harmonics = np.arange(samples_per_cycle // 2 + 1)
    return np.asarray(2 * np.cos(math.tau / samples_per_cycle * harmonics))
