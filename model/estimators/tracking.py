"""The `tracking` method."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arithmetic.cordic import Cordic
from ..arithmetic.sine import PHASE, components, wrapped
from ..arithmetic.timing import samples_since
from ..fixed import Array, Floats, Ints, best_shift, delayed, moving_sum, periodic, round_shift
from ..parameters import parameter
from ..spec import AMPLITUDE_LSB, FLAG, Field, amplitude_field
from .dft import CorrectedDft

#: A slip is the frequency's excess over nominal, as a share of it: the turns that a phasor gains
#: in a cycle. It has this many bits below the point.
SLIP_SHIFT = 20
SLIP = Field(SLIP_SHIFT + 2)
#: The gains are tabled for slips within ±1/8, in 512 steps.
STEP_SHIFT = 9
STEPS = 512
GAIN_SHIFT = 15
#: The frequency is held for so many cycles after a transient, and is invalid after so many held.
QUIET_CYCLES, STALE_CYCLES = 2, 16


@dataclass(frozen=True, kw_only=True)
class Tracking(CorrectedDft):
    """Amplitude, phase, frequency and its rate of change, exact off the nominal frequency.

    The frequency is how fast `dft`'s phase turns, averaged until its ripple is gone. The Fourier
    filters' gains at that frequency are then divided out, and the phase is turned on by the
    window's delay. All the results are for the time of the newest sample.

    Through a transient the frequency is `held`, and `rocof` is 0. It is not `frequency_valid` with
    no signal, beyond an eighth off nominal, or once it has been held for 16 cycles.
    """

    meanings: ClassVar = {
        "frequency": "The line frequency",
        "rocof": "The rate of change of frequency; 0 while `held`",
        "held": "High while a transient keeps the frequency at its last good value",
        "frequency_valid": "High while `frequency` and `rocof` can be used",
    }

    floor: float = parameter(0.005, 0, 1, "least amplitude tracked, as a share of full scale")
    rocof_limit: float = parameter(
        4.0, 0.5, 100, "a faster change of frequency is a transient, in hertz a second"
    )

    @cached_property
    def cordic(self) -> Cordic:
        return Cordic(input_bits=self.dft.cordic.input_bits + 1)

    @property
    def halves(self) -> tuple[int, int]:
        return self.samples_per_cycle // 2, (self.samples_per_cycle + 1) // 2

    def mean_of(self, samples: int, finer: int = 0) -> tuple[int, int]:
        """The factor and the shift that turn a sum into a mean with `finer` more bits."""
        shift = best_shift(1 / samples, 18)
        return round(2.0**shift / samples), shift - finer

    @property
    def least_amplitude(self) -> int:
        return round(self.floor * self.full_scale / AMPLITUDE_LSB)

    @property
    def most_change(self) -> int:
        """Of the slip in a cycle."""
        return round(self.rocof_limit / self.frequency**2 * 2.0**SLIP_SHIFT)

    @property
    def frame(self) -> list[int]:
        """The nominal angle of the window's centre, over a cycle."""
        n = self.samples_per_cycle
        return [round((k - (n - 1) / 2) / n % 1 * 2**PHASE.bits) for k in range(n)]

    @property
    def lead(self) -> int:
        """The phase gained since the window's centre is `(slip * lead) >> SLIP_SHIFT`."""
        return round((1 - 1 / self.samples_per_cycle) * 2.0 ** (PHASE.bits - 1))

    def gains(self, slip: Array) -> tuple[Floats, Floats]:
        """Of the cosine and the sine filter, each centred on the window."""
        n = self.samples_per_cycle
        own, image = (np.sinc(cycles) / np.sinc(cycles / n) for cycles in (slip, 2 + slip))
        return own + image, own - image

    @cached_property
    def corrections(self) -> list[list[int]]:
        slips = (np.arange(STEPS) - STEPS // 2) * 2.0 ** (STEP_SHIFT - SLIP_SHIFT)
        return [np.rint(2**GAIN_SHIFT / gain).astype(int).tolist() for gain in self.gains(slips)]

    @property
    def results(self) -> dict[str, Field]:
        lsb, valid = self.frequency / 2**SLIP_SHIFT, "frequency_valid"
        return {
            "amplitude": amplitude_field(self.cordic.input_bits),
            "phase": PHASE,
            "frequency": Field(SLIP.bits + 1, True, lsb, "hertz", valid),
            "rocof": Field(SLIP.bits, True, lsb * self.frequency, "hertz/s", valid),
            "held": FLAG,
            valid: FLAG,
        }

    @property
    def warmup(self) -> int:
        return 5 * self.samples_per_cycle

    def slips(self, angle: Ints) -> tuple[Ints, Ints]:
        """The phase gained in a cycle: averaged over two half cycles, and over a whole one more."""

        def mean(total: Ints, samples: int, finer: int = 0) -> Ints:
            factor, shift = self.mean_of(samples, finer)
            return round_shift(total * factor, shift)

        n, (first, second) = self.samples_per_cycle, self.halves
        gained = wrapped(angle - delayed(angle, n))
        total = moving_sum(moving_sum(gained, first), second)
        rough = mean(total, first * second, SLIP_SHIFT - PHASE.bits)
        return rough, mean(moving_sum(rough, n), n)

    def ideal_slips(self, degrees: Floats) -> tuple[Floats, Floats]:
        n, (first, second) = self.samples_per_cycle, self.halves
        gained = ((degrees - delayed(degrees, n)) / 360 + 0.5) % 1 - 0.5
        rough = moving_sum(moving_sum(gained, first), second) / (first * second)
        return rough, moving_sum(rough, n) / n

    def equations(self) -> list[str]:
        n, (first, second) = self.samples_per_cycle, self.halves
        return [
            *self.dft.phasor_equations(),
            f"turns[n] = arg(X[n] / X[n - {n}]) / (2 * pi)",
            f"mean1[n] = sum(turns[n - k] for k in range({first})) / {first}",
            f"mean2[n] = sum(mean1[n - k] for k in range({second})) / {second}",
            f"slip[n] = sum(mean2[n - k] for k in range({n})) / {n}",
            f"# A steady frequency is {self.frequency:g} * (1 + slip[n]).",
        ]

    def compute(self, sample: Ints) -> dict[str, Ints]:
        size, angle = self.dft.compute(sample).values()
        rough, smooth = self.slips(angle)
        slip, results = self._hold(rough, smooth, size < self.least_amplitude, self.most_change)

        step = round_shift(slip, STEP_SHIFT) + STEPS // 2
        results["frequency_valid"] &= (step >= 0) & (step < STEPS)
        centre = periodic(self.frame, angle)
        x, y = (
            round_shift(part * np.take(table, step, mode="clip"), GAIN_SHIFT)
            for part, table in zip(components(size, angle + centre), self.corrections, strict=True)
        )
        amplitude, angle = self.cordic.compute(x, y).values()
        phase = wrapped(angle - centre + round_shift(slip * self.lead, SLIP_SHIFT))
        results["frequency"] += 1 << SLIP_SHIFT
        return {"amplitude": amplitude, "phase": phase} | results

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        n, (size, degrees) = self.samples_per_cycle, self.dft.ideal(sample).values()
        absent = size < self.floor * self.full_scale
        most = self.rocof_limit / self.frequency**2
        slip, results = self._hold(*self.ideal_slips(degrees), absent, most)

        results["frequency_valid"] &= np.abs(slip) < 1 / 8
        centre = math.tau * (periodic(np.arange(n), size) - (n - 1) / 2) / n
        angle = np.radians(degrees) + centre
        of_cosine, of_sine = self.gains(slip.clip(-1 / 8, 1 / 8))
        z = size * (np.cos(angle) / of_cosine + 1j * np.sin(angle) / of_sine)
        z *= np.exp(1j * (math.pi * slip * (1 - 1 / n) - centre))
        results["frequency"] = (1 + results["frequency"]) * self.frequency
        results["rocof"] *= self.frequency**2
        return {"amplitude": np.abs(z), "phase": np.angle(z, deg=True)} | results

    def worst_case(self) -> Ints:
        """A sine long enough to be tracked, at each end of the range and beyond it."""
        slips = np.repeat([0.12, -0.12, 0.2], 8 * self.samples_per_cycle)
        angle = math.tau * np.cumsum(1 + slips) / self.samples_per_cycle
        return np.asarray(np.rint((self.full_scale - 1) * np.sin(angle)), np.int64)

    def _hold(
        self, rough: Array, smooth: Array, absent: Array, most_change: float
    ) -> tuple[Array, dict[str, Array]]:
        """The slip to correct by, and the frequency's results as slips.

        A transient shows in `rough` while it has barely begun to move `smooth`.
        """
        n = self.samples_per_cycle
        transient = absent | (np.abs(rough - delayed(rough, n)) > most_change)
        transient[: 4 * n] = False  # the averages are still filling
        fresh = samples_since(transient) >= QUIET_CYCLES * n
        fresh[: self.warmup] = False
        age = samples_since(fresh)
        known = (age < samples_since(absent)) & (age < len(age))
        source = (periodic(np.arange(len(age)), age) - age) * known

        change = smooth - delayed(smooth, n)
        # The averages are two cycles late, which a ramp would show.
        slip, now = (
            np.take_along_axis(x, source, 0) * known for x in (smooth, smooth + 2 * change)
        )
        valid = known & (age < STALE_CYCLES * n)
        flags = {"held": ~fresh * 1, "frequency_valid": valid * 1}
        return slip, {"frequency": now, "rocof": change * fresh} | flags
