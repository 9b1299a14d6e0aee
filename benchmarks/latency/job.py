"""The job that every contender is given, and the answers that it must reach."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.estimators.dft import Dft
from ...model.estimators.rate_of_rise import RateOfRise
from ...model.fixed import Floats, Ints
from ...model.protection.channels import CHANNELS_PER_SET
from ...model.protection.overcurrent import Overcurrent
from ...model.protection.relay import Element, Relay
from ...model.spec import Payloads

PATHS = ("overcurrent", "rate-of-rise")
SAMPLES_PER_CYCLE = 80
PINS = 4
#: A round has two cycles of load, a fault of one cycle that starts in the third, and load again.
ROUND_CYCLES = 5
ROUNDS = 20
_LOAD, _PICKUP, _FAULT, _NOISE = 1000, 4000, 10_000, 3
_OFFSET_CYCLES = 2.5
# Software takes a true root where the FPGA has a CORDIC, and rounds nothing on the way.
_TOLERANCE_LSB = 2


@dataclass(frozen=True)
class Job:
    """One element watching all 8 channels, through rounds of faults on each trip pin in turn."""

    path: str
    samples_per_cycle: int = SAMPLES_PER_CYCLE
    rounds: int = ROUNDS

    @cached_property
    def method(self) -> Dft:
        return Dft(samples_per_cycle=self.samples_per_cycle)

    @cached_property
    def element(self) -> Overcurrent | RateOfRise:
        if self.path == "overcurrent":
            return Overcurrent(**self.method.cycle, pickup=_PICKUP)
        return RateOfRise(**self.method.cycle)

    def relay(self, watches: tuple[int, ...] = tuple(range(CHANNELS_PER_SET))) -> Relay:
        elements = (Element(self.element, watches),)
        return replace(Relay(method=self.method, sum_residual=False), elements=elements)

    @property
    def period(self) -> float:
        """Seconds from one set to the next, which is the deadline for each."""
        return 1 / self.method.sample_rate

    @cached_property
    def faults(self) -> list[tuple[int, int]]:
        """Each one's first sample and channel. Channels that share a pin take turns."""
        rng, n = np.random.default_rng(0), self.samples_per_cycle
        return [
            ((turn * ROUND_CYCLES + 2) * n + int(rng.integers(n)), pin + PINS * (1 - turn % 2))
            for turn in range(self.rounds)
            for pin in range(PINS)
        ]

    @cached_property
    def samples(self) -> Ints:
        """Counts, of shape `(sets, 8)`. A fault's current starts from zero, with an offset."""
        rng, n = np.random.default_rng(1), self.samples_per_cycle
        cycles = np.arange(self.rounds * ROUND_CYCLES * n) / n
        angle = 2 * np.pi * (cycles[:, None] - np.arange(CHANNELS_PER_SET) / 3)
        wave = _LOAD * np.sin(angle)
        for onset, channel in self.faults:
            steady = _FAULT * np.sin(angle[onset : onset + n, channel] - 1)
            offset = steady[0] * np.exp(-cycles[:n] / _OFFSET_CYCLES)
            wave[onset : onset + n, channel] += steady - offset
        noise = rng.normal(0, _NOISE, wave.shape)
        return np.asarray(np.rint(wave + noise), np.int64)

    @cached_property
    def _exact(self) -> Payloads:
        return self.relay().exact(self.samples)

    @property
    def trips(self) -> Ints:
        """The model's decision for each set and channel."""
        return self._exact["overcurrent" if self.path == "overcurrent" else "rise"]

    def agrees(self, values: Floats, trips: Ints) -> bool:
        """Whether every decision is the model's, and every amplitude or rate is close to it."""
        expected = self._exact["amplitude" if self.path == "overcurrent" else "rate"]
        close = np.abs(values - expected).max() <= _TOLERANCE_LSB
        return bool(close) and np.array_equal(trips, self.trips)

    @property
    def algorithm_delays(self) -> Floats:
        """Seconds from each fault's start to the sample that trips."""
        waits = [np.flatnonzero(self.trips[onset:, channel])[0] for onset, channel in self.faults]
        return np.asarray(np.array(waits) * self.period)

    @cached_property
    def weights(self) -> Floats:
        """The DFT's, as built, of shape `(N, 2)`. They give amplitudes in LSBs."""
        phasor = self.method.phasor
        return np.asarray(np.array(list(phasor.coefficients.values())).T * 2.0**-phasor.shift)

    @cached_property
    def recursion(self) -> tuple[float, float, float]:
        """`gain, a1, a2` of `y[n] = gain·(x[n] - x[n-1]) + a1·y[n-1] + a2·y[n-2]`, in LSBs."""
        spec = self.relay().differentiator
        (section,) = spec.sections
        unit = 2.0**-section.shift
        gain = unit * 2.0 ** (section.input_shift - spec.shift)
        return gain, section.a1 * unit, section.a2 * unit

    @cached_property
    def constants(self) -> dict[str, int]:
        """What both paths compare and count with."""
        relay = self.relay()
        levels, rise = relay.slots[0].spec.setting_values, relay.differentiator
        return {
            "cycle": self.samples_per_cycle,
            "warmup": relay.warmup if self.path == "overcurrent" else rise.warmup,
            "pickup": levels["pickup"],
            "dropout": levels["dropout"],
            "block": rise.block,
            "least": rise.least_level,
        }


@dataclass(frozen=True, eq=False)
class Timed:
    """A contender's seconds from each set to its decision, and whether its answers were right."""

    name: str
    seconds: Floats
    equal: bool
