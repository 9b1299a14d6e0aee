"""The job that every contender is given, and the answers that it must reach."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...model.arithmetic.timing import lately
from ...model.estimators.dft import Dft
from ...model.estimators.rate_of_rise import RateOfRise
from ...model.fixed import Floats, Ints
from ...model.protection.channels import CHANNELS_PER_SET
from ...model.protection.overcurrent import Overcurrent
from ...model.protection.relay import Element, Relay
from ...model.spec import CycleSpec, Payloads
from ...settings.relay import RelaySettings

PATHS = ("overcurrent", "rate-of-rise")
SAMPLES_PER_CYCLE = 80
PINS = 4
ROUNDS = 20
#: In counts. For an element of a settings file, all four are scaled to its pickup.
_LOAD, _PICKUP, _FAULT, _NOISE = 1000, 4000, 10_000, 3
_OFFSET_CYCLES = 2.5
# Software takes a true root where the FPGA has a CORDIC, and rounds nothing on the way.
_TOLERANCE_LSB = 2


@dataclass(frozen=True)
class Job:
    """One element watching all 8 channels, through rounds of faults on each trip pin in turn."""

    path: str
    method: CycleSpec = field(default_factory=lambda: Dft(samples_per_cycle=SAMPLES_PER_CYCLE))
    rounds: int = ROUNDS
    method_name: str = "dft"
    #: The relay that is built, and the slot of it whose levels the element has.
    settings: RelaySettings | None = None
    slot: str | None = None

    @property
    def element_name(self) -> str | None:
        return self.settings.by_slot[self.slot].name if self.settings and self.slot else None

    @property
    def title(self) -> str:
        return f"{self.element_name} ({self.path})" if self.slot else self.path

    @property
    def samples_per_cycle(self) -> int:
        return round(self.method.samples_per_cycle)

    @property
    def has_native(self) -> bool:
        """Whether the C and the Python that were written for this benchmark can do it."""
        return self.path == "rate-of-rise" or self.method == Dft(**self._cycle)

    @cached_property
    def _cycle(self) -> dict[str, Any]:
        return Relay(method=self.method, elements=()).cycle

    @cached_property
    def element(self) -> Overcurrent | RateOfRise:
        if self.settings:
            spec = next(x.spec for x in self.settings.scheme().slots if x.name == self.slot)
            if isinstance(spec, RateOfRise):
                return spec
            return Overcurrent(**self._cycle, pickup=spec.pickup, dropout=spec.dropout)
        if self.path == "overcurrent":
            return Overcurrent(**self._cycle, pickup=_PICKUP)
        return RateOfRise(**self._cycle)

    def relay(self, watches: tuple[int, ...] = tuple(range(CHANNELS_PER_SET))) -> Relay:
        elements = (Element(self.element, watches),)
        return replace(Relay(method=self.method, sum_residual=False), elements=elements)

    @property
    def period(self) -> float:
        """Seconds from one set to the next, which is the deadline for each."""
        return 1 / self.method.sample_rate

    @property
    def round_sets(self) -> int:
        """A round has load until the method has settled, for two cycles at least. A fault of one
        cycle starts in the next cycle, and then there is load again."""
        n = self.samples_per_cycle
        return (max(2, math.ceil(self.method.warmup / n)) + 3) * n

    @cached_property
    def faults(self) -> list[tuple[int, int]]:
        """Each one's first sample and channel. Channels that share a pin take turns."""
        rng, n, length = np.random.default_rng(0), self.samples_per_cycle, self.round_sets
        return [
            ((turn + 1) * length - 3 * n + int(rng.integers(n)), pin + PINS * (1 - turn % 2))
            for turn in range(self.rounds)
            for pin in range(PINS)
        ]

    @cached_property
    def samples(self) -> Ints:
        """Counts, of shape `(sets, 8)`. A fault's current starts from zero, with an offset."""
        rng, n = np.random.default_rng(1), self.samples_per_cycle
        cycles = np.arange(self.rounds * self.round_sets) / self.method.samples_per_cycle
        angle = 2 * np.pi * (cycles[:, None] - np.arange(CHANNELS_PER_SET) / 3)
        wave = _LOAD * np.sin(angle)
        for onset, channel in self.faults:
            steady = _FAULT * np.sin(angle[onset : onset + n, channel] - 1)
            offset = steady[0] * np.exp(-cycles[:n] / _OFFSET_CYCLES)
            wave[onset : onset + n, channel] += steady - offset
        noise = rng.normal(0, _NOISE, wave.shape)
        counts, limit = np.rint((wave + noise) * self._level / _PICKUP), self.method.full_scale
        return np.asarray(counts.clip(-limit, limit - 1), np.int64)

    @property
    def _level(self) -> float:
        """The peak counts of the sine that stands at 4 times the load."""
        if isinstance(element := self.element, Overcurrent):
            return float(element.pickup or _PICKUP)
        least = element.least_rate / (math.tau * element.frequency)
        return max(least, _PICKUP) if element.threshold is None else least

    @cached_property
    def _exact(self) -> Payloads:
        return self.relay().exact(self.samples)

    @property
    def trips(self) -> Ints:
        """The model's decision for each set and channel."""
        return self._exact["overcurrent" if self.path == "overcurrent" else "rise"]

    @property
    def values(self) -> Ints:
        """The model's amplitude or rate for each set and channel."""
        return self._exact["amplitude" if self.path == "overcurrent" else "rate"]

    def agrees(self, values: Floats, trips: Ints) -> bool:
        """Whether every amplitude or rate is close to the model's, and every decision is the
        model's, but for ties: where the model's value is as close as that to its level."""
        close = np.abs(values - self.values).max() <= _TOLERANCE_LSB
        surely, possibly = self._bounds
        return bool(close and (surely <= trips).all() and (trips <= possibly).all())

    def ties(self, trips: Ints) -> int:
        return int(np.count_nonzero(trips != self.trips))

    @cached_property
    def _bounds(self) -> list[Ints]:
        """The model's decisions if its values were less, and more, by the tolerance."""
        element, size, bounds = self.element, np.abs(self.values), []
        for error in (-_TOLERANCE_LSB, _TOLERANCE_LSB):
            moved = np.maximum(size + error, 0)
            moved[: self.constants["warmup"]] = 0
            if isinstance(element, Overcurrent):
                highest = element.inputs["amplitude"].high
                bounds.append(element.compute(moved.clip(0, highest))["trip"])
            else:
                learnt = 0 if element.threshold else 2 * (element.learnt_peak(size) - error)
                over = moved > np.maximum(learnt, element.least_level)
                bounds.append(lately(over, self.samples_per_cycle))
        return bounds

    @cached_property
    def algorithm_delays(self) -> Floats:
        """Seconds from each fault's start to the sample that trips."""
        name, waits = f"{self.title} with {self.method_name}", []
        for onset, channel in self.faults:
            trips = self.trips[onset - 1 : onset + 2 * self.samples_per_cycle, channel]
            if trips[0] or not trips.any():
                cause = (
                    "trips on load, before" if trips[0] else "does not trip within two cycles of"
                )
                raise InputError(
                    f"{name} {cause} a fault of {_FAULT / _PICKUP:g} times its level, so there is "
                    "no time to measure"
                )
            waits.append(trips[1:].argmax())
        return np.asarray(np.array(waits) * self.period)

    def check(self) -> None:
        """Refuse a method that looks ahead, which would seem faster than it is, or never trips."""
        for onset, _ in self.faults[:PINS] if self.path == "overcurrent" else ():
            so_far = self.method.compute(self.samples[: onset + 2])["amplitude"]
            if np.abs(so_far - self.values[: onset + 2]).max() > _TOLERANCE_LSB:
                raise InputError(
                    f"{self.method_name} gives amplitudes that depend on later samples or on "
                    "earlier calls, so it cannot run in a relay"
                )
        _ = self.algorithm_delays

    @cached_property
    def weights(self) -> Floats:
        """The DFT's, as built, of shape `(N, 2)`. They give amplitudes in LSBs."""
        phasor = Dft(**self._cycle).phasor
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
        levels = relay.slots[0].spec.setting_values
        rise = self.element if isinstance(self.element, RateOfRise) else relay.differentiator
        return {
            "cycle": self.samples_per_cycle,
            "warmup": relay.warmup if self.path == "overcurrent" else relay.differentiator.warmup,
            "pickup": levels["pickup"],
            "dropout": levels["dropout"],
            "block": rise.block,
            "least": rise.least_level,
            # The level is at least so many times the peak under load.
            "learnt": 2 if rise.threshold is None else 0,
        }


@dataclass(frozen=True, eq=False)
class Timed:
    """A contender's seconds from each set to its decision, and whether its answers were right."""

    name: str
    seconds: Floats
    equal: bool
    #: The decisions in one pass that are not the model's.
    ties: int = 0
    #: The sets that share one reading of the clock.
    block: int = 1
