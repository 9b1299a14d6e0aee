"""The converter between a recording's units and the counts that a core takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .recording import Channel, Floats
from .stretches import Stretch

# Resampling overshoots a step, and finds peaks that fell between samples.
_HEADROOM = 2
# Where every channel of a unit is dead, one step of the recorder must still be a small signal.
_FEWEST_RECORDER_STEPS = 2048


@dataclass(frozen=True)
class Adc:
    """A converter of `bits` bits that spans `-full_scale` to `full_scale`."""

    full_scale: float
    bits: int

    @property
    def lsb(self) -> float:
        """One count, in the recording's units."""
        return self.full_scale / (1 << self.bits - 1)

    def counts(self, values: Floats) -> Floats:
        """`values` in counts, clipped to the converter's range but not yet rounded."""
        limit = 1 << self.bits - 1
        return np.clip(values / self.lsb, -limit, limit - 1)

    def clips(self, values: Floats) -> int:
        """How many of `values` are beyond full scale."""
        return int(np.count_nonzero(abs(values) > self.full_scale))


def default_full_scale(
    channels: Sequence[Channel], stretches: Sequence[Stretch], *, ceiling: float = math.inf
) -> float:
    """Twice the peak of `channels`, rounded up to two figures.

    They share it as a relay's inputs do: on a scale of its own, a dead line's noise would look
    like a signal. A peak above `ceiling` counts as that.
    """
    peak = max(
        np.nanmax(abs(channel.values[stretch.samples]), initial=0.0)
        for channel in channels
        for stretch in stretches
    )
    finest = min(channel.resolution for channel in channels)
    needed = max(_HEADROOM * min(peak, ceiling), _FEWEST_RECORDER_STEPS * finest) or 1.0
    step = 10.0 ** (math.floor(math.log10(needed)) - 1)
    return float(f"{math.ceil(round(needed / step, 6)) * step:.3g}")
