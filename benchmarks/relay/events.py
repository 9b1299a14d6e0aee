"""The events for a first zone and for an overcurrent element."""

import math
from dataclasses import replace
from typing import Any

from ...waveforms.synthetic import Fault
from .draw import BEHIND, COVERED, ONSET, REMOTE, TYPES, Draw, Event, Scenarios

__all__ = ["COVERED", "FOR_A_ZONE", "FOR_OVERCURRENT", "ONSET", "Draw", "Event"]


def _reverse(draw: Draw) -> Event:
    far = draw.line.line_impedance * draw.ratio(0.1, 3)
    ending = {"clearing": draw.one_of(None, 0.06), "cleared_by": "elsewhere"}
    make = draw.one_of(draw.fault, draw.ringing)
    sir = draw.ratio(0.1, 3)
    return Event(make(-draw.ratio(0.001, 0.3), sir, remote_impedance=far, **ending), None)


def _arc(draw: Draw) -> Event:
    """An arc keeps about 3% of the system's voltage, whatever its current."""

    def make(share: float) -> Fault:
        far = draw.line.line_impedance * draw.ratio(0.1, 3)
        fault = draw.fault(share, draw.ratio(0.1, 3), remote_impedance=far)
        near = fault.source_impedance + fault.position * fault.line_impedance
        beyond = far + max(1 - fault.position, 0) * fault.line_impedance
        ohms = draw.between(0.01, 0.05) / (1 / near + 1 / beyond)
        return replace(fault, resistance=ohms, arc_time=draw.between(0, 0.06))

    return draw.judged(make, 0.8)


def _grounding(draw: Draw) -> Event:
    """The two ends are grounded unlike each other, so the sound phases carry fault current too."""
    make = draw.one_of(draw.fault, draw.fault, draw.ringing)
    unlike = {
        "type": draw.one_of(*(x for x in TYPES if "g" in x)),
        "source_zero_ratio": draw.ratio(0.1, 3),
        "remote_impedance": draw.line.line_impedance * draw.ratio(0.1, 3),
        "remote_zero_ratio": draw.ratio(0.5, 10),
    }
    if draw.one_of(True, False, False):
        return Event(make(-draw.ratio(0.001, 0.3), draw.ratio(0.1, 3), **unlike), None)
    return draw.judged(lambda x: make(x, **unlike))


def _spreading(draw: Draw) -> Event:
    first, then = draw.one_of(("ag", "abg"), ("ag", "abc"), ("bc", "abc"), ("cg", "bcg"))
    after = draw.between(0.002, 0.06)
    return draw.judged(lambda x: draw.fault(x, type=first, spreads_to=then, spreads_after=after))


def _off_nominal(draw: Draw) -> Event:
    hertz = draw.one_of(-5, 5, draw.between(-5, 5))
    if draw.one_of(True, False, False):
        event = _reverse(draw)
        return Event(replace(event.fault, frequency_offset=hertz), None)
    return draw.judged(lambda x: draw.fault(x, frequency_offset=hertz))


def _swing(draw: Draw) -> Event:
    hertz = draw.ratio(0.7, 2)
    angle = draw.between(100, 150)
    return Event(draw.swinging(slip=hertz, swing_angle=angle, duration=ONSET + 1 / hertz), None)


def _out_of_step(draw: Draw) -> Event:
    hertz = draw.one_of(5, draw.ratio(0.5, 5))
    return Event(draw.swinging(slip=hertz * draw.one_of(1, -1), duration=ONSET + 1.2), None)


def _fault_in_swing(draw: Draw) -> Event:
    """An unbalanced fault waits until the sources are nearer in step; a balanced one, 10 cycles."""
    hertz, onset = draw.ratio(1, 5), ONSET + draw.between(0.1, 0.7)
    fault = draw.swinging(slip=hertz, type=draw.one_of(*TYPES), onset=onset, duration=onset + 0.5)
    return Event(fault, 0.45)


def _blown_fuse(draw: Draw) -> Event:
    lost = draw.one_of("a", "b", "c", "bc", "abc")
    sir = draw.ratio(0.1, 1)
    return Event(draw.fault(0.5, sir, type="none", blown_fuses=lost, duration=ONSET + 0.5), None)


def _closing(draw: Draw) -> Event:
    dead: dict[str, Any] = {"closes": "yes", "remote_impedance": None}
    if draw.one_of(True, False):
        return Event(draw.ringing(0.5, type="none", **dead), None)
    return Event(draw.fault(draw.one_of(0, draw.between(0, 0.9)), **dead), 0.04)


def _corrupt(draw: Draw) -> Event:
    """On load, or about the onset of a fault. It must neither cause a trip nor hold one back."""
    channel = draw.one_of("ia", "ib", "ic", "va", "vb", "vc")
    line = draw.line
    peak = (line.current_range or 120e3) if channel[0] == "i" else line.voltage_range or 200e3
    size = draw.one_of(0, 1, draw.ratio(0.01, 1), draw.ratio(0.01, 1), draw.between(0, 1))
    sample: dict[str, Any] = {
        "corrupt_channel": channel,
        "corrupt_value": peak * size * draw.one_of(1, -1),
        "corrupt_after": draw.one_of(draw.between(0, 0.01), draw.between(-0.025, 0.06)),
    }
    match draw.one_of("load", "load", "outside", "outside", "outside", "inside"):
        case "load":
            return Event(draw.one_of(draw.fault, draw.meshed)(0.5, type="none", **sample), None)
        case "outside":
            return Event(draw.meshed(draw.outside(), **sample), None)
    return Event(draw.fault(draw.between(0, 0.8), **sample), 0.1)


def _cross_country(draw: Draw) -> Event:
    """One ground fault is in the zone. Another phase has one on a bus: before, with or after it."""
    places = [COVERED * draw.between(0.05, 0.9), draw.one_of(BEHIND, REMOTE)]
    first, second = (f"{phase}g" for phase in draw.rng.permutation(list("abc"))[:2])
    lag, inside_first = draw.one_of(0, draw.between(0.002, 0.06)), draw.one_of(True, False)
    here, there = places if inside_first else places[::-1]
    other = {"second_type": second, "second_position": there, "second_after": lag}
    fault = draw.meshed(here, type=first, duration=ONSET + 0.18, **other)
    return Event(fault, 0.1, wait=0 if inside_first else lag)


def _remote_two_phase(draw: Draw) -> Event:
    """Two phases to ground through a resistance: the leading phase's ground loop overreaches."""
    line = draw.line.line_impedance
    changes = {
        "type": draw.one_of("abg", "bcg", "cag"),
        "resistance": line * draw.ratio(0.02, 0.6),
        "remote_impedance": line * draw.ratio(0.1, 1.5),
    }
    sir = draw.one_of(draw.ratio(0.1, 10), draw.ratio(5, 20))
    return Event(draw.meshed(REMOTE, sir, **changes), None)


def resistive_outside(draw: Draw) -> Event:
    """On a line of 20 ohms, the resistance is from 1 to 100 ohms."""
    ohms = draw.line.line_impedance * draw.ratio(0.05, 5)
    kind = draw.one_of("ag", "bg", "cg", draw.one_of(*TYPES))
    return Event(draw.meshed(draw.outside(), type=kind, resistance=ohms), None)


def _parallel(draw: Draw) -> Event:
    """The other line's breakers open one after the other, so our current may reverse."""
    coupling = draw.between(0.3, 0.7)
    if draw.one_of(True, False, False):
        return Event(draw.meshed(COVERED * draw.between(0, 0.7), parallel_coupling=coupling), 0.1)
    near, far = draw.rng.permutation([draw.between(0.03, 0.05), draw.between(0.07, 0.11)])
    other = {"faulted_line": "parallel", "clearing": near, "far_clearing": far}
    place, end = draw.between(0.02, 0.98), ONSET + 0.2
    return Event(draw.meshed(place, parallel_coupling=coupling, duration=end, **other), None)


def bank(draw: Draw, position: float = 0) -> Event:
    """A capacitor bank is switched on. It rings at 3 to 4.5 times the line frequency."""
    fault = draw.fault(position / COVERED, draw.ratio(0.5, 5), type="abc", remote_impedance=None)
    ohms = fault.source_impedance + max(position, 0) * fault.line_impedance
    ohms *= draw.between(3, 4.5) ** 2
    return Event(replace(fault, bank_reactance=ohms, load=fault.load / 5), None)


def cleared(draw: Draw) -> Event:
    """A fault beyond a long line is cleared, and the line rings."""
    ending = {"clearing": draw.between(0.04, 0.08), "cleared_by": "elsewhere"}
    fault = draw.ringing(draw.between(1, 1.2) / COVERED, draw.ratio(0.3, 3), **ending)
    return Event(replace(fault, load=fault.load / draw.ratio(1, 20)), None)


def _inrush(draw: Draw) -> Event:
    fault = draw.energised()
    if draw.one_of(True, False, False):  # its own offset saturates the current transformers
        fault = replace(fault, ct_primary=300, ct_burden=draw.between(0.3, 2))
    return Event(fault, None, draw.ratio(1.2, 5))


def _inrush_onto_fault(draw: Draw) -> Event:
    fault = draw.energised(type=draw.one_of(*TYPES), duration=ONSET + 0.08)
    amperes = fault.voltage / math.sqrt(3) / (1.5 * COVERED * fault.line_impedance)
    return Event(replace(fault, inrush=amperes * draw.ratio(0.1, 2)), 0.06, draw.ratio(1.5, 10))


def _overcurrent(draw: Draw) -> Event:
    make = draw.one_of(draw.fault, draw.ringing)
    fault = make(draw.between(0, 1), draw.ratio(0.1, 2), duration=ONSET + 0.06)
    return Event(replace(fault, load=fault.load / 10), 0.035, draw.ratio(1.3, 10))


def _saturated_overcurrent(draw: Draw) -> Event:
    fault = draw.fault(draw.between(0, 1), draw.ratio(0.1, 2), duration=ONSET + 0.08)
    remanence = tuple(draw.rng.uniform(-1, 1, 3))
    fault = replace(fault, load=fault.load / 10, ct_remanence=remanence)
    fault = draw.transformers(fault, draw.between(0.3, 0.8))
    return Event(fault, 0.06, draw.ratio(5, 20))


FOR_A_ZONE: Scenarios = {
    "plain": (lambda d: d.judged(d.fault), 4),
    "long-line": (lambda d: d.judged(d.ringing), 4),
    "capacitive-vt": (
        lambda d: d.judged(
            lambda x: d.one_of(d.fault, d.ringing)(
                x, vt=d.one_of("capacitive", "capacitive-passive")
            )
        ),
        4,
    ),
    "arc": (_arc, 2),
    "grounding": (_grounding, 3),
    "spreading": (_spreading, 2),
    "reverse": (_reverse, 3),
    "off-nominal": (_off_nominal, 3),
    "saturation": (
        lambda d: d.judged(lambda x: d.transformers(d.fault(x), d.between(0.5, 1)), 0.7),
        1,
    ),
    "swing": (_swing, 1),
    "out-of-step": (_out_of_step, 1),
    "fault-in-swing": (_fault_in_swing, 1),
    "blown-fuse": (_blown_fuse, 1),
    "close-onto-fault": (_closing, 1),
    "corrupt-sample": (_corrupt, 4),
    "cross-country": (_cross_country, 3),
    "remote-two-phase": (_remote_two_phase, 2),
    "resistive-outside": (resistive_outside, 2),
    "parallel-line": (_parallel, 1),
    "capacitor-bank": (lambda d: bank(d, d.one_of(BEHIND, 0, REMOTE)), 1),
    "clearing": (cleared, 1),
}
FOR_OVERCURRENT: Scenarios = {
    "overcurrent": (_overcurrent, 2),
    "overcurrent, saturation": (_saturated_overcurrent, 1),
    "inrush": (_inrush, 2),
    "inrush-onto-fault": (_inrush_onto_fault, 1),
}
