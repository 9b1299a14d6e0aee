"""From polar form back to components, by a table of the sine with linear interpolation."""

import math

import numpy as np

from ..fixed import Ints, round_shift
from ..spec import Field

#: The angle that the methods use: a turn is 2**16, and wraps as angles do.
PHASE = Field(16, lsb=360 / 2**16, unit="degrees")
QUARTER_TURN = 1 << PHASE.bits - 2

#: A sine of 1 is 2**SINE_SHIFT. With 128 segments to the quarter turn it is within 2.2 LSB.
SINE_SHIFT = 16
SEGMENT_BITS = 7
STARTS = tuple(
    round(math.sin(math.pi / 2 * (k << SEGMENT_BITS) / QUARTER_TURN) * 2**SINE_SHIFT)
    for k in range((QUARTER_TURN >> SEGMENT_BITS) + 1)
)
RISES = (*np.diff(STARTS).tolist(), 0)


def wrapped(angle: Ints) -> Ints:
    """The same angle, from -180° to just under 180°."""
    return (angle - PHASE.low) % (1 << PHASE.bits) + PHASE.low


def project(length: Ints, angle: Ints, shift: int = 0) -> Ints:
    """`length · sin(angle) / 2**shift`."""
    into = angle % QUARTER_TURN
    into = np.where(angle & QUARTER_TURN, QUARTER_TURN - into, into)
    segment, along = np.divmod(into, 1 << SEGMENT_BITS)
    size = np.take(STARTS, segment) + round_shift(np.take(RISES, segment) * along, SEGMENT_BITS)
    sine = np.where(angle & 2 * QUARTER_TURN, -size, size)
    return round_shift(length * sine, SINE_SHIFT + shift)


def components(length: Ints, angle: Ints) -> tuple[Ints, Ints]:
    """`length · cos(angle)` and `length · sin(angle)`."""
    return project(length, angle + QUARTER_TURN), project(length, angle)
