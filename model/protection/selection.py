"""Phase selection: which loops may act. It works alike on integers and on floats.

Take the negative sequence as it stands in one phase. In a fault of that phase to ground, the zero
sequence is in line with it. In a fault of the other two to ground, the zero sequence leads it by
0 to 90 degrees, as the resistance to ground grows. A ground loop would then overreach, so that
fault is left to the loop of its two phases. With one of those phases faulted ahead and the other
behind, the two sequences are opposed, and the ground loops act. With both ahead, at two places,
the sequences do not tell. A ground loop then acts if the zero sequence comes from the zone's side,
and the loop is `short_of_the_reach`. So does one in a bolted fault of two phases to ground, but a
saturated current transformer can make it overreach there. That fault is told by its two equal
voltages, and by its sequences in line.
"""

from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ..fixed import Array, shift_right
from .sequence import along, by_phase, lagged, summed_size
from .zone import LOOPS

#: A phase's sector is the half plane about a lead of 2**-SECTOR_SHIFT radians, or 7 degrees.
SECTOR_SHIFT = 3
#: The top line of a contested loop falls by a part in 2**CONTESTED_SHIFT.
CONTESTED_SHIFT = 2
#: For each phase, the other two.
OTHERS = ((1, 2), (2, 0), (0, 1))


class Selected(NamedTuple):
    """Of one loop."""

    #: Whether it carries enough of the fault to act, and the current of its weaker phase.
    faulted: Array
    current: Array
    #: Whether it may act even so, if it is `short_of_the_reach`.
    contested: Array
    #: Whether the zero sequence comes from ahead.
    ahead: Array
    #: Whether the fault is of this loop's phases alone, and its negative sequence is large enough.
    alone: Array
    #: Whether the fault is between its phases, whatever else it takes in.
    between: Array
    #: The negative sequence of its current's slope.
    negative: Array


def select(measured: Any) -> list[Selected]:
    line, slopes = measured.line, measured.slope_components
    sizes, volts = line.current_sizes, line.voltage_sizes
    largest, highest = np.max(sizes[:3], axis=0), np.max(volts, axis=0)
    large = [2 * size >= largest for size in sizes[:3]]
    negative = by_phase(slopes.negative, acb=not measured.core.acb)
    agreement = [along(lagged(slopes.zero, SECTOR_SHIFT), x) for x in negative]
    unbalance = summed_size(slopes.negative)
    # A saturated current transformer makes a residual current, but no residual voltage.
    v0, _, v2 = map(summed_size, line.voltage_components)
    grounded = 8 * v0 > v2 + shift_right(np.asarray(measured.setting["minimum_voltage"]), 1)
    residual = 32 * sizes[3] >= largest
    # A strong source leaves little residual voltage, even in a fault to ground.
    earthed = grounded | residual
    ahead = along(line.voltage_components.zero, slopes.zero) < 0
    involved = [x | grounded & (4 * v < 3 * highest) for x, v in zip(large, volts, strict=True)]
    # In a bolted fault of two phases to ground, the two lower voltages are equal, and the sequences
    # are in line in one phase. The agreements sum to zero, so the other two are then negative.
    lowest = np.min(volts, axis=0)
    equal = 32 * (sum(volts) - highest - 2 * lowest) < lowest
    bolted = equal & (np.sum(np.less(agreement, 0), axis=0) % 2 == 0)

    loops = []
    for phase, other in LOOPS.values():
        if other is None:
            faulted = involved[phase] & residual
            alone, contested = 16 * unbalance > largest, faulted & grounded & ~bolted
            sound = shift_right(volts[phase] + highest, 1) + shift_right(volts[phase], 6)
            for k, third in permutations(OTHERS[phase]):
                faulted &= (volts[k] > sound) | ~involved[k] | grounded & (agreement[third] < 0)
                alone &= agreement[k] < 0
            between = np.zeros_like(alone)
        else:
            faulted = large[phase] & large[other]
            contested = np.zeros_like(faulted)
            alone = ~earthed & (4 * unbalance > largest)
            between = ~earthed | (agreement[3 - phase - other] >= 0)
        current = np.minimum(sizes[phase], sizes[phase if other is None else other])
        own = of_loop(negative, phase, other)
        loops.append(Selected(faulted, current, contested, ahead, alone, between, own))
    return loops


def short_of_the_reach(beyond: Array, residual_slope: Array, *, reverse: bool) -> Array:
    """Whether a ground loop lies below a top line that follows the residual current.

    `beyond` is the drop less the voltage. The voltage across a resistance that two phases share is
    in phase with that current, so it does not carry a loop over this line.
    """
    return np.asarray((along(beyond, lagged(residual_slope, CONTESTED_SHIFT)) < 0) == reverse)


def spare_bits(sample_bits: int) -> int:
    """What each of two drops loses, so that their product is not too wide."""
    return max(sample_bits - 19, 1)


def of_loop(signals: list[Array], phase: int, other: int | None) -> Array:
    """Half of what a loop takes from signals that are listed by phase."""
    return shift_right(signals[phase] - (0 if other is None else signals[other]), 1)
