"""What holds a zone back or lets it through: a swing, a lost voltage, and closing onto a fault.

Every function works alike on integers and on floats. `n` is the number of samples in a cycle.
"""

from typing import NamedTuple

import numpy as np

from ..arithmetic.timing import after, lasted, latch, lately
from ..fixed import Array, delayed, fading_peak, leak_shift, shift_right
from .line import Measured

#: The nominal voltage is remembered for about 2**NOMINAL_SHIFT cycles.
NOMINAL_SHIFT = 6
#: In cycles: how long a change of current explains a fall of the voltage; how long a line must be
#: dead; and how long after that it counts as just closed.
EXPLAINED, DEAD, CLOSING = 3, 2, 10
#: In cycles: how long a sudden change lets a zone through, and how long the impedance must lie on
#: the line to be a fault. A slip of over 0.2 Hz crosses the line sooner.
SUDDEN, ON_THE_LINE = 4, 10


class Conditions(NamedTuple):
    """The state of the whole line."""

    #: The recent peak of the lowest phase voltage, in half counts.
    nominal: Array
    #: It lasts a cycle longer, while the loops of a fault that has spread to all phases pick up.
    unbalanced: Array
    voltage_lost: Array
    closing: Array


def settling(n: int) -> int:
    """The samples after which the sizes of a cycle before are true."""
    return 2 * n + n // 4


def conditions(n: int, line: Measured, least_voltage: float, least_current: float) -> Conditions:
    """The limits are peak values in half counts."""
    currents, residual = np.array(line.current_sizes[:3]), line.current_sizes[3]
    largest = currents.max(axis=0)
    lowest, highest = np.min(line.voltage_sizes, axis=0), np.max(line.voltage_sizes, axis=0)
    settled = after(settling(n), largest)
    flows, present = largest > least_current, highest >= least_voltage

    # A voltage is lost if it falls, and no current changes before the fall has ended.
    earlier = [delayed(size, n) for size in line.current_sizes]
    moved = [
        np.abs(now - then) > shift_right(then, 3) + least_current
        for now, then in zip(line.current_sizes, earlier, strict=True)
    ]
    explained = lately(np.any(moved, axis=0) & settled, EXPLAINED * n)
    earlier = [delayed(size, n) for size in line.voltage_sizes]
    fell = [
        (now < then - shift_right(then, 2)) & (then >= least_voltage)
        for now, then in zip(line.voltage_sizes, earlier, strict=True)
    ]
    falling = lately(np.any(fell, axis=0), n // 2)
    suspect = falling & ~explained
    low = (lowest < highest - shift_right(highest, 2)) | (lowest < least_voltage)
    confirmed = delayed(suspect, 1) & ~falling & ~explained & low & (present | flows)

    dead = lasted(settled & ~present & ~flows, DEAD * n)
    return Conditions(
        nominal=fading_peak(lowest, leak_shift(n) + NOMINAL_SHIFT),
        unbalanced=lately((2 * currents.min(axis=0) < largest) | (8 * residual > largest), n),
        voltage_lost=suspect | latch(confirmed, low),
        closing=lately(dead, CLOSING * n),
    )


def is_a_fault(n: int, v: Array, drop: Array, level: Array, unbalanced: Array) -> Array:
    """Whether a loop that is in a zone is so by a fault, and not by a swing.

    `v` and `drop` are the loop's voltage and the drop across the reach, and `level` its nominal
    peak. A fault in the zone changes the voltage at the reach by that whole peak within a cycle,
    and a slip of 5 Hz by 63% at most. A fault during a swing may change less. Then its currents
    are unbalanced, or else its impedance stays on the line.
    """
    sudden = np.abs(v[3] - drop[3]) > level - shift_right(level, 2)
    sudden &= after(2 * n, sudden)
    across = np.abs(v[1] * drop[0] - v[0] * drop[1])
    on_line = across * 16 < np.abs(drop[:2]).max(axis=0) * level
    return np.asarray(lately(sudden, SUDDEN * n) | unbalanced | lasted(on_line, ON_THE_LINE * n))
