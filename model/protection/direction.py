"""Which way a fault lies, and whether an unbalance of the currents can be trusted.

An unbalanced fault is the only source of the zero and the negative sequence. So their voltage is
`-Z·I` of the source behind the relay if it lies ahead, and `+Z·I` of the line and the far source if
it lies behind. Every function works alike on integers and on floats, in half counts.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..arithmetic.timing import lasted, latch, lately
from ..fixed import Array, delayed, fading_peak, leak_shift, rounded, shift_right
from .line import Line
from .sequence import across, along, lagged

#: The bits below the point: of an angle's cosine and sine, and of an offset.
ANGLE_SHIFT, OFFSET_SHIFT = 14, 12
#: A direction's sector ends where the tangent is 2**SECTOR_SHIFT: 83 degrees to each side.
SECTOR_SHIFT = 3
#: The sector is turned by 14 degrees, because saturation advances a current.
TILT_SHIFT = 2
#: A voltage of 2**STRONG_SHIFT times the least is no error of the transformers.
STRONG_SHIFT = 4
#: In cycles: how long a direction is kept after the voltage collapsed, which covers a CVT
#: transient; how long a fault on the other side holds a trip, which covers the time between the two
#: breakers of a parallel line; and the longest that a doubtful unbalance holds one.
COLLAPSE, REVERSAL, LONGEST_DOUBT = 2, 4, 15
#: A component times this, less ANGLE_SHIFT bits, is whole again.
FOUR_THIRDS = round(4 / 3 * 2**ANGLE_SHIFT)


class Unbalance(NamedTuple):
    """A sequence's size is three quarters of it, as is a quarter of the residual."""

    #: Of the phase currents.
    largest: Array
    negative: Array
    #: The recent peak of what is no sine in the residual's slope, as when a transformer saturates.
    distortion: Array


def window(line: Line) -> int:
    """Any one sample, and any step, has left the phasors after fewer samples than this."""
    return line.phasor.samples_per_cycle + 3 * line.span


def least_time(line: Line, measures: str) -> int:
    """The samples for which an element must be picked up.

    A breaker's poles stop up to half a cycle apart, which is a true unbalance.
    """
    return window(line) + line.phasor.samples_per_cycle // 2 * (measures != "phase")


def noise(line: Line) -> int:
    """A current that counts as none."""
    return max(line.phasor.full_scale >> 11, 4)


def least_lost(line: Line) -> int:
    """A sequence's voltage that counts as none, in the search for a lost one."""
    return line.phasor.full_scale >> 6


def notch(n: int) -> tuple[int, int]:
    """A lag, and the weight with which `x - weight·x[-lag] + x[-2·lag]` is 0 for the fundamental.

    A sixth of a cycle takes out the fifth and the seventh harmonic too.
    """
    lag = max(round(n / 6), 1)
    return lag, round(2 * math.cos(math.tau * lag / n) * 2**ANGLE_SHIFT)


def rough_size(phasor: Array) -> Array:
    """From 3% under its length to 7% over."""
    parts = np.abs(phasor[:2])
    smaller = parts.min(axis=0)
    return np.asarray(parts.max(axis=0) + shift_right(smaller, 1) - shift_right(smaller, 3))


def length(line: Line, phasor: Array) -> Array:
    polar = line.cordic.compute if phasor.dtype.kind == "i" else line.cordic.ideal
    return np.asarray(polar(phasor[0], phasor[1])["magnitude"])


def unbalance(measured: Any) -> Unbalance:
    n, x = measured.core.samples_per_cycle, measured.line.slopes[3][2]
    lag, weight = notch(n)
    earlier = delayed(x, lag)
    rest = x + delayed(earlier, lag) - shift_right(earlier * weight, ANGLE_SHIFT)
    return Unbalance(
        largest=np.max(measured.line.current_sizes[:3], axis=0),
        negative=rough_size(measured.slope_components.negative),
        distortion=fading_peak(np.abs(rest), leak_shift(n)),
    )


def voltage_lost(measured: Any) -> Array:
    """The voltages became unbalanced while the currents did not.

    It ends when they are balanced again, or the line is dead. A fault on the last voltage that is
    left does not end it.
    """
    line, (largest, negative, _) = measured.core.line, measured.unbalance
    _, v1, v2 = measured.voltage_sizes
    quiet = shift_right(largest, 4) + noise(line)
    balanced = np.maximum(negative, measured.line.current_sizes[3]) < quiet
    lost = lasted(balanced & (v2 > shift_right(v1, 2) + least_lost(line)), window(line))
    still = np.where(v1 < least_lost(line), largest > noise(line), v2 > shift_right(v1, 3))
    return latch(lost, still)


def drop(current: Array, slope: Array, own: dict[str, float]) -> Array:
    """Across one ohm at the line's angle. As `R·i + L·di/dt`, it holds in a transient too."""
    return rounded(current[:2] * own["cosine"] + slope[:2] * own["sine"], ANGLE_SHIFT)


def sides(operating: Array, polarising: Array) -> Array:
    """Two rows: whether the phasors point the same way, and whether they point opposite ways."""
    operating = lagged(operating, TILT_SHIFT)
    torque = along(operating, polarising)
    bound = shift_right(np.abs(across(operating, polarising)), SECTOR_SHIFT)
    return np.array([torque > bound, -torque > bound])


def residual_sides(measured: Any, own: dict[str, float]) -> Array:
    current, slope = measured.line.currents[3], measured.line.slopes[3]
    if own.get("measured"):
        current = measured.residual
        slope = np.array([-current[1], current[0]])
    found = sides(drop(current, slope, own), -measured.line.voltage_components.zero)
    return np.asarray(found & (measured.voltage_sizes[0] >= own["voltage"]))


def negative_sides(measured: Any, own: dict[str, float]) -> Array:
    """The offset moves the boundary into the line, as a strong source leaves little voltage."""
    operating = drop(measured.current_components.negative, measured.slope_components.negative, own)
    polarising = shift_right(operating * own["offset"], OFFSET_SHIFT)
    polarising = polarising - measured.line.voltage_components.negative
    alive = shift_right(measured.voltage_sizes[1], STRONG_SHIFT) >= own["voltage"]
    known = alive & (rough_size(polarising) >= own["voltage"])
    return np.asarray(sides(operating, polarising) & known)


def phase_sides(measured: Any, own: dict[str, float]) -> Array:
    """By the sequence that dominates, since a sound phase's own current can point either way."""
    line, n, least = measured.line, measured.core.samples_per_cycle, own["voltage"]
    (largest, negative, _), (v0, v1, v2) = measured.unbalance, measured.voltage_sizes
    memory, volts = line.polarising[0], line.voltage_components
    # While the voltage collapses, the other sequences are mostly the DFT's own transient.
    steady = 4 * v1 >= 3 * (remembered := rough_size(memory))
    by_zero = steady & (16 * line.current_sizes[3] > 5 * largest) & (4 * v0 >= least)
    by_negative = steady & (8 * negative > largest) & (4 * v2 >= least)

    def chosen(zero: Array, positive: Array, negative: Array) -> Array:
        return np.where(by_zero, zero, np.where(by_negative, negative, positive))

    # A fault's resistance advances only the positive sequence, so its sector is turned twice.
    tilted = memory + shift_right(np.array([-memory[1], memory[0]]), TILT_SHIFT)
    operating = drop(chosen(*measured.current_components), chosen(*measured.slope_components), own)
    found = sides(operating, chosen(-volts.zero, tilted, -volts.negative))

    # The last direction is kept from a collapse on, while the memory is still strong.
    live = lasted((v1 >= least) & (2 * v1 >= remembered), COLLAPSE * n)
    kept = ~live & (lately(live, n) | (largest >= own["dropout"]))
    return np.array([latch(live & side, kept) for side in found])


def doubtful(measured: Any, size: Array, strong: Array) -> Array:
    """Whether a saturated transformer may have made an unbalance of this `size`.

    One that is as large as the phase currents is true, if it comes with a `strong` voltage. But
    in the deepest saturation its angle is lost too.
    """
    largest, _, distortion = measured.unbalance
    floor = shift_right(largest, 6) + noise(measured.core.line)
    allowed = np.where(strong & (16 * size > 3 * largest), 4, 2)
    return np.asarray(distortion > allowed * np.maximum(size, floor))
