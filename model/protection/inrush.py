"""Telling a transformer's inrush from a fault, by the second harmonic."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arithmetic.cordic import Cordic
from ..arithmetic.sliding_dft import SlidingDft
from ..arithmetic.timing import lasted, lately
from ..fixed import Array, delayed, shift_right
from ..spec import AMPLITUDE_LSB
from .channels import CHANNELS_PER_SET, CURRENTS

#: A current is clean while its second harmonic is below a part in 2**CLEAN_SHIFT of it.
CLEAN_SHIFT = 3
#: One that stays clean may have so many parts in 2**LASTING_SHIFT. With 6, an inrush trips.
LASTING_PARTS, LASTING_SHIFT = 5, 5


@dataclass(frozen=True)
class Restraint:
    """A channel is free of restraint in each of three cases. It works on integers and on floats.

    - The three phases are clean, taken together. One phase of an inrush may be clean alone.
    - They grow by an eighth in a cycle, from one to three cycles after they rose. An inrush only
      decays, but a saturated current transformer recovers as the offset does.
    - The channel itself has been clean for a cycle, as on energising onto a fault.

    The phases of one set decide for the next.
    """

    fundamental: SlidingDft

    @cached_property
    def second(self) -> SlidingDft:
        return SlidingDft(**self.fundamental.cycle, harmonic=2)

    @cached_property
    def cordic(self) -> Cordic:
        bits = max(x.results["real"].bits for x in (self.fundamental, self.second))
        return Cordic(input_bits=bits, phase_bits=0)

    def size(self, phasor: SlidingDft, sample: Array) -> Array:
        """In half counts."""
        if sample.dtype.kind == "i":
            return self.cordic.compute(*phasor.compute(sample).values())["magnitude"]
        return np.asarray(np.hypot(*phasor.ideal(sample).values()) / AMPLITUDE_LSB)

    def free(self, sample: Array, first: Array | None = None) -> Array:
        """`first` is the size of the fundamental in half counts, if that is known."""
        n, shape = self.fundamental.samples_per_cycle, sample.shape
        first = self.size(self.fundamental, sample) if first is None else first
        first, second = (x.reshape(len(x), -1) for x in (first, self.size(self.second, sample)))
        free = lasted(second * 2**LASTING_SHIFT < first * LASTING_PARTS, n)
        for start in range(0, first.shape[1], CHANNELS_PER_SET):
            phases = slice(start, start + len(CURRENTS))
            now, harmonic = first[:, phases].sum(axis=1), second[:, phases].sum(axis=1)
            before = delayed(now, n)
            rose = now > 2 * before
            grows = (now > before + shift_right(before, 3)) & lately(rose, 3 * n) & ~lately(rose, n)
            together = delayed((harmonic * 2**CLEAN_SHIFT < now) | grows, 1)
            free[:, start : start + CHANNELS_PER_SET] |= together[:, None]
        return free.reshape(shape)
