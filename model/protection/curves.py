"""The inverse-time curves, and the table that the hardware reads them from."""

from typing import NamedTuple

import numpy as np

from ..fixed import Ints, bit_length, round_shift


class Curve(NamedTuple):
    """`t = dial · (a / (M**p - 1) + b)` seconds, where `M` is the current over the pickup."""

    a: float
    b: float
    p: float
    #: The time of a full reset with no current, as in IEEE C37.112. The IEC curves have none.
    reset: float = 0

    def speed(self, multiple: float) -> float:
        """The share of the way to a trip that a second covers, with the dial at 1."""
        excess: float = multiple**self.p - 1
        return excess / (self.a + self.b * excess)


STANDARD_CURVES = {
    "iec-standard-inverse": Curve(0.14, 0, 0.02),
    "iec-very-inverse": Curve(13.5, 0, 1),
    "iec-extremely-inverse": Curve(80, 0, 2),
    "iec-long-time": Curve(120, 0, 1),
    "ieee-moderately-inverse": Curve(0.0515, 0.114, 0.02, 4.85),
    "ieee-very-inverse": Curve(19.61, 0.491, 2, 21.6),
    "ieee-extremely-inverse": Curve(28.2, 0.1217, 2, 29.1),
}
#: SEL's curves. They cost a larger table, so they come last, and need room.
US_CURVES = {
    "u1": Curve(0.0104, 0.0226, 0.02, 1.08),
    "u2": Curve(5.95, 0.180, 2, 5.95),
    "u3": Curve(3.88, 0.0963, 2, 3.88),
    "u4": Curve(5.67, 0.0352, 2, 5.67),
    "u5": Curve(0.00342, 0.00262, 0.02, 0.323),
}
CURVES = STANDARD_CURVES | US_CURVES

#: Beyond this multiple of the pickup, the time stays as it is there.
HIGHEST_MULTIPLE = 24
#: A multiple has this many bits below the point, and five above.
MULTIPLE_SHIFT = 12
#: Of those, the ones that lie within a segment. Eight segments an octave are within 0.5%.
ALONG_BITS = 9
SEGMENTS = 36
#: What a sample adds at the highest multiple.
FASTEST = (1 << 17) - 1
#: A limit counts in 2**LIMIT_SHIFT of what samples add, and a definite time adds just that.
LIMIT_SHIFT = 9

_MULTIPLES = [2 ** (k // 8) * (1 + k % 8 / 8) for k in range(SEGMENTS + 1)]
_KNOTS = np.array(
    [
        [round(FASTEST * curve.speed(m) / curve.speed(HIGHEST_MULTIPLE)) for m in _MULTIPLES]
        for curve in CURVES.values()
    ]
)
#: The standard curves' segments, and then one for a definite time: 253 words, one RAM deep.
STANDARD_WORDS = len(STANDARD_CURVES) * SEGMENTS + 1
STARTS = tuple(np.insert(_KNOTS[:, :-1], STANDARD_WORDS - 1, 1 << LIMIT_SHIFT).tolist())
RISES = tuple(np.insert(np.diff(_KNOTS), STANDARD_WORDS - 1, 0).tolist())
ROWS = {name: k * SEGMENTS + (name in US_CURVES) for k, name in enumerate(CURVES)}
ROWS["definite"] = STANDARD_WORDS - 1


def increment(multiple: Ints, row: int) -> Ints:
    """What a sample at `multiple` of the pickup adds, on the curve that starts at `row`."""
    multiple = multiple.clip(1 << MULTIPLE_SHIFT, (HIGHEST_MULTIPLE << MULTIPLE_SHIFT) - 1)
    octave = bit_length(multiple) - 1 - MULTIPLE_SHIFT
    segment, along = np.divmod((multiple >> octave) % (1 << MULTIPLE_SHIFT), 1 << ALONG_BITS)
    index = row + 8 * octave + segment
    start: Ints = np.take(STARTS, index)
    return start + round_shift(np.take(RISES, index) * along, ALONG_BITS)


#: A timed reset reads the multiple of the pickup to this many bits.
RESET_BITS = 7
#: The curves that have a timed reset. Row 0 is for an instant one.
RESET_ROWS = {name: k for k, name in enumerate((x for x in CURVES if CURVES[x].reset), 1)}
#: For each row and each multiple below 1, what a sample takes off the timer.
UNWINDS = (0,) * 2**RESET_BITS + tuple(
    round(FASTEST / curve.speed(HIGHEST_MULTIPLE) / curve.reset * (1 - multiple**2))
    for curve in map(CURVES.__getitem__, RESET_ROWS)
    for multiple in ((np.arange(2**RESET_BITS) + 0.5) / 2**RESET_BITS).tolist()
)


def decrement(multiple: Ints, row: int) -> Ints:
    below = np.minimum(multiple >> MULTIPLE_SHIFT - RESET_BITS, 2**RESET_BITS - 1)
    return np.asarray(np.take(UNWINDS, (row << RESET_BITS) + below))
