"""The time-domain path of a zone. It works alike on integers and on floats.

The voltage at the reach, `v - drop`, has no offset. So a sine can be fitted to the few samples
since a fault began, and judged as the circle judges a phasor: the fault is in the zone if the sine
opposes the polarising voltage. It must do so by a margin of three parts. One follows what the fit
fails to predict: ringing, saturation, or a corrupt sample. One follows the sine's part across the
polarising voltage, which a fault's resistance causes, and with it an offset. One is fixed.
"""

import json
import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import blocks
from ..arithmetic.timing import after, lately, samples_since
from ..fixed import (
    Array,
    Ints,
    delayed,
    fading_peak,
    leak_shift,
    leaky_sum,
    periodic,
    shift_right,
)
from .line import Measured
from .sequence import across, along, summed_size
from .zone import LOOPS

#: The margins for each band of rates and each step of the fit's age, by the first of each.
#: `tripcore bench relay --search` finds them.
MARGINS_FILE = Path(__file__).with_name("high_speed.json")
#: Those ages are in parts of a cycle.
AGE_PARTS = 40
#: In cycles: how long a fit lasts, and for how long it is just the newest sample, while the fault
#: enters the low-pass filter.
LIFE, ENTRY = 1.5, 0.2
#: At first the quadrature's variance is this over `n` times a sample's: it is all but unknown.
FIRST_DOUBT = 1200
#: The bits below the point: of gains, sines and cosines; of the margin's factors; of the fit.
GAIN_SHIFT, MARGIN_SHIFT, TILT_SHIFT, FIT_SHIFT = 14, 10, 4, 3
#: The fit's input is limited to 2**RANGE_SHIFT times the converter's range.
RANGE_SHIFT = 3


class ReachMargins(NamedTuple):
    """What the misfit, the sine's part across, and the nominal peak are multiplied by."""

    weight: float
    tilt: float
    floor: float


class Tables(NamedTuple):
    """The margins in fixed point, by age: 0 while there is no fit, and 1 as one begins."""

    weight: Ints
    tilt: Ints
    floor: Ints


def life(n: int) -> int:
    return round(LIFE * n)


def entry(n: int) -> int:
    return round(ENTRY * n) + 1


def misfit_shift(n: int) -> int:
    """A miss is remembered for 2**misfit_shift samples, about a tenth of a cycle."""
    return round(math.log2(n / 10))


def torque_shift(n: int) -> int:
    """The direction is summed over 2**torque_shift samples, about a quarter of a cycle."""
    return leak_shift(n) - 2


def present_shift(bits: int) -> int:
    """The polarising voltage keeps no more bits than 16-bit samples give it."""
    return GAIN_SHIFT + max(bits - 16, 0)


def _fixed(values: ArrayLike) -> Ints:
    return np.asarray(np.rint(np.multiply(values, 2**GAIN_SHIFT)), np.int64)


@cache
def turns(n: int) -> Ints:
    """The cosine and the sine of each sample of a cycle, as two rows."""
    angle = np.arange(n) * math.tau / n
    return _fixed([np.cos(angle), np.sin(angle)])


@cache
def gains(n: int) -> Ints:
    """By age, the share of a miss that least squares adds to the value, and to the quadrature."""
    cos, sin = turns(n)[:, 1] / 2**GAIN_SHIFT
    turn, doubt = np.array([[cos, -sin], [sin, cos]]), np.diag([1, FIRST_DOUBT / n])
    found = [np.array([1.0, 0.0])] * (entry(n) + 1)
    while len(found) <= life(n):
        doubt = turn @ doubt @ turn.T
        found.append(doubt[:, 0] / (doubt[0, 0] + 1))
        doubt -= np.outer(found[-1], doubt[0])
    return _fixed(np.transpose(found))


def growth(n: int) -> float:
    """The most by which a part of the fit can exceed its input."""
    cos, sin = turns(n)[:, 1] / 2**GAIN_SHIFT
    taps, most = np.array([[1.0], [0.0]]), 1.0
    for gain in gains(n).T[entry(n) + 1 :] / 2**GAIN_SHIFT:
        taps = _turned(taps, cos, sin)
        taps = np.column_stack([taps - np.outer(gain, taps[0]), gain])
        most = max(most, np.abs(taps).sum(axis=1).max())
    return most


def age_parts(n: int) -> Ints:
    """Each age, in parts of a cycle."""
    return np.array([k * AGE_PARTS // n for k in (0, *range(life(n)))])


@cache
def tables(n: int) -> Tables:
    bands = json.loads(MARGINS_FILE.read_text(encoding="utf-8"))
    steps = bands[str(max(rate for rate in map(int, bands) if rate <= n))]
    margins = [steps[str(max(x for x in map(int, steps) if x <= age))] for age in age_parts(n)]
    scaled = np.ceil(margins * 2 ** np.array([MARGIN_SHIFT, TILT_SHIFT, MARGIN_SHIFT]))
    return Tables(*scaled.T.astype(np.int64))


def selected_loops(n: int, line: Measured, nominal: Array, least_current: float) -> list[Array]:
    """For each loop, whether a fault ahead has just changed the currents and voltages of its own.

    Currents alone do not tell: near a grounded transformer, a sound phase may carry as much as
    the faulted one. Voltages alone do not either: behind a strong source, they hardly change.
    """
    (*currents, residual), voltages = (
        [fading_peak(np.abs(x[3]), leak_shift(n) - 1) for x in group]
        for group in (line.slopes, line.voltages)
    )
    largest, highest = np.max(currents, axis=0), np.max(voltages, axis=0)
    # A blown fuse changes no current, and a faulty current input no voltage.
    flowing = shift_right(np.max(line.current_sizes[:3], axis=0), 2) + least_current
    changed = (largest > flowing) & (highest > shift_right(nominal, 6))
    # The source is behind the relay, so a fault ahead lowers the voltage as the current rises.
    torque = sum(v[3] * slope[3] for v, slope in zip(line.voltages, line.slopes, strict=False))
    behind = leaky_sum(np.asarray(torque), torque_shift(n)) >= 0
    # Just after a step, a corrupt sample may be let through. The next one then misses by twice as
    # much, and no fault misses by twice the nominal peak.
    corrupt = np.max(line.voltage_misses, axis=0) > nominal
    ahead = changed & ~lately(changed & behind, n) & ~lately(corrupt, n // 2)

    deepest = highest - shift_right(nominal, 4)
    large = [
        ahead & (2 * i >= largest) & (2 * v >= deepest)
        for i, v in zip(currents, voltages, strict=True)
    ]
    alone = (np.sum(large, axis=0) == 1) & (16 * residual >= largest)
    # In a fault of two phases to ground, one's changes may stay small until its next half wave.
    fallen = [x & (v > shift_right(nominal, 2)) for x, v in zip(large, voltages, strict=True)]
    alone &= ~lately(np.sum(fallen, axis=0) > 1, n // 2)
    return [large[k] & (alone if other is None else large[other]) for k, other in LOOPS.values()]


def present(n: int, bits: int, phasor: Array) -> Array:
    """A phasor's value at each sample, and its quadrature."""
    cos, sin = (periodic(row, phasor[0]) for row in turns(n))
    return shift_right(_turned(phasor, cos, sin), present_shift(bits))


def _turned(x: Array, cos: Array, sin: Array) -> Array:
    return np.array([x[0] * cos - x[1] * sin, x[0] * sin + x[1] * cos])


class GrowingFit(NamedTuple):
    age: Ints
    #: Its present value and its quadrature; and the recent peak of what it failed to predict.
    sine: Array
    misfit: Array


def fit(n: int, bits: int, at_reach: Array, vp: Array, level: Array) -> GrowingFit:
    """`at_reach` is a signal of `bits`-bit samples, and `level` is the loop's nominal peak."""
    moving = (np.abs(at_reach[3]) > shift_right(level, 3)) & after(2 * n, level)
    # After a fault just beyond the reach, so little voltage is left that any error reverses it.
    healthy = 2 * along(at_reach, vp) > level * np.abs(vp).max(axis=0)
    age = samples_since(moving & ~delayed(lately(moving, n), 1) & healthy) + 1
    age[age > life(n)] = 0

    limit = 1 << bits + RANGE_SHIFT
    x = at_reach[2].clip(-limit, limit - 1) * 2**FIT_SHIFT
    memory, (cos, sin) = blocks.memory(), turns(n)[:, 1]
    sine = np.zeros((2, len(x) + 1, *x.shape[1:]), x.dtype)
    sine[:, 0], sine[0, 1:] = memory.get("sine", 0), x
    fitting = age > entry(n)
    gain = gains(n)[:, age]
    for k in np.flatnonzero(fitting.any(axis=tuple(range(1, x.ndim)))):
        expected = shift_right(_turned(sine[:, k], cos, sin), GAIN_SHIFT)
        expected[1] *= fitting[k]
        sine[:, k + 1] = expected + shift_right(gain[:, k] * (x[k] - expected[0]), GAIN_SHIFT)
    memory["sine"] = sine[:, -1].copy()
    miss = x - shift_right(_turned(sine[:, :-1], cos, sin)[0], GAIN_SHIFT)
    misfit = fading_peak(shift_right(np.abs(miss), FIT_SHIFT) * (age > 0), misfit_shift(n))
    return GrowingFit(age, shift_right(sine[:, 1:], FIT_SHIFT), misfit)


def reversed_at_reach(n: int, found: GrowingFit, vp_now: Array, level: Array) -> Array:
    weight, tilt, floor = (table[found.age] for table in tables(n))
    margin = shift_right(weight * found.misfit + floor * level, MARGIN_SHIFT)
    aside = shift_right(np.abs(across(found.sine, vp_now)), TILT_SHIFT)
    excess = along(found.sine, vp_now) + margin * summed_size(vp_now) + aside * tilt
    return np.asarray((found.age > 0) & (excess < 0))
