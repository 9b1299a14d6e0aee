"""What the distance element measures of a line: each current, its slope, and each voltage.

A line's drop is `R·i + L·di/dt`, whatever offset the current has. So a reactance multiplies the
phasor of the current's slope, and the offset causes no error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arithmetic.cordic import Cordic
from ..arithmetic.sliding_dft import SlidingDft
from ..fixed import (
    Array,
    Floats,
    best_shift,
    delayed,
    fading_peak,
    leak_shift,
    leaky_sum,
    moving_sum,
    rounded,
    shift_right,
)
from ..spec import AMPLITUDE_LSB
from .sequence import Components, by_phase, components

PREDICTION_SHIFT = 15
#: A sample may always miss its prediction by so many counts.
LEAST_MISS = 8


class Measured(NamedTuple):
    """All is in half counts. The lists are by phase; a fourth is a quarter of the residual.

    A signal has four rows: its phasor's real and imaginary parts, its newest sample, and the change
    of that since the cycle before.
    """

    currents: list[Array]
    #: Each current's rate of change over ω, which in a steady state is `j` times it.
    slopes: list[Array]
    voltages: list[Array]
    current_sizes: list[Array]
    voltage_sizes: list[Array]
    #: Three quarters of the remembered positive sequence, with two rows.
    polarising: list[Array]
    voltage_components: Components
    #: By how many whole counts each voltage's raw sample missed its prediction.
    voltage_misses: list[Array]


@dataclass(frozen=True)
class Line:
    """It works alike on integers and on floats."""

    phasor: SlidingDft

    @cached_property
    def cordic(self) -> Cordic:
        return Cordic(input_bits=self.phasor.results["real"].bits, phase_bits=0)

    @property
    def span(self) -> int:
        """The samples in each half of the low-pass filter's window.

        A wave crosses 400 km and returns in about that window, which so hides most ringing.
        """
        return max(round(self.phasor.samples_per_cycle / 10), 1)

    @property
    def ideal_gains(self) -> Floats:
        """Of the halves' sum and of their difference, so that each passes the fundamental whole."""
        step = math.pi / self.phasor.samples_per_cycle
        half = self.span * step
        gain = math.sin(step) / math.sin(half) / 2
        return np.array([gain / math.cos(half), gain / math.sin(half)])

    @property
    def gain_shift(self) -> int:
        return best_shift(self.ideal_gains, 18)

    @property
    def gains(self) -> list[int]:
        return [round(gain * 2**self.gain_shift) for gain in self.ideal_gains]

    @property
    def memory_shift(self) -> int:
        """The memory's time constant is 2**memory_shift samples, about a third of a cycle.

        Off the nominal frequency a memory drifts, and a longer one turns so far that a fault
        behind a heavily loaded line looks forward.
        """
        return round(math.log2(self.phasor.samples_per_cycle / 3))

    @property
    def predictor(self) -> int:
        """A sine's next sample is this times its last, less the one before that."""
        return round(math.cos(math.tau / self.phasor.samples_per_cycle) * (2 << PREDICTION_SHIFT))

    @property
    def miss_shift(self) -> int:
        """A miss is remembered for 2**miss_shift samples, about a sixteenth of a cycle."""
        return max(leak_shift(self.phasor.samples_per_cycle) - 4, 1)

    def _predicted(self, x: Array) -> Array:
        return np.asarray(rounded(delayed(x, 1) * self.predictor, PREDICTION_SHIFT) - delayed(x, 2))

    def plausible(self, x: Array) -> Array:
        """`x`, with its prediction for a sample that misses that by 3 times the recent misses.

        A corrupt sample spoils the next two predictions by at most twice its own miss, so it alone
        is replaced. So is the first sample of a step, but nothing is delayed. If ringing hides a
        corrupt sample, the next one stands out; it is kept if it is near the one before that.
        """
        limit, predicted = self.phasor.full_scale, self._predicted(x)
        miss = np.abs(x - predicted)
        usual = delayed(fading_peak(miss, self.miss_shift), 1)
        corrupt = (miss > 3 * usual + LEAST_MISS) & (np.abs(x - delayed(x, 2)) > 2 * usual)
        return np.where(corrupt, predicted.clip(-limit, limit - 1), x)

    def measure(self, samples: Sequence[Array], *, acb: bool = False) -> Measured:
        """`samples` are IA, IB, IC, VA, VB and VC. With `acb`, phase B leads A."""
        misses = [np.abs(x - self._predicted(x)) for x in samples[3:]]
        samples = [self.plausible(x) for x in samples]
        raw = [*samples[:3], shift_right(samples[0] + samples[1] + samples[2], 2)]
        currents, voltages = (
            [self._signal(self._filter(x, slope=False)) for x in group]
            for group in (raw, samples[3:])
        )
        slopes = [self._signal(self._filter(x, slope=True)) for x in raw]
        amperes, volts = ([self._size(x) for x in group] for group in (currents, voltages))
        parts = components(voltages, acb=acb)
        memory = np.array([leaky_sum(x, self.memory_shift) for x in parts.positive])
        polarising = by_phase(shift_right(memory, self.memory_shift), acb=acb)
        return Measured(currents, slopes, voltages, amperes, volts, polarising, parts, misses)

    def _filter(self, x: Array, *, slope: bool) -> Array:
        newer = moving_sum(x, self.span)
        both = newer + delayed(newer, self.span) * (-1 if slope else 1)
        if x.dtype.kind != "i":
            return np.asarray(both * self.ideal_gains[int(slope)])
        limit = self.phasor.full_scale
        return rounded(both * self.gains[slope], self.gain_shift).clip(-limit, limit - 1)

    def _signal(self, x: Array) -> Array:
        change = x - delayed(x, self.phasor.samples_per_cycle)
        if x.dtype.kind == "i":
            return np.array([*self.phasor.compute(x).values(), 2 * x, 2 * change])
        return np.asarray(np.array([*self.phasor.ideal(x).values(), x, change]) / AMPLITUDE_LSB)

    def _size(self, signal: Array) -> Array:
        polar = self.cordic.compute if signal.dtype.kind == "i" else self.cordic.ideal
        return np.asarray(polar(signal[0], signal[1])["magnitude"])
