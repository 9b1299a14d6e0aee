"""The `adaptive` method."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arithmetic.cordic import Cordic
from ..arithmetic.sine import PHASE, wrapped
from ..design.fitting import Fits, fits, leak_shift
from ..fixed import Array, Floats, Ints, best_shift, delayed, leaky_sum, round_shift, signed_bits
from ..parameters import parameter
from ..spec import FLAG, CycleSpec, Field, amplitude_field
from .dft import Dft

#: Bits below one count of each filter's output; the misfit has those of `surprise`.
FRACTIONS = {"odd": 1, "even": 1, "surprise": 3}
FACTOR_SHIFT = 14
#: Beyond the ordinary, the misfit counts 2**STEEP_SHIFT times more.
STEEP_SHIFT = 3
#: A change 2**ALARM_SHIFT times the usual one is a disturbance.
ALARM_SHIFT = 3
TURN_SHIFT = 8


@dataclass(frozen=True, kw_only=True)
class Adaptive(CycleSpec):
    """Amplitude and phase from the samples since a disturbance: fast, without overshoot.

    In a steady state it is `dft`. A sample unlike the one a cycle before starts a fit to the
    samples since. The fit, less a margin for how badly they fit, is a floor under the amplitude.
    For half a cycle the floor only rises; after that the fit gives a ceiling too. The result is that of `dft`, moved as little as
    puts it between them; so where the samples fit badly it is still `dft`. `disturbed` is high
    for the three cycles that this lasts.
    """

    floor: float = parameter(
        0.004, 0, 1, "least change from the cycle before that counts, as a share of full scale"
    )

    @cached_property
    def dft(self) -> Dft:
        return Dft(**self.cycle)

    @property
    def fits(self) -> Fits:
        return fits(self.samples_per_cycle)

    @property
    def window(self) -> int:
        return self.samples_per_cycle - 1

    @property
    def duration(self) -> int:
        """After three cycles, no offset can put `dft` 5% high."""
        return 3 * self.samples_per_cycle

    @property
    def leak_shift(self) -> int:
        return leak_shift(self.samples_per_cycle)

    @property
    def least_change(self) -> int:
        return round(self.floor * self.full_scale)

    @cached_property
    def tap_shifts(self) -> dict[str, int]:
        return {name: best_shift(rows, self.precision) for name, rows in self.fits.taps.items()}

    @cached_property
    def coefficients(self) -> dict[str, Ints]:
        taps = self.fits.taps.items()
        return {name: _whole(rows * 2.0 ** self.tap_shifts[name]) for name, rows in taps}

    @cached_property
    def factors(self) -> dict[str, Ints]:
        """With FACTOR_SHIFT bits below the point, between the components' LSB and the misfit's."""
        finer = 2.0 ** (FRACTIONS["surprise"] - FRACTIONS["odd"])
        return {
            name: _whole(values * 2**FACTOR_SHIFT * (finer if name == "quiet" else 1 / finer))
            for name, values in self.fits.factors.items()
        }

    def peak(self, name: str) -> int:
        """The largest size of a filter's output."""
        total = int(np.abs(self.coefficients[name]).sum(axis=1).max()) * self.full_scale
        return (total >> self.tap_shifts[name] - FRACTIONS[name]) + 1

    @cached_property
    def cordic(self) -> Cordic:
        bits = signed_bits(max(self.peak("odd"), self.peak("even")))
        return Cordic(input_bits=max(bits, self.dft.cordic.input_bits))

    @property
    def half_step(self) -> int:
        """Half a sample's angle, with TURN_SHIFT bits more than a phase has."""
        return round(2.0 ** (PHASE.bits + TURN_SHIFT - 1) / self.samples_per_cycle)

    @property
    def results(self) -> dict[str, Field]:
        amplitude = amplitude_field(self.cordic.input_bits)
        return {"amplitude": amplitude, "phase": PHASE, "disturbed": FLAG}

    @property
    def warmup(self) -> int:
        return self.dft.warmup

    def compute(self, sample: Ints) -> dict[str, Ints]:
        def fit(name: str, row: Ints, windows: Ints) -> Ints:
            exact = (self.coefficients[name][row] * windows).sum(axis=1)
            return round_shift(exact, self.tap_shifts[name] - FRACTIONS[name])

        def times(name: str, m: Ints, x: Ints) -> Ints:
            return self.factors[name][m] * x >> FACTOR_SHIFT

        def polar(x: Ints, y: Ints, half_steps: Ints) -> tuple[Ints, Ints]:
            length, angle = self.cordic.compute(x, y).values()
            return length, wrapped(angle - round_shift(half_steps * self.half_step, TURN_SHIFT))

        plain = self.cordic.compute(*self.dft.phasor.compute(sample).values())
        return self._adapt(sample, *plain.values(), fit, times, polar)

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        def fit(name: str, row: Ints, windows: Floats) -> Array:
            return np.asarray((self.fits.taps[name][row] * windows).sum(axis=1))

        def times(name: str, m: Ints, x: Floats) -> Floats:
            return self.fits.factors[name][m] * x

        def polar(x: Floats, y: Floats, half_steps: Ints) -> tuple[Floats, Floats]:
            z = (x + 1j * y) * np.exp(-1j * math.pi * half_steps / self.samples_per_cycle)
            return np.abs(z), np.angle(z, deg=True)

        return self._adapt(sample, *self.dft.ideal(sample).values(), fit, times, polar)

    def worst_case(self) -> Ints:
        """Silence, and then the worst for the fit with the largest gain."""
        widest = max(self.coefficients["even"], key=lambda taps: int(np.abs(taps).sum()))
        worst = self.extremes(np.trim_zeros(widest))
        return np.pad(worst, (2 * self.samples_per_cycle, 0))

    def _disturbances(self, sample: Array) -> list[range]:
        """The samples of one channel that each fit lasts for."""
        n = self.samples_per_cycle
        change = np.abs(sample - delayed(sample, n))
        change[:n] = 0
        usual = delayed(leaky_sum(change, self.leak_shift), 1) / 2 ** (
            self.leak_shift - ALARM_SHIFT
        )
        alarms = np.flatnonzero(change > np.maximum(usual, self.least_change))
        starts: list[int] = []
        # For a cycle after a disturbance, every sample is unlike the one a cycle before.
        while (k := np.searchsorted(alarms, starts[-1] + n if starts else 0)) < len(alarms):
            starts.append(int(alarms[k]))
        ends = [*starts[1:], len(sample)]
        return [range(a, min(b, a + self.duration)) for a, b in zip(starts, ends, strict=False)]

    def _adapt(
        self,
        sample: Array,
        amplitude: Array,
        phase: Array,
        fit: Callable[[str, Ints, Array], Array],
        times: Callable[[str, Ints, Array], Array],
        polar: Callable[[Array, Array, Ints], tuple[Array, Array]],
    ) -> dict[str, Array]:
        """Correct `dft`'s results, in integers or floats as the three functions have it."""
        n, disturbed = self.samples_per_cycle, np.zeros_like(sample)
        for channel in np.ndindex(sample.shape[1:]):
            x = sample[:, *channel]
            for span in self._disturbances(x):
                now = np.array(span)
                m = np.minimum(now - span.start + 1, self.window)
                windows = x[now[:, None] + np.arange(1 - self.window, 1)]
                odd, even, surprise = (fit(name, self.fits.row[m], windows) for name in FRACTIONS)

                misfit = leaky_sum(np.abs(surprise), self.leak_shift)
                excess = misfit - times("quiet", m, np.abs(odd) + np.abs(even))
                misfit = misfit + np.maximum(excess, 0) * 2**STEEP_SHIFT
                odd, even = (
                    np.sign(v) * np.maximum(np.abs(v) - times(name, m, misfit), 0)
                    for name, v in (("odd", odd), ("even", even))
                )
                centre = 2 * (now % n) + 1 - self.fits.length[m]
                floor, angle = polar(even, -odd, centre)
                ceiling = floor + times("headroom", m, misfit)

                rows, late = (now, *channel), 2 * m > n
                plain, held = amplitude[rows], np.where(late, floor, np.maximum.accumulate(floor))
                high = late & (plain > ceiling)
                amplitude[rows] = np.where(high, ceiling, np.maximum(plain, held))
                phase[rows] = np.where(high | (floor > plain), angle, phase[rows])
                disturbed[rows] = 1
        return {"amplitude": amplitude, "phase": phase, "disturbed": disturbed}


def _whole(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)
