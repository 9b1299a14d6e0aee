"""The tables of the `adaptive` method: a fit for each number of samples since a disturbance.

Each fit is the linear one of least variance for a unit fundamental, among decaying offsets,
harmonics 3, 5 and 7, ringing and noise. It gives two components about the window's centre: the
odd one is a slope, which a short window already tells well, and the even one a curvature, which
it does not. A third filter gives how far the newest sample is from what the others predict.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..fixed import Floats

#: The fewest samples that are read: three are fitted exactly, whatever they are.
FEWEST = 5
_MOST_FITS = 96
_WIDEST_MARGIN = 120


class _Tuning(NamedTuple):
    """Constants found by search on seeded synthetic faults, at 24 and at 80 samples a cycle.

    Recordings were no part of the search, but did choose between its finished candidates.
    """

    #: The decaying offset that the fit expects, as a share of the fundamental.
    offset: float
    #: What else it expects: noise, harmonics, ringing.
    fit: tuple[float, float, float]
    #: What the misfit forgives: noise, harmonics, ringing.
    check: tuple[float, float, float]
    #: How far above the floor the ceiling is, as a share of the two margins.
    headroom: float
    #: By the window's span in 24ths of a cycle: the gains of the odd and the even component; how
    #: many times the ringing that the misfit suggests is taken off each; and the ringing, as a
    #: share of the fundamental, beyond which the misfit counts nine times over.
    schedule: tuple[tuple[float, ...], ...]


_COARSE = _Tuning(
    offset=1.17,
    fit=(0.000812, 0.0131, 0.0827),
    check=(0.0192, 0.0324, 0.00648),
    headroom=1.53,
    schedule=(
        (4, 1.04, 0.746, 2.11, 0.889, 0.0175),
        (5, 0.988, 1.17, 0.832, 4.3, 0.00876),
        (6, 0.997, 1.04, 0.803, 7.22, 0.00629),
        (7, 1, 0.957, 9.49, 1.76, 0.0161),
        (10, 1, 0.968, 0.0407, 4.57, 0.178),
        (14, 0.974, 0.946, 0.971, 0.821, 0.648),
        (22, 1, 1, 11.9, 2.16, 0.321),
    ),
)
_FINE = _Tuning(
    offset=1,
    fit=(0.00186, 0.00271, 0.0645),
    check=(0.0371, 0.0136, 0),
    headroom=0.264,
    schedule=(
        (3, 1.03, 0.3, 3.09, 171, 0.00379),
        (4, 1.01, 0.833, 2.09, 91.2, 0.0092),
        (5, 1.02, 1.07, 1.92, 7.79, 0.00481),
        (6, 1.02, 0.84, 1.82, 5.28, 0.00691),
        (7, 0.962, 0.792, 0.0112, 1.42, 0.0188),
        (10, 0.872, 0.938, 0.187, 2.03, 0.113),
        (14, 0.684, 1, 45.7, 0.0046, 0.0258),
        (22, 1, 1, 16.1, 1.69, 0.29),
    ),
)
_FINE_FROM = 25


@dataclass(frozen=True)
class Fits:
    """Entry `m` of each array is for `m` samples since the disturbance, up to a whole window."""

    #: `taps[name][row[m]]`, oldest sample first, for the names odd, even and surprise.
    taps: dict[str, Floats]
    row: NDArray[np.int64]
    #: How many samples each of those rows fits.
    length: NDArray[np.int64]
    #: `odd` and `even` times the misfit come off those components, and `headroom` times it is how
    #: far above them the truth may lie. Up to `quiet` times their sum, the misfit is ordinary.
    factors: dict[str, Floats]


def leak_shift(samples_per_cycle: int) -> int:
    """A running level loses a part in 2**shift each sample, so it remembers about a cycle."""
    return round(math.log2(samples_per_cycle))


@cache
def fits(samples_per_cycle: int) -> Fits:
    n, window = samples_per_cycle, samples_per_cycle - 1
    cycles = np.arange(window) / n
    apart = cycles[:, None] - cycles
    # Times are in cycles: offsets of 10 to 150 ms, and ringing at 200 to 1500 Hz, at 50 Hz.
    decays = np.exp(-cycles[:, None] / np.linspace(0.5, 7.5, 15))
    fundamental, offsets = np.cos(math.tau * apart), decays @ decays.T / 15
    harmonics = sum(np.cos(math.tau * k * apart) for k in (3, 5, 7))
    tones = np.cos(math.tau * np.geomspace(4, 30, 60)[:, None] * cycles).mean(axis=0)
    ringing = (tones * np.exp(-cycles))[np.rint(np.abs(apart) * n).astype(int)]

    def whitener(signal: Floats, noise: float, distortion: float, ring: float) -> Floats:
        """Row `k` gives what is new in sample `k`."""
        rest = noise**2 * np.eye(window) + distortion**2 * harmonics + ring**2 * ringing
        return np.linalg.inv(np.linalg.cholesky(signal + rest))

    tuned = _COARSE if n < _FINE_FROM else _FINE
    fitting = whitener(fundamental + tuned.offset**2 * offsets, *tuned.fit)
    checking = whitener(16 * (fundamental + offsets), *tuned.check) * tuned.check[0]

    stride = math.ceil(n / _MOST_FITS)
    lengths = np.array([0, *range(window, FEWEST - 2, -stride)[::-1]])
    rows = np.zeros((len(lengths), 3, window))
    for taps, m in zip(rows[1:], lengths[1:], strict=True):
        angle = math.tau * (cycles[:m] - cycles[m - 1] / 2)
        taps[:2, -m:] = [np.sin(angle), np.cos(angle)] @ fitting[:m, :m].T @ fitting[:m, :m]
        taps[2, -m:] = checking[m - 1, :m]
    leaks = np.sqrt(np.sum(rows @ ringing * rows, axis=2))

    spans, schedule = (lengths - 1) * 24 / n, np.array(tuned.schedule)
    tuning = np.exp([np.interp(spans, schedule[:, 0], np.log(x)) for x in schedule.T[1:]]).T
    tuning[(lengths < FEWEST) | (spans < schedule[0, 0])] = 0
    rows[:, :2] *= tuning[:, :2, None]

    row = np.searchsorted(lengths, np.arange(window + 1), "right") - 1
    kept = 1 - 2.0 ** -leak_shift(n)
    misfit = np.convolve(leaks[row, 2], kept ** np.arange(window + 1))[: window + 1]  # unit ringing
    margins = tuning[row, 2:4] * leaks[row, :2] / np.maximum(misfit, 1e-9)[:, None]
    odd, even = np.minimum(margins, _WIDEST_MARGIN).T
    factors = {
        "odd": odd,
        "even": even,
        "headroom": tuned.headroom * (odd + even) * (2 * np.arange(window + 1) > n),
        "quiet": tuning[row, 4] * misfit,
    }
    taps_by_name = dict(zip(("odd", "even", "surprise"), rows.swapaxes(0, 1), strict=True))
    return Fits(taps_by_name, row, lengths[row], factors)
