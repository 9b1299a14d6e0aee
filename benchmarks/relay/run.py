"""The type test: one element of a relay for each role that it has, on the integer model."""

import math
import zlib
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from ...model.estimators.adaptive import Adaptive
from ...model.fixed import Floats
from ...model.parameters import ParameterError
from ...model.protection.channels import CURRENTS, VOLTAGES
from ...settings.relay import RelaySettings
from .coverage import TARGETS, Coverage, coverage
from .draw import ONSET, Draw, Event
from .roles import ROLES
from .subject import Subject, ranges_of

DEFAULT_SETTINGS = Path(__file__).with_name("line.toml")
SOURCE_RATIOS = (0.1, 0.3, 1, 3, 10)
#: As shares of the reach: where faults are put, and where their slow tail is given too.
PLACES, TAILS = (0, 0.25, 0.5, 0.65, 0.8, 0.9, 0.95, 1.01, 1.03, 1.05, 1.1), (0.5, 0.8)
#: In percent.
MOST_OVERREACH = 5
#: From one source ratio to the next, a median at one of `TAILS` may grow so many times, or to
#: half a cycle. That is judged only on so many faults at each place.
STEEPEST, ENOUGH = 3, 10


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
    #: The first event with a false or a missed trip.
    wrong: Event | None = None


@dataclass(frozen=True)
class Reach:
    """At one ratio of the source's impedance to the reach."""

    source_ratio: float
    faults: int
    #: The median time to trip, in ms, at each of `PLACES` within the zone.
    times: dict[float, float]
    #: The time within which 90% trip, at each of `TAILS`.
    slow_times: dict[float, float]
    #: The farthest of `PLACES` at which any fault tripped, less 1, in percent; or 0.
    overreach: float


class TypeTest:
    """The events are scaled to the settings. An element is tested alone."""

    def __init__(self, settings: RelaySettings) -> None:
        found = {name: x for name, role in ROLES.items() if (x := role.among(settings.elements))}
        if not found:
            raise settings.source.error("element", "there is no zone or phase overcurrent to test")
        values = [x.values for x in found.values()]
        # The minimum voltage is about a tenth of nominal.
        least = max(x.get("minimum_voltage") or 0 for x in values)
        peaks = {k: x.peak for k, x in settings.ranges.items()}
        volts = peaks.get(VOLTAGES[0], (least or 6000) * 33)
        self._voltage = 0.55 * volts if VOLTAGES[0] in peaks else least * 18 or 110e3
        wanted = max(10 * volts / x["reach"] if "reach" in x else 60 * x["pickup"] for x in values)
        settings = replace(settings, ranges=ranges_of(peaks.get(CURRENTS[0], wanted), volts))
        self.subjects: dict[str, Subject] = {}
        for name, element in found.items():
            role = ROLES[name]
            if with_method := _with_adaptive(settings) if role.adaptive else settings:
                self.subjects[name] = Subject.of(with_method, element, **role.changes)

    def draw(self, role: str, *seed: int) -> Draw:
        subject = self.subjects[role]
        return Draw(subject.line(self._voltage), np.random.default_rng(seed), subject.values)

    def tallies(self, events: int, pool: Executor, seed: int = 0) -> Iterator[Tally]:
        """At least `events` in all."""
        kinds = [(role, *x) for role in self.subjects for x in ROLES[role].scenarios.items()]
        shares = sum(share for *_, (_, share) in kinds)
        for role, name, (make, share) in kinds:
            draw = self.draw(role, seed, zlib.crc32(name.encode()))
            drawn = [make(draw) for _ in range(math.ceil(events * share / shares))]
            times = self.subjects[role].times_in(pool, drawn)
            deadlines = np.array([event.deadline or np.nan for event in drawn])
            right = 1e3 * times[(times >= 0) & (times <= deadlines)]
            false = (times < 0) | np.isfinite(times) & np.isnan(deadlines)
            missed = times > deadlines
            yield Tally(
                scenario=name,
                events=len(drawn),
                to_trip=int((deadlines > 0).sum()),
                false=int(false.sum()),
                missed=int(missed.sum()),
                median=float(np.median(right)) if right.size else None,
                slowest=float(right.max()) if right.size else None,
                wrong=next((drawn[k] for k in np.flatnonzero(false | missed)), None),
            )

    def reaches(self, faults: int, pool: Executor, seed: int = 0) -> Iterator[Reach]:
        """`faults` at each place. Half are on a ringing line; beyond the reach, half have
        capacitive voltage transformers. Each ratio has the same types and angles."""
        for ratio in SOURCE_RATIOS if "zone" in self.subjects else ():
            draw, drawn = self.draw("zone", seed), []
            for place in PLACES:
                for k in range(faults):
                    vt = "capacitive" if place > 1 and k % 4 > 1 else "ideal"
                    make = draw.ringing if k % 2 else draw.fault
                    drawn.append(Event(make(place, ratio, vt=vt, duration=ONSET + 0.1), 0.1))
            ms = 1e3 * self.subjects["zone"].times_in(pool, drawn).reshape(-1, faults)
            times = dict(zip(PLACES, ms, strict=True))
            farthest = max(x for x in PLACES if x < 1 or np.isfinite(times[x]).any())
            medians = {x: float(np.median(times[x])) for x in PLACES if x < 1}
            slow = {x: float(np.quantile(times[x], 0.9, method="inverted_cdf")) for x in TAILS}
            yield Reach(ratio, faults, medians, slow, round(100 * max(farthest - 1, 0)))

    def shortfalls(self, reaches: Sequence[Reach]) -> Iterator[str]:
        """A sentence for too much overreach, and for each cliff in a high-speed zone's time."""
        for x in reaches:
            if x.overreach >= MOST_OVERREACH:
                yield f"At source ratio {x.source_ratio:g}, the overreach is {x.overreach:g}%."
        for (before, x), place in product(pairwise(reaches), TAILS):
            zone, was, now = self.subjects["zone"], before.times[place], x.times[place]
            most = max(STEEPEST * was, 500 / zone.settings.method_spec.frequency)
            if zone.values["high_speed"] and x.faults >= ENOUGH and now > most:
                yield (
                    f"At {place:.0%} of the reach, the median time jumps from {was:.1f} to "
                    f"{now:.1f} ms as the source ratio rises to {x.source_ratio:g}."
                )

    def coverages(self, pool: Executor, seed: int = 0) -> Iterator[Coverage]:
        for role, target in TARGETS.items():
            if role in self.subjects:
                yield coverage(self.subjects[role], target, pool, seed)

    def trip_times(self, events: Sequence[Event]) -> Floats:
        """Of the first zone; or of the overcurrent element, if the events have a `multiple`."""
        return self.subjects["overcurrent" if events[0].multiple else "zone"].times(events)


def _with_adaptive(settings: RelaySettings) -> RelaySettings | None:
    """None at a rate that the method does not take."""
    if settings.method_type is Adaptive:
        return settings
    cycle = settings.method_spec.cycle
    try:
        Adaptive(**cycle)
    except ParameterError:
        return None
    return replace(settings, method="adaptive", method_type=Adaptive, parameters=cycle)
