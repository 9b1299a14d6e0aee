"""Seeded events, each with what the relay must do."""

import cmath
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ...waveforms.synthetic import Fault

ONSET = 0.16
TYPES = ("abc", "ag", "bg", "cg", "ab", "bc", "ca", "abg", "bcg", "cag")
#: The zone covers this share of the line.
COVERED = 0.8
#: As shares of the line: the bus behind the relay, and the remote bus.
BEHIND, REMOTE = -0.001, 1.0


@dataclass(frozen=True)
class Event:
    fault: Fault
    #: The seconds from the onset within which it must trip. None if it must not.
    deadline: float | None
    #: If given, the currents are scaled until the fault, or else the greatest reading, is so many
    #: times the pickup.
    multiple: float | None = None
    #: A trip in so many seconds from the onset is false. The deadline and the time count from then.
    wait: float = 0.0


@dataclass(frozen=True)
class Draw:
    """Makes events on `line`, a sound line of which the zone covers `COVERED`."""

    line: Fault
    rng: Generator
    #: The settings of the element that is tested.
    values: Mapping[str, Any] = field(default_factory=dict)

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def ratio(self, low: float, high: float) -> float:
        return math.exp(self.between(math.log(low), math.log(high)))

    def one_of(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def fault(self, share: float, sir: float | None = None, **changes: Any) -> Fault:
        """A bolted fault at a share of the reach. `sir` is the source over the reach."""
        line, reach = self.line, COVERED * self.line.line_impedance
        source = (sir or self.ratio(0.1, 10)) * reach
        remote = changes.get("remote_impedance", self.one_of(None, reach * self.ratio(0.1, 3)))
        total = source + line.line_impedance * max(share * COVERED, 1) + (remote or 0)
        drawn = {
            "type": self.one_of(*TYPES),
            "position": share * COVERED,
            "inception_angle": self.between(0, 360),
            "onset": ONSET + self.between(0, 1 / line.sample_rate),
            "duration": ONSET + 0.16,
            "source_impedance": source,
            "source_angle": self.between(78, 88),
            "remote_impedance": remote,
            "load": self.between(0.01, 0.3) * line.voltage / math.sqrt(3) / total,
            "anti_alias": 0.6,
            "noise": 0.0003,
            "seed": int(self.rng.integers(1 << 32)),
        }
        return replace(line, **drawn | changes)

    def judged(self, make: Callable[[float], Fault], inside: float = 0.9) -> Event:
        """Equally often a fault in the zone, and one just beyond it."""
        if self.one_of(True, False):
            return Event(make(self.between(0, inside)), 0.1)
        return Event(make(self.one_of(1.05, self.between(1.05, 1.25))), None)

    def ringing(self, share: float, sir: float | None = None, **changes: Any) -> Fault:
        """A weak source cannot hold a long line, which would resonate near the line frequency."""
        sir = sir or self.ratio(0.1, 10)
        length = self.between(0.25, 1) * min(400, 350 / math.sqrt(sir))
        return self.fault(share, sir, line_length=length, **changes)

    def meshed(self, position: float, sir: float | None = None, **changes: Any) -> Fault:
        """At a share of the line, which may ring. It is fed from both ends, and carries power
        either way: up to 30 degrees, or a load of 6 times the reach."""
        line, sir = self.line.line_impedance, sir or self.ratio(0.1, 10)
        far = changes.pop("remote_impedance", line * self.ratio(0.1, 3))
        most = min(math.degrees(((sir * COVERED + 1) * line + far) / (6 * COVERED * line)), 30)
        ends = {
            "remote_impedance": far,
            "remote_lag": most * self.one_of(1, -1, self.between(-1, 1)),
            "source_zero_ratio": self.ratio(0.5, 3),
            "remote_zero_ratio": self.ratio(0.5, 3),
        }
        make = self.one_of(self.fault, self.fault, self.ringing)
        fault: Fault = make(position / COVERED, sir, position=position, **ends | changes)
        return fault

    def outside(self) -> float:
        """A place on either bus, or beyond it."""
        return float(self.one_of(BEHIND, REMOTE, -self.ratio(0.001, 0.3), self.between(1, 1.3)))

    def swinging(self, **changes: Any) -> Fault:
        """The swing's centre is in the zone."""
        reach = COVERED * self.line.line_impedance
        near = self.ratio(0.1, 1)
        far = reach * max(near + self.between(-1.2, 0), 0.1)
        swing = {"remote_impedance": far, "swing_start": ONSET, "type": "none"}
        return self.fault(self.between(0, 0.8), near, **swing | changes)

    def energised(self, **changes: Any) -> Fault:
        flux, turn = self.between(0.2, 0.8), self.between(0, math.tau)
        inrush = {
            "closes": "yes",
            "remote_impedance": None,
            "load": 0.01,
            "inrush": 2000,
            "inrush_time_constant": self.ratio(0.03, 0.5),
            "inrush_winding": self.one_of("delta", "wye"),
            "inrush_remanence": tuple(flux * np.sin(turn + math.tau / 3 * np.arange(3))),
            "type": "none",
            "duration": ONSET + 0.3,
        }
        return self.fault(0.5, 1, **inrush | changes)

    def transformers(self, fault: Fault, cycles: float) -> Fault:
        """With current transformers that a full offset saturates after about so many `cycles`."""
        ohms = fault.source_impedance + fault.position * fault.line_impedance
        amperes = fault.voltage * math.sqrt(2 / 3) / ohms
        turn = math.tau * cycles
        charge = amperes * (turn - math.sin(turn)) / (math.tau * fault.frequency)
        primary = float(np.clip(amperes / 10, 5, 1e5))
        winding = 0.0004 * primary
        # The knee is at 1.8 T, and the flux grows by 83.34 T for each rated volt-second.
        loop = 1.8 * 20 * (winding + 100) / 83.34 / (charge * 5 / primary)
        return replace(
            fault,
            ct_primary=primary,
            ct_rated_burden=100,
            ct_burden=float(np.clip(loop - winding, 0, 100)),
            ct_curve=self.one_of("power", "soft", "two-slope"),
        )


def with_line(fault: Fault, ohms: float, angle: float, k0: float, k0_angle: float) -> Fault:
    angle, zero = min(angle, 89), 1 + 3 * cmath.rect(k0, math.radians(k0_angle))
    return replace(
        fault,
        line_impedance=ohms,
        line_angle=angle,
        line_zero_ratio=abs(zero),
        line_zero_angle=float(np.clip(angle + math.degrees(cmath.phase(zero)), 1, 89)),
    )


#: Each scenario by its name: how to draw an event, and its share of all.
Scenarios = dict[str, tuple[Callable[[Draw], Event], int]]
