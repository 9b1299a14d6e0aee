"""How many of 72 resistive ground faults an element covers, on three lines with infeed."""

import itertools
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .draw import BEHIND, COVERED, ONSET, REMOTE, Draw, Event, with_line
from .subject import Subject, ranges_of

OHMS = (5, 10, 20, 50)
#: As shares of the line.
INSIDE, OUTSIDE, BACKWARD = (0.1, 0.4, 0.7), (0.9, REMOTE), (BEHIND, -0.1)
#: The least that each role must cover.
TARGETS = {"quadrilateral": 42, "earth": 70}
#: A quadrilateral's resistance is so many times its reach, but no more than so many ohms.
_WIDTH, _WIDEST = 4, 60.0


class ResistiveLine(NamedTuple):
    km: float
    volts: float
    #: The positive sequence of the line, the source and the remote source, in ohms.
    ohms: tuple[float, float, float]
    angle: float
    k0: float
    k0_angle: float
    #: The degrees between the two sources, either way.
    lag: float


LINES = (
    ResistiveLine(10, 110e3, (4.1, 5, 8), 73, 0.72, 3, 8),
    ResistiveLine(50, 110e3, (20.4, 5, 8), 73, 0.72, 3, 15),
    ResistiveLine(300, 400e3, (94, 25, 40), 84.5, 0.77, -10, 20),
)


@dataclass(frozen=True)
class Coverage:
    element: str
    #: Of 24 on each line, by its length in km.
    covered: dict[float, int]
    target: int | None
    #: The trips among 48 faults ahead of the zone, which only a zone must leave, and 48 behind.
    outside: int | None
    behind: int

    @property
    def passed(self) -> bool:
        return sum(self.covered.values()) >= (self.target or 0) and not (
            self.outside or self.behind
        )


def coverage(subject: Subject, target: int | None, pool: Executor, seed: int) -> Coverage:
    """The element keeps its shape and its options, and is set for each line in turn."""
    zone = subject.element.kind == "distance"
    places = (INSIDE, BACKWARD, OUTSIDE)[: 2 + zone]
    trips = np.zeros((len(places), len(LINES)), int)
    for k, line in enumerate(LINES):
        on_line = _set_for(subject, line)
        for group, positions in enumerate(places):
            rng = np.random.default_rng([seed, k, group])
            times = on_line.times_in(pool, list(_faults(on_line, line, positions, rng)))
            trips[group, k] = (np.isfinite(times) if group else (times >= 0) & (times <= 0.1)).sum()
    return Coverage(
        element=subject.element.name,
        covered={line.km: int(count) for line, count in zip(LINES, trips[0], strict=True)},
        target=target,
        outside=int(trips[2].sum()) if zone else None,
        behind=int(trips[1].sum()),
    )


def _set_for(subject: Subject, line: ResistiveLine) -> Subject:
    reach, scale = COVERED * line.ohms[0], line.volts / 110e3
    return Subject.of(
        replace(subject.settings, ranges=ranges_of(120e3, 200e3 * scale)),
        subject.element,
        reach=reach,
        resistance=subject.values.get("resistance") and min(_WIDTH * reach, _WIDEST),
        load_resistance=None,
        angle=line.angle,
        k0=line.k0,
        k0_angle=line.k0_angle,
        minimum_current=150.0,
        minimum_voltage=subject.values.get("minimum_voltage") and 6000 * scale,
        pickup=100.0,
        direction="forward",
    )


def _faults(
    subject: Subject, line: ResistiveLine, positions: tuple[float, ...], rng: np.random.Generator
) -> Iterator[Event]:
    sound = with_line(subject.line(line.volts), line.ohms[0], line.angle, line.k0, line.k0_angle)
    draw = Draw(sound, rng)
    for position, ohms, way in itertools.product(positions, OHMS, (1, -1)):
        fault = draw.fault(
            position / COVERED,
            line.ohms[1] / (COVERED * line.ohms[0]),
            type=draw.one_of("ag", "bg", "cg"),
            resistance=ohms,
            source_angle=85,
            remote_impedance=line.ohms[2],
            remote_lag=way * line.lag,
            line_length=line.km if line.km > 100 else None,
            duration=ONSET + 0.11,
        )
        yield Event(fault, None)
