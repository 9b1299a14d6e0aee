"""A zone's straight sides: the quadrilateral and the load blinder. On integers and floats alike.

The voltage across a fault's resistance is in phase with the fault's whole current. Load turns the
relay's current away from that, but not its negative sequence. So the top line of a quadrilateral
follows the negative sequence where the fault has only one path. Otherwise it follows the loop's
own current, and falls steeply enough to allow for load.
"""

from typing import Any, NamedTuple

import numpy as np

from ..fixed import Array, rounded, shift_right
from .selection import Selected
from .sequence import across, along, lagged
from .zone import IMPEDANCE_SHIFT

#: The top line falls by a part in 2**TILT_SHIFT, since the two ends' impedances differ in angle;
#: or by a part in 2**STEEP_SHIFT.
TILT_SHIFT, STEEP_SHIFT = 4, 1
#: The left side is at a part in 2**LEFT_SHIFT of the right side's resistance.
LEFT_SHIFT = 1


class Top(NamedTuple):
    """What a loop's top line is, in any zone."""

    #: The phasor at right angles to it, looking forward.
    normal: Array
    #: Whether the negative sequence shows a fault of this loop, ahead and behind.
    ahead: Array
    behind: Array
    #: Whether it follows the loop's own current.
    steep: Array


def top_line(measured: Any, loop: Selected, slope: Array, vp: Array) -> Top:
    source = along(measured.line.voltage_components.negative, measured.slope_components.negative)
    # The faulted loop's negative sequence lags its voltage by 0 to 90 degrees. This allows 14 more.
    reactive, active = along(loop.negative, vp), across(loop.negative, vp)
    first, second = 4 * reactive + active < 0, 4 * active + reactive < 0
    return Top(
        np.where(loop.alone, lagged(loop.negative, TILT_SHIFT), lagged(slope, STEEP_SHIFT)),
        loop.alone & (source < 0) & ~first & ~second,
        loop.alone & (source >= 0) & first & second,
        loop.between & ~loop.alone,
    )


def resistances(
    v: Array, i: Array, drop: Array, resistance: Array, spare: int
) -> tuple[Array, Array]:
    """The fault's resistance and that of the right side, both times one positive factor."""
    side, drop = rounded(i[:2] * resistance, IMPEDANCE_SHIFT + spare), shift_right(drop, spare)
    return across(drop, shift_right(v, spare)), across(drop, side)


def between_sides(fault: Array, side: Array) -> Array:
    return np.asarray((fault < side) & (fault + shift_right(side, LEFT_SHIFT) > 0))


def load_wedge(
    v: Array, i: Array, slope: Array, resistance: float, tangent: float
) -> tuple[Array, Array]:
    """Whether `v / i` has the resistance of load, on either side; and whether it has the angle."""
    least, turned = (rounded(i[:2] * x, IMPEDANCE_SHIFT) for x in (resistance, tangent))
    return np.abs(along(v, i)) > along(least, i), np.abs(along(v, slope)) < np.abs(along(v, turned))
