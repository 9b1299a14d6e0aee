"""What an element can be in a relay, and the events that test it as that."""

import cmath
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ...settings.elements import ElementSettings
from . import events
from .draw import BEHIND, COVERED, ONSET, REMOTE, TYPES, Draw, Event, Scenarios

#: A delayed zone is tested with this delay, in seconds.
DELAY = 0.3
#: `adaptive` stays below so many times the larger of `dft` and the largest sample.
MOST_ON_RINGING = 1.13
#: A zone with a blinder has this delay, since the DFT passes outside the blinder in a step of load.
_STEP = 0.03
_GROUND = ("ag", "bg", "cg")


@dataclass(frozen=True)
class Role:
    """Of the elements that `fit`, the first by `rank` is tested, with `changes` to its keys."""

    kind: str
    fits: Callable[[Mapping[str, Any]], object]
    scenarios: Scenarios
    rank: Callable[[Mapping[str, Any]], Any] = lambda _: 0
    changes: Mapping[str, Any] = field(default_factory=dict)
    #: Whether it is tested with the method `adaptive`, whatever the relay's is.
    adaptive: bool = False

    def among(self, elements: tuple[ElementSettings, ...]) -> ElementSettings | None:
        fitting = (x for x in elements if x.kind == self.kind and self.fits(x.values))
        return min(fitting, key=lambda x: self.rank(x.values), default=None)


def _resistive(draw: Draw) -> Event:
    """With no infeed, the relay sees the fault's own resistance."""
    ohms = draw.values["resistance"] * draw.between(0, 0.7)
    changes = {"type": draw.one_of(*_GROUND), "remote_impedance": None, "resistance": ohms}
    fault = draw.fault(draw.between(0.05, 0.7), draw.ratio(0.1, 3), **changes)
    return Event(replace(fault, load=fault.load / 10), 0.1)


def _of_a_first_zone(draw: Draw) -> Event:
    makers = [make for make, share in events.FOR_A_ZONE.values() for _ in range(share)]
    event: Event = draw.one_of(*makers)(draw)
    return event


def _behind(draw: Draw) -> Event:
    if draw.one_of(True, False, False):
        ohms = draw.one_of(0, draw.line.line_impedance * draw.ratio(0.05, 1))
        return Event(draw.meshed(draw.ratio(0.001, 1.2), resistance=ohms), None)
    return draw.judged(lambda x: draw.meshed(min(-x * COVERED, BEHIND), draw.ratio(0.1, 3)))


def _spreading_late(draw: Draw) -> Event:
    """The timer runs on while the fault changes its loops, and stops when it is cleared."""
    first, then = draw.one_of(("ag", "abg"), ("bg", "abc"), ("bc", "abc"), ("ca", "cag"))
    later = {"type": first, "spreads_to": then, "spreads_after": DELAY * draw.between(0.1, 1)}
    place, end = COVERED * draw.between(0.3, 0.85), ONSET + DELAY + 0.1
    fault = draw.meshed(place, draw.ratio(0.1, 3), duration=end, **later)
    if draw.one_of(True, False, False, False):
        return Event(replace(fault, clearing=DELAY - 0.07, cleared_by="elsewhere"), None)
    return Event(fault, 0.05, wait=DELAY)


def _heavy_load(draw: Draw) -> Event:
    """A load that is just within the blinder: steady, or switched on. A fault must still trip."""
    if draw.one_of(True, False, False):
        return Event(
            draw.meshed(COVERED * draw.between(0, 0.9), draw.ratio(0.1, 3)), 0.1, wait=_STEP
        )
    angle = math.radians(draw.between(4, draw.values["load_angle"] - 1))
    seen = cmath.rect(draw.values["load_resistance"] * draw.ratio(1.1, 2) / math.cos(angle), angle)
    fault = draw.fault(REMOTE / COVERED, draw.ratio(0.03, 0.3), remote_impedance=None)
    along = cmath.rect(1, math.radians(fault.line_angle))
    if draw.one_of(True, False):
        line = seen.imag / along.imag
        step: dict[str, Any] = {
            "resistance": 2 * (seen - line * along).real,
            "load": fault.load / 100,
        }
        return Event(replace(fault, type="abc", line_impedance=line, **step), None)
    line, source = (
        abs(seen) / 50,
        cmath.rect(fault.source_impedance, math.radians(fault.source_angle)),
    )
    amperes = fault.voltage / math.sqrt(3) / abs(source + seen)
    factor = min(math.cos(cmath.phase(seen - line * along)), 0.999)
    steady = replace(fault, type="none", line_impedance=line, load=amperes, power_factor=factor)
    return Event(steady, None)


def _directed(types: tuple[str, ...], most_ohms: float) -> Callable[[Draw], Event]:
    """Faults on both sides. `most_ohms` is a share of the line. One on the wrong side may be
    cleared, and the load that flows on must not trip either."""

    def make(draw: Draw) -> Event:
        ahead = draw.one_of(True, False)
        place = draw.between(0.01, 1) if ahead else -draw.ratio(0.001, 0.3)
        ohms = draw.one_of(0, draw.line.line_impedance * most_ohms * draw.between(0, 1))
        fault = draw.meshed(place, draw.ratio(0.3, 3), type=draw.one_of(*types), resistance=ohms)
        fault = replace(fault, remote_lag=(fault.remote_lag or 0) * draw.ratio(0.1, 1))
        if ahead == (draw.values["direction"] == "forward"):
            return Event(
                replace(fault, remote_lag=(fault.remote_lag or 0) / 3), 0.06, draw.ratio(1.5, 10)
            )
        ending = draw.one_of(None, draw.between(0.05, 0.09))
        return Event(
            replace(fault, clearing=ending, cleared_by="elsewhere"), None, draw.ratio(2, 20)
        )

    return make


def _unbalance(draw: Draw) -> Event:
    """A fault's negative sequence is above the pickup, or below it; and a load has none."""
    kind = draw.one_of("none", *TYPES[1:])
    fault = draw.meshed(draw.between(0, 1), draw.ratio(0.3, 3), type=kind)
    if kind == "none":
        return Event(replace(fault, frequency_offset=draw.between(-2, 2)), None, draw.ratio(2, 10))
    if draw.one_of(True, False):
        return Event(fault, 0.06, draw.ratio(1.3, 10))
    return Event(fault, None, 0.6)


def _ringing(make: Callable[[Draw], Event]) -> Callable[[Draw], Event]:
    return lambda draw: replace(make(draw), multiple=1 / MOST_ON_RINGING)


def _forward(values: Mapping[str, Any]) -> bool:
    return bool(values["direction"] == "forward")


def _measures(quantity: str, *, directed: bool) -> Callable[[Mapping[str, Any]], bool]:
    return lambda x: x["measures"] == quantity and (x["direction"] != "any") == directed


def _nearest(values: Mapping[str, Any]) -> Any:
    return values["delay"], values["reach"]


ROLES = {
    "zone": Role("distance", _forward, events.FOR_A_ZONE, _nearest),
    "quadrilateral": Role(
        "distance",
        lambda x: _forward(x) and x["shape"] == "quadrilateral",
        {
            "quadrilateral": (_of_a_first_zone, 5),
            "quadrilateral, resistive": (_resistive, 1),
            "quadrilateral, outside": (events.resistive_outside, 3),
        },
        _nearest,
    ),
    "delayed": Role(
        "distance",
        lambda x: _forward(x) and x["delay"],
        {"delayed zone, spreading": (_spreading_late, 1)},
        _nearest,
        {"delay": DELAY},
    ),
    "reverse": Role("distance", lambda x: not _forward(x), {"reverse zone": (_behind, 2)}),
    "blinder": Role(
        "distance",
        lambda x: _forward(x) and x["load_resistance"],
        {"heavy-load": (_heavy_load, 1)},
        lambda x: -x["reach"],
        {"delay": _STEP, "high_speed": False, "swing_blocking": False},  # only the blinder holds it
    ),
    "overcurrent": Role(
        "overcurrent",
        _measures("phase", directed=False),
        events.FOR_OVERCURRENT,
        lambda x: not x["inrush_restraint"],
    ),
    "adaptive": Role(
        "overcurrent",
        _measures("phase", directed=False),
        {
            "adaptive, capacitor-bank": (_ringing(events.bank), 1),
            "adaptive, clearing": (_ringing(events.cleared), 1),
        },
        changes={"inrush_restraint": False},
        adaptive=True,
    ),
    "phase": Role(
        "overcurrent",
        _measures("phase", directed=True),
        {"directional phase": (_directed(TYPES, 0.1), 2)},
    ),
    "earth": Role(
        "overcurrent",
        _measures("residual", directed=True),
        {"directional earth": (_directed((*_GROUND, *_GROUND, "abg", "bcg", "cag"), 0.5), 2)},
    ),
    "negative": Role(
        "overcurrent",
        _measures("negative-sequence", directed=True),
        {"directional negative-sequence": (_directed(TYPES[1:], 0.5), 1)},
    ),
    "unbalance": Role(
        "overcurrent",
        _measures("negative-sequence", directed=False),
        {"negative-sequence": (_unbalance, 1)},
    ),
}
