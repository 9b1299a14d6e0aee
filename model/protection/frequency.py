"""The frequency of three voltages. It works alike on integers and on floats."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arithmetic.timing import after, lasted
from ..estimators.tracking import SLIP, SLIP_SHIFT, Tracking
from ..fixed import Array, delayed, shift_right
from ..spec import AMPLITUDE_LSB, Field

#: Of VA, VB and VC. The sum is Clarke's alpha component, which has no zero sequence and no third
#: harmonic, and which outlasts the loss of any one phase.
WEIGHTS = (1 / 2, -1 / 4, -1 / 4)
#: A sample counts for so many cycles: the DFT's, the one that its phase is compared over, and the
#: two of the averages.
WINDOW_CYCLES = 4
#: A steady frequency changes by at most this slip in a cycle. That is 12 Hz/s at 50 Hz, which is
#: more than a system's frequency does, and what a jump of about 4 degrees gives.
MOST_CHANGE = 5000


class Metered(NamedTuple):
    #: In steps of `FrequencyMeter.result`.
    frequency: Array
    #: Of the weighted sum, in half counts.
    size: Array
    steady: Array


@dataclass(frozen=True)
class FrequencyMeter:
    """It averages as `tracking` does, but neither holds the frequency nor runs ahead of it."""

    tracking: Tracking

    @property
    def result(self) -> Field:
        return Field(SLIP.bits, False, self.tracking.frequency / 2**SLIP_SHIFT, "hertz")

    @property
    def window(self) -> int:
        return WINDOW_CYCLES * self.tracking.samples_per_cycle

    @property
    def warmup(self) -> int:
        return self.tracking.warmup

    def measure(self, va: Array, vb: Array, vc: Array) -> Metered:
        tracking, n = self.tracking, self.tracking.samples_per_cycle
        alpha = shift_right(va - shift_right(vb + vc, 1), 1)
        size: Array
        rough: Array
        smooth: Array
        if alpha.dtype.kind == "i":
            size, angle = tracking.dft.compute(alpha).values()
            rough, smooth = tracking.slips(angle)
        else:
            size, degrees = tracking.dft.ideal(alpha).values()
            rough, smooth = (x * 2**SLIP_SHIFT for x in tracking.ideal_slips(degrees))
            size = size / AMPLITUDE_LSB
        steady = lasted(np.abs(rough - delayed(rough, n)) <= MOST_CHANGE, self.window)
        return Metered(smooth + (1 << SLIP_SHIFT), size, steady)

    def shown(self, metered: Metered) -> Array:
        """The frequency, or 0 unless there has been a voltage for the whole window."""
        known = lasted(metered.size >= self.tracking.least_amplitude, self.window)
        return np.asarray(metered.frequency * (known & after(self.warmup, known)))
