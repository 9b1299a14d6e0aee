"""The `adaptive` method."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from ..arithmetic.sine import PHASE, wrapped
from ..design.fitting import Fits, fits
from ..fixed import Array, Floats, Ints, best_shift, delayed, leak_shift, leaky_sum
from ..parameters import parameter
from ..spec import FLAG, Field
from .dft import CorrectedDft

#: Beyond the ordinary, the misfit counts 2**STEEP_SHIFT times more.
STEEP_SHIFT = 3
#: A change 2**ALARM_SHIFT times the usual one is a disturbance.
ALARM_SHIFT = 3
#: The components' sum loses these bits before it is scaled, so that it fits one multiplier.
SUM_SHIFT = 3
#: The ceiling takes at most a part in 2**LOWERING_SHIFT off `dft`, about all that an offset adds.
#: A saturated transformer's silent half cycles would otherwise read as a cleared fault.
LOWERING_SHIFT = 3
#: The floor passes the largest sample by at most a part in 2**CAP_SHIFT. For a few samples,
#: ringing looks like the start of a far larger sine.
CAP_SHIFT = 3
#: The largest sample is kept without these low bits, so that it shares a RAM with the floor.
PEAK_SHIFT = 2


class _Fit(NamedTuple):
    floor: Array
    ceiling: Array
    #: The samples fit so badly that they tell nothing.
    lost: Array
    phase: Array


@dataclass(frozen=True, kw_only=True)
class Adaptive(CorrectedDft):
    """Amplitude and phase from the samples since a disturbance: fast, and seldom far too high.

    In a steady state it is `dft`. A sample unlike the one a cycle before starts a fit to the
    samples since. The fit, less a margin for how badly they fit, is a floor under the amplitude.
    It is never above 9/8 of the largest of those samples. For a cycle the floor only rises, and
    from half a cycle on there is a ceiling too. The result is that of `dft`, moved as little as
    puts it between them; so where the samples fit badly it is still `dft`. `disturbed` is high for
    the three cycles that this lasts.
    """

    revision = 3
    meanings: ClassVar = {
        "disturbed": "High for three cycles after a disturbance, while the fit may set the "
        "amplitude",
    }

    floor: float = parameter(
        0.004, 0, 1, "least change from the cycle before that counts, as a share of full scale"
    )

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

    @property
    def misfit_shift(self) -> int:
        """The bits that the misfit drops, so that its range suits any number of samples."""
        return max(self.leak_shift - 5, 0)

    @cached_property
    def factors(self) -> dict[str, tuple[Ints, int]]:
        """Each of `fits.factors` as whole numbers, rounded up, and their shift."""
        scaled = {name: x * 2**self.misfit_shift for name, x in self.fits.factors.items()}
        scaled["quiet"] = self.fits.factors["quiet"] * 2.0 ** (SUM_SHIFT - self.misfit_shift)
        shifts = {name: best_shift(x, self.precision) for name, x in scaled.items()}
        return {k: (_whole(np.ceil(x * 2.0 ** shifts[k])), shifts[k]) for k, x in scaled.items()}

    @property
    def leads(self) -> list[int]:
        """For each number of samples fitted, the angle from their centre to the newest."""
        lengths = self.fits.length.clip(1).tolist()
        return [round((k - 1) / self.samples_per_cycle * 2 ** (PHASE.bits - 1)) for k in lengths]

    @property
    def results(self) -> dict[str, Field]:
        return self.dft.results | {"disturbed": FLAG}

    def equations(self) -> list[str]:
        return [
            *self.dft.phasor_equations(),
            "# While disturbed is low, the amplitude is abs(X[n]) and the phase is arg(X[n]).",
        ]

    def compute(self, sample: Ints) -> dict[str, Ints]:
        def fit(position: Ints, m: Ints, windows: Ints) -> _Fit:
            def times(name: str, x: Ints) -> Ints:
                factor, shift = self.factors[name]
                return factor[m] * x >> shift

            # Sizes are cut short, and signs restored, by inverting bits: no adder is needed.
            signs, sizes = {}, {}
            for name, taps in self.coefficients.items():
                halves = (taps[self.fits.row[m]] * windows).sum(axis=1) >> self.tap_shifts[name] - 1
                signs[name] = halves >> 63
                sizes[name] = halves ^ signs[name]
            both = sizes["odd"] + sizes["even"]
            misfit = self.misfit(m, sizes["surprise"], both) >> self.misfit_shift
            misfit += np.maximum(misfit - times("quiet", both >> SUM_SHIFT), 0) << STEEP_SHIFT
            lost = (misfit >= self.full_scale) | (both >= 4 * self.full_scale)
            odd, even = (
                np.maximum(sizes[name] - times(name, misfit), 0) * ~lost ^ signs[name]
                for name in ("odd", "even")
            )
            floor, angle = self.dft.cordic.compute(even, ~odd).values()
            angle = wrapped(angle + np.take(self.leads, m) - np.take(self.frame, position))
            return _Fit(floor, floor + times("headroom", misfit), lost, angle)

        return self._adapt(sample, self.dft.compute(sample), fit)

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        def fit(position: Ints, m: Ints, windows: Floats) -> _Fit:
            factor = {name: values[m] for name, values in self.fits.factors.items()}
            rows = self.fits.row[m]
            odd, even, surprise = ((x[rows] * windows).sum(axis=1) for x in self.fits.taps.values())
            both = np.abs(odd) + np.abs(even)
            misfit = self.misfit(m, np.abs(surprise), both)
            misfit += np.maximum(misfit - factor["quiet"] * both, 0) * 2**STEEP_SHIFT
            lost = (2 * misfit >= self.full_scale << self.misfit_shift) | (
                both >= 2 * self.full_scale
            )
            odd, even = (
                np.sign(x) * np.maximum(np.abs(x) - factor[name] * misfit, 0) * ~lost
                for name, x in (("odd", odd), ("even", even))
            )
            centre = (position - (self.fits.length[m] - 1) / 2) / self.samples_per_cycle
            z = (even - 1j * odd) * np.exp(-1j * math.tau * centre)
            return _Fit(abs(z), abs(z) + factor["headroom"] * misfit, lost, np.angle(z, deg=True))

        return self._adapt(sample, self.dft.ideal(sample), fit)

    def worst_case(self) -> Ints:
        """Silence, and then the worst for the fit with the largest gain."""
        widest = max(self.coefficients["even"], key=lambda taps: int(np.abs(taps).sum()))
        worst = self.extremes(np.trim_zeros(widest))
        return np.pad(worst, (2 * self.samples_per_cycle, 0))

    def misfit(self, m: Ints, surprise: Array, both: Array) -> Array:
        """The surprises' sum. A sudden one, as when a transformer saturates, counts for more."""
        sudden = (3 * m > self.samples_per_cycle) & (surprise * 2**STEEP_SHIFT > both)
        return leaky_sum(np.where(sudden, surprise * 2**STEEP_SHIFT, surprise), self.leak_shift)

    def disturbances(self, sample: Array) -> list[range]:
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
        results: dict[str, Array],
        fit: Callable[[Ints, Ints, Array], _Fit],
    ) -> dict[str, Array]:
        """Correct `dft`'s results, in integers or in floats as `fit` has it."""
        amplitude, phase = results["amplitude"], results["phase"]
        n, disturbed = self.samples_per_cycle, np.zeros_like(sample)
        for channel in np.ndindex(sample.shape[1:]):
            x = sample[:, *channel]
            for span in self.disturbances(x):
                now = np.array(span)
                m = np.minimum(now - span.start + 1, self.window)
                windows = x[now[:, None] + np.arange(1 - self.window, 1)]
                floor, ceiling, lost, angle = fit(now % n, m, windows)

                rows = (now, *channel)
                plain = amplitude[rows]
                high = (2 * m > n) & ~lost & (plain > ceiling)
                held = np.where(m < self.window, np.maximum.accumulate(floor), floor)
                held = np.minimum(held, _cap(x[now]))
                lowered = np.maximum(ceiling, plain - plain // 2**LOWERING_SHIFT)
                amplitude[rows] = np.maximum(np.where(high, lowered, plain), held)
                phase[rows] = np.where(high | (floor > plain), angle, phase[rows])
                disturbed[rows] = 1
        return {"amplitude": amplitude, "phase": phase, "disturbed": disturbed}


def _cap(samples: Array) -> Array:
    """The highest floor that the samples so far allow, in the unit of the amplitude."""
    if samples.dtype.kind != "i":
        return np.asarray(np.maximum.accumulate(np.abs(samples)) * (1 + 2.0**-CAP_SHIFT))
    peak = np.maximum.accumulate((samples ^ samples >> 63) >> PEAK_SHIFT)
    return np.asarray(peak + (peak >> CAP_SHIFT) << PEAK_SHIFT + 1)


def _whole(values: Floats) -> Ints:
    return np.rint(values).astype(np.int64)
