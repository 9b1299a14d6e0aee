"""The type test: a relay's first zone and first overcurrent element, on the integer model."""

import math
import zlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...model.estimators.dft import Dft
from ...model.fixed import Array, Floats
from ...model.protection.channels import CURRENTS, VOLTAGES
from ...model.protection.keys import Range
from ...model.protection.relay import Relay
from ...settings.elements import ElementSettings
from ...settings.relay import RelaySettings
from ...waveforms.synthetic import Fault, generate
from .events import COVERED, FOR_A_ZONE, FOR_OVERCURRENT, ONSET, Draw, Event

DEFAULT_SETTINGS = Path(__file__).with_name("line.toml")
SOURCE_RATIOS = (0.1, 0.3, 1, 3, 10)
#: As shares of the reach.
PLACES = (0, 0.25, 0.5, 0.65, 0.8, 0.9, 0.95, 1.01, 1.03, 1.05, 1.1)
#: The load, with a long line's charging current, stays below this share of the pickup.
_MOST_LOAD = 0.8
_AT_ONCE = 50


@dataclass(frozen=True)
class Tally:
    scenario: str
    events: int
    to_trip: int
    false: int
    missed: int
    #: Of the right trips, in ms from the onset.
    median: float | None
    slowest: float | None


@dataclass(frozen=True)
class Reach:
    """At one ratio of the source's impedance to the reach."""

    source_ratio: float
    #: The median time to trip, in ms, at each of `PLACES` within the zone.
    times: dict[float, float]
    #: The farthest of `PLACES` at which any fault tripped, less 1, in percent; or 0.
    overreach: float


class TypeTest:
    """The events are scaled to the settings. An element is tested without its delay."""

    def __init__(self, settings: RelaySettings) -> None:
        zones = settings.of_kind("distance")
        self.zone = min(zones, key=lambda x: (x.values["delay"], x.values["reach"]), default=None)
        timers = [x for x in settings.of_kind("overcurrent") if not x.residual]
        self.overcurrent = max(timers, key=lambda x: x.values["inrush_restraint"], default=None)
        if not (self.zone or self.overcurrent):
            raise settings.source.error("element", "there is no zone or phase overcurrent to test")
        self._settings = settings if settings.ranges else replace(settings, ranges=self._ranges())
        method = settings.method_spec
        self._line = Fault(samples_per_cycle=method.samples_per_cycle, frequency=method.frequency)
        if self.zone:
            values = self.zone.values
            least = (values["minimum_voltage"] or 0) * 18
            self._line = replace(
                self._line,
                voltage=0.55 * self._settings.ranges[VOLTAGES[0]].peak
                if settings.ranges
                else least or 110e3,
                line_impedance=values["reach"] / COVERED,
                line_angle=min(values["angle"], 89),
                line_zero_ratio=1 + 3 * values["k0"],
                current_range=self._settings.ranges[CURRENTS[0]].peak,
                voltage_range=self._settings.ranges[VOLTAGES[0]].peak,
            )

    def _ranges(self) -> dict[int, Range]:
        """For a file with no `[inputs]`. The minimum voltage is about a tenth of nominal."""
        volts = ((self.zone and self.zone.values["minimum_voltage"]) or 6000) * 33
        amperes = 10 * volts / self.zone.values["reach"] if self.zone else 0
        amperes = max(amperes, 60 * self.overcurrent.values["pickup"] if self.overcurrent else 0)
        current, voltage = Range(amperes, "A", "current_range"), Range(volts, "V", "voltage_range")
        return dict.fromkeys((*CURRENTS, 3), current) | dict.fromkeys(VOLTAGES, voltage)

    def tallies(self, events: int, pool: ProcessPoolExecutor, seed: int = 0) -> Iterator[Tally]:
        """At least `events` in all."""
        kinds = (FOR_A_ZONE if self.zone else {}) | (FOR_OVERCURRENT if self.overcurrent else {})
        shares = sum(share for _, share in kinds.values())
        for name, (make, share) in kinds.items():
            draw = Draw(self._line, np.random.default_rng([seed, zlib.crc32(name.encode())]))
            drawn = [make(draw) for _ in range(math.ceil(events * share / shares))]
            times = self._times(drawn, pool)
            deadlines = np.array([event.deadline or np.nan for event in drawn])
            right = 1e3 * times[(times >= 0) & (times <= deadlines)]
            yield Tally(
                scenario=name,
                events=len(drawn),
                to_trip=int((deadlines > 0).sum()),
                false=int(((times < 0) | np.isfinite(times) & np.isnan(deadlines)).sum()),
                missed=int((times > deadlines).sum()),
                median=float(np.median(right)) if right.size else None,
                slowest=float(right.max()) if right.size else None,
            )

    def reaches(self, faults: int, pool: ProcessPoolExecutor, seed: int = 0) -> Iterator[Reach]:
        """`faults` at each place. Half are on a ringing line; beyond the reach, half have
        capacitive voltage transformers."""
        for ratio in SOURCE_RATIOS if self.zone else ():
            draw, drawn = Draw(self._line, np.random.default_rng([seed, round(10 * ratio)])), []
            for place in PLACES:
                for k in range(faults):
                    vt = "capacitive" if place > 1 and k % 4 > 1 else "ideal"
                    make = draw.ringing if k % 2 else draw.fault
                    drawn.append(Event(make(place, ratio, vt=vt, duration=ONSET + 0.1), 0.1))
            times = dict(zip(PLACES, self._times(drawn, pool).reshape(-1, faults), strict=True))
            farthest = max(x for x in PLACES if x < 1 or np.isfinite(times[x]).any())
            medians = {x: 1e3 * float(np.median(times[x])) for x in PLACES if x < 1}
            yield Reach(ratio, medians, 100 * max(farthest - 1, 0))

    def _times(self, events: Sequence[Event], pool: ProcessPoolExecutor) -> Floats:
        batches = [events[k : k + _AT_ONCE] for k in range(0, len(events), _AT_ONCE)]
        return np.concatenate(list(pool.map(self.trip_times, batches)))

    def trip_times(self, events: Sequence[Event]) -> Floats:
        """Seconds from each onset to the first trip; infinite if there is none."""
        made = [generate(event.fault) for event in events]
        lengths = np.array([len(x.recording.times) for x in made])
        waves = np.zeros((lengths.max(), len(made), 6))
        for k, x in enumerate(made):
            waves[: lengths[k], k] = np.transpose([c.values for c in x.recording.channels])
        if events[0].multiple:
            for k, (event, x) in enumerate(zip(events, made, strict=True)):
                before, during = (
                    max(abs(phasors[name]) for name in ("IA", "IB", "IC"))
                    for phasors in (x.before, x.during)
                )
                size = during if event.deadline else self._highest(waves[:, k])
                waves[:, k] /= max(size / (event.multiple or 1), before / _MOST_LOAD)
            trips = self._overcurrent_trips(waves[..., :3])
        else:
            trips = self._zone_trips(waves)
        trips &= np.arange(len(trips))[:, None] < lengths
        times = trips.argmax(axis=0) / self._line.sample_rate - [
            x.fault.onset + x.wait for x in events
        ]
        return np.asarray(np.where(trips.any(axis=0), times, np.inf))

    def _highest(self, wave: Floats) -> float:
        dft = Dft(samples_per_cycle=round(self._line.samples_per_cycle))
        return float(dft.ideal(wave[:, :3])["amplitude"].max())

    def _alone(self, element: ElementSettings | None) -> RelaySettings:
        """The settings with only this element, and without its delay."""
        assert element
        instant = {"delay": 0.0, "curve": "definite", "reset": "instant"}
        values = {key: instant.get(key, x) for key, x in element.values.items()}
        three = {"currents": (1, 2, 3), "residual": (), "voltages": (4, 5, 6)}
        return replace(self._settings, elements=(replace(element, values=values),), **three)  # type: ignore[arg-type]

    def _counts(self, waves: Floats, position: int) -> Array:
        limit = self._settings.method_spec.full_scale
        counts = np.rint(waves * limit / self._settings.ranges[position].peak)
        return np.asarray(counts.clip(-limit, limit - 1).astype(np.int64))

    def _zone_trips(self, waves: Floats) -> Array:
        _, distance = self._alone(self.zone).specs()
        assert distance
        inputs = [self._counts(waves[..., k], at) for k, at in enumerate((*CURRENTS, *VOLTAGES))]
        return np.asarray(distance.compute(*inputs)["zone0"] > 0)

    def _overcurrent_trips(self, multiples: Floats) -> Array:
        assert self.overcurrent
        relay: Relay = self._alone(self.overcurrent).specs()[0]
        amperes = multiples * math.sqrt(2) * self.overcurrent.values["pickup"]
        sets = np.pad(self._counts(amperes, CURRENTS[0]), [(0, 0), (0, 0), (0, 5)])
        trips = relay.compute(sets.reshape(len(sets), -1))["overcurrent"]
        return np.asarray(trips.reshape(sets.shape).any(axis=2))
