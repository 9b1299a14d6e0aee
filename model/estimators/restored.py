"""The `restored` method.

Its shares and limits are round numbers. `tripcore bench restored` shows what changing one does.
"""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arithmetic.sine import wrapped
from ..arithmetic.sine_fit import UNIT_BITS, Fit, SineFit
from ..arithmetic.timing import latch
from ..fixed import (
    Array,
    Floats,
    Ints,
    bit_length,
    delayed,
    fading_peak,
    leak_shift,
    periodic,
    shift_right,
    shift_to_nearest,
)
from ..parameters import parameter
from ..spec import FLAG, Field
from .dft import CorrectedDft

#: The fits that are tried: the burden's reactance over its resistance, and the cycles that are
#: read. The short one serves an offset that decays too fast for a ramp to follow.
TRIALS = ((0, 1.375), (0.6, 2), (0.3, 2), (0, 2))
#: A fit whose score is within 2**k times the surer one's has a share of 2**-k in the size.
BLEND_SHIFTS = (2, 1)
#: The flux has this many bits below the point.
FLUX_SHIFT = 2
#: A fit that leaves samples out must score 2**SURER_SHIFT times better to raise the flag.
SURER_SHIFT = 3
#: It must also be larger than the fit of all samples by a part in 2**LARGER_SHIFT, or more.
LARGER_SHIFT = 5
#: With no disturbance, it must exceed `dft` by more than a frequency error of 4% explains.
STEADY_SHIFT = 4
#: The fit of all samples is raised by these parts, early and later, before it may lower `dft`.
MARGIN_SHIFTS = (5, 8)
#: Saturation distorts what it takes away. With `a` for the size of that fit, and `w` for the size
#: of the fit of all samples, `(a - w) * w` is below this many times the misfit of all samples.
#: Harmonics in a load can make a larger `a`, but not as large a misfit.
MOST_LOSS = 12
#: The result is below 2**MOST_GAIN_SHIFT times `dft`, so an open breaker ends it.
MOST_GAIN_SHIFT = 3
_WINDOWS_AT_ONCE = 1024


@dataclass(frozen=True, kw_only=True)
class Restored(CorrectedDft):
    """The true amplitude and phase behind a saturated current transformer.

    The core's flux is the running sum of the samples, plus a share of the newest for the burden's
    inductance. Samples are true while the flux is far from its extremes. For each of
    `TRIALS`, a sine and an offset are fitted to those samples of the last two cycles, or of the
    time since a disturbance. The surest fit, blended with those that are nearly as sure, is the
    result while it is clearly better and larger than a fit of all samples. Then `saturated` is
    high.

    Otherwise the result is that of `dft`. For three cycles after a disturbance the fit of all
    samples may lower it by up to an eighth, which removes the offset's overshoot.
    """

    meanings: ClassVar = {
        "saturated": "High while the current transformer seems saturated. The amplitude and the "
        "phase then come from the samples that it passed truly",
    }

    floor: float = parameter(
        0.004, 0, 1, "least amplitude that is restored or disturbs, as a share of full scale"
    )

    @cached_property
    def fitter(self) -> SineFit:
        return SineFit(self.samples_per_cycle)

    @property
    def least(self) -> int:
        return round(self.floor * self.full_scale)

    @property
    def trials(self) -> list[tuple[int, int]]:
        """In samples: each burden's time constant, with `FLUX_SHIFT` more bits, and the length."""
        n = self.samples_per_cycle
        return [(round(x * n / math.tau * 2**FLUX_SHIFT), int(cycles * n)) for x, cycles in TRIALS]

    @property
    def peak_shift(self) -> int:
        """The recent peak fades in about 8 cycles, more slowly than a saturated core recovers."""
        return leak_shift(self.samples_per_cycle) + 3

    @property
    def duration(self) -> int:
        """The age, in samples since a disturbance, is counted up to this."""
        return 3 * self.samples_per_cycle

    @property
    def lock_out(self) -> int:
        """The age before which no new disturbance is taken."""
        return self.duration // 2

    @property
    def lowers_from(self) -> int:
        return 7 * self.samples_per_cycle // 16

    @property
    def restores_from(self) -> int:
        return 7 * self.samples_per_cycle // 8

    @property
    def fewest(self) -> tuple[int, int]:
        """The samples that a fit needs: up to the age of two cycles, and later."""
        n = self.samples_per_cycle
        return max(n // 8, 3), max(n // 4, 4)

    @property
    def results(self) -> dict[str, Field]:
        return self.dft.results | {"saturated": FLAG}

    def equations(self) -> list[str]:
        return [
            *self.dft.phasor_equations(),
            "# In a steady state with saturated low, the amplitude is abs(X[n]).",
        ]

    def compute(self, sample: Ints) -> dict[str, Ints]:
        results = self.dft.compute(sample)
        phase = self._restore(sample, results, self.dft.results["amplitude"].lsb)
        turned = wrapped(phase - periodic(self.frame, sample))
        return results | {"phase": np.where(results.pop("fitted"), turned, results["phase"])}

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        results = self.dft.ideal(sample)
        phase = self._restore(sample, results, 1)
        frame = np.arange(self.samples_per_cycle) * 360 / self.samples_per_cycle
        turned = (phase - periodic(frame, sample) + 180) % 360 - 180
        return results | {"phase": np.where(results.pop("fitted"), turned, results["phase"])}

    def worst_case(self) -> Ints:
        """A full-scale fault whose transformer saturates at each peak of the current."""
        angle = math.tau * np.arange(4 * self.samples_per_cycle) / self.samples_per_cycle
        current = 1.5 * np.sin(angle) * (np.sin(2 * angle) > 0)
        counts = np.rint(current.clip(-1, 1) * (self.full_scale - 1)).astype(np.int64)
        return np.pad(counts, (self.lock_out, 0))

    def ages(self, sample: Array) -> Ints:
        """For one channel, the samples since a disturbance or reset, from 1 up to `duration`."""
        size = np.abs(sample)
        peak = fading_peak(delayed(size, self.samples_per_cycle // 2), self.peak_shift)
        excess = size - self.least
        large = excess > 4 * peak
        starts = [0]
        for now in np.flatnonzero(excess > peak + shift_right(peak, 1)).tolist():
            if now - starts[-1] >= (self.lock_out if large[now] else self.duration):
                starts.append(now)
        since = np.arange(len(sample)) - np.repeat(starts, np.diff([*starts, len(sample)]))
        return np.asarray(np.minimum(since + 1, self.duration))

    def _restore(self, sample: Array, results: dict[str, Array], lsb: float) -> Array:
        """Correct the amplitude of `results`, and add flags. Returns the phase where `fitted`."""
        phase = np.zeros_like(sample)
        results |= {"saturated": phase.copy(), "fitted": phase.copy()}
        highest = self.dft.results["amplitude"].high * self.dft.results["amplitude"].lsb / lsb
        for channel in np.ndindex(sample.shape[1:]) if len(sample) else ():
            at = (slice(None), *channel)
            age, plain = self.ages(sample[at]), results["amplitude"][at]
            whole, best, strides = self._fits(sample[at], age)
            larger = best.size > whole.size + shift_right(whole.size, LARGER_SHIFT)
            explained = (best.size - whole.size) * whole.size < MOST_LOSS * whole.misfit
            lower, higher = (self._amplitude(fit.size, strides) for fit in (whole, best))

            hold = larger & (best.score < whole.score) & (age >= self.restores_from)
            hold &= (higher < plain * 2**MOST_GAIN_SHIFT) & (plain * lsb > self.least)
            hold &= explained | (age < self.duration)
            sure = explained & (best.score * 2**SURER_SHIFT < whole.score)
            sure &= (age < self.duration) | (higher > plain + shift_right(plain, STEADY_SHIFT))
            saturated = latch(hold & sure, hold)
            early, late = (shift_right(lower, shift) for shift in MARGIN_SHIFTS)
            lower = lower + np.where(age < self.restores_from, early, late)
            lowers = (age >= self.lowers_from) & (age < self.duration) & (lower < plain)
            lowers &= ~whole.too_large
            lowered = np.where(lowers, np.maximum(lower, plain - shift_right(plain, 3)), plain)

            results["amplitude"][at] = np.where(saturated, np.minimum(higher, highest), lowered)
            results["saturated"][at], results["fitted"][at] = saturated, saturated | lowers
            phase[at] = np.where(saturated, best.phase, whole.phase)
        return phase

    def _amplitude(self, size: Array, strides: Ints) -> Array:
        if size.dtype.kind == "i":  # in half counts
            return shift_to_nearest(size << self.sample_bits - 12, strides + UNIT_BITS - 12)
        return np.asarray(size * 2.0 ** (self.sample_bits - 1 - UNIT_BITS - strides))

    def _fits(self, sample: Array, age: Ints) -> tuple[Fit, Fit, Ints]:
        """The fit of all samples, the surest other, and their scale. An unusable one scores ∞."""
        window = self.fitter.window
        windows = sliding_window_view(np.pad(sample, (window - 1, 0)), window)
        pieces = []
        for first in range(0, len(sample), _WINDOWS_AT_ONCE):
            ages = age[first : first + _WINDOWS_AT_ONCE]
            recent = np.arange(window, 0, -1) <= ages[:, None]
            x = windows[first : first + _WINDOWS_AT_ONCE] * recent
            # Each window is scaled up until its largest sample is at least half the unit.
            largest = np.maximum(x.max(axis=1), -1 - x.min(axis=1))
            strides = self.sample_bits - 1 - bit_length(largest)
            strides = np.minimum(strides, self.sample_bits - 2)
            scaled = shift_right(x * 2 ** strides.clip(0)[:, None] * 8, self.sample_bits - 12)
            whole = self.fitter.fit(scaled, recent)
            # To save time, the trials are left out where `_restore` could not use them.
            distorted = (
                shift_right(whole.size, LARGER_SHIFT) * whole.size < MOST_LOSS * whole.misfit
            )
            tried = distorted | (ages < self.duration)
            best = [x.copy() for x in whole._replace(score=np.full(len(ages), np.inf))]
            if tried.any():
                surest = self._surest(x[tried], scaled[tried], ages[tried])
                for field, values in zip(best, surest, strict=True):
                    field[tried] = values
            pieces.append([*whole, *best, strides.clip(0)])
        *fields, strides = map(np.concatenate, zip(*pieces, strict=True))
        return Fit(*fields[:6]), Fit(*fields[6:]), strides

    def _surest(self, x: Array, scaled: Array, ages: Ints) -> Fit:
        """The best of the trials, for each row's window."""
        window, (early, late), fits = self.fitter.window, self.fewest, []
        for lead, length in self.trials:
            read = np.arange(window, 0, -1) <= np.minimum(ages, length)[:, None]
            flux = np.cumsum(x * read, axis=1) * 2**FLUX_SHIFT + lead * x * read
            fit = self.fitter.fit(scaled, _true(flux, read))
            usable = ~fit.too_large & (fit.samples >= np.where(ages > window, late, early))
            fits.append(fit._replace(score=np.where(usable, fit.score, np.inf)))
        return reduce(_surer, fits)


def _surer(first: Fit, second: Fit) -> Fit:
    """The fit with the lower score. The blend keeps the size from jumping as the winner changes."""
    better = second.score < first.score
    winner, loser = (
        Fit(*(np.where(better, x, y) for x, y in zip(*pair, strict=True)))
        for pair in ((second, first), (first, second))
    )
    size = winner.size
    for shift in BLEND_SHIFTS:
        blended = winner.size + shift_right(loser.size - winner.size, shift)
        size = np.where(loser.score < winner.score * 2**shift, blended, size)
    return winner._replace(size=size)


def _true(flux: Array, recent: Array) -> Array:
    """The recent samples whose flux is far from saturation.

    The flux dwells at an extreme where the core saturates. If its mean is off centre by 1/16 of
    its span, 7/16 of the span are left out on that side and 1/8 on the other. If not, 5/16 each.
    """
    low, high = flux.min(axis=1, keepdims=True), flux.max(axis=1, keepdims=True)
    span, count = high - low, recent.sum(axis=1, keepdims=True)
    off_centre = 2 * flux.sum(axis=1, keepdims=True) - count * (low + high)
    uneven = np.abs(off_centre) * 8 > count * span
    half, quarter, eighth, sixteenth = (shift_right(span, k) for k in (1, 2, 3, 4))
    top, bottom = (
        np.where(uneven, np.where(side, half - sixteenth, eighth), quarter + sixteenth)
        for side in (off_centre >= 0, off_centre < 0)
    )
    return np.asarray(recent & (flux >= low + bottom) & (flux <= high - top))
