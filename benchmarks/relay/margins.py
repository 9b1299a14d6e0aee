"""The search for the margins of the high-speed path.

For each band of rates and each step of the fit's age, a linear program finds the least margin that
holds back all of some seeded faults outside the zone. They are harder than those of the type test.
"""

import cmath
import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.interpolate import CubicSpline
from scipy.optimize import linprog
from scipy.signal import butter, lfilter

from ...model.fixed import Array, Floats
from ...model.protection.high_speed import (
    AGE_PARTS,
    ENTRY,
    GrowingFit,
    ReachMargins,
    age_parts,
    fit,
    present,
    selected_loops,
)
from ...model.protection.polyphase import Polyphase
from ...model.protection.selection import of_loop
from ...model.protection.sequence import across, along, summed_size
from ...model.protection.supervision import conditions
from ...model.protection.zone import LOOPS
from ...waveforms.synthetic import Fault, generate
from .draw import COVERED, TYPES, Draw

#: The rates on which each band is searched. A band begins at its first.
BANDS = (
    (12, 14),
    (15, 19),
    (20, 24),
    (25, 28, 34),
    (35, 44),
    (45, 56),
    (57, 80),
    (86, 112),
    (114, 226),
)
#: The nearest fault that must not trip, as a share of the reach.
BEYOND = 1.04
#: The ages at which the margins change, in fortieths of a cycle.
STEPS = (0, 4, 6, 8, 10, 12, 14, 16, 18, 20, 23, 26, 33, 40, 50)
#: The margin is this many times what any fault needs.
SPARE = 1.25
#: For the errors that no generated fault has, the margins are never less than these. The floor is
#: divided by the age in cycles, from the youngest on.
LEAST, YOUNGEST = ReachMargins(weight=0.5, tilt=0.25, floor=0.012), 0.15
#: A young fit can follow ringing with little misfit, so at these steps the least margins are more.
YOUNG = {
    8: ReachMargins(4, 0.25, 0.2),
    10: ReachMargins(4, 0.25, 0.15),
    12: ReachMargins(3, 0.25, 0.05),
}
#: The misfit and the part across of a fault that rings a little, and the nominal peak.
_TYPICAL = (0.04, 0.02, 1.0)
#: At these ages the margins suit a weak source instead, whose reversal is small but clean.
_WEAK_AGES, _WEAK = range(33, 50), (0.003, 0.0015, 1.0)
#: During the entry: that misfit over the median of the faults outside, and the least weight.
_STEEP, _STEEP_WEIGHT = 1.5, 0.75
#: Each fault is sampled so many times, all but once with a corrupt sample.
_COPIES, _BATCH = 3, 500
_FULL_SCALE = 2**15
_COUNTS = _FULL_SCALE / np.repeat([120e3, 200e3], 3)
_REACH = cmath.rect(16 * 120 / 200, math.radians(80))
_RATE, _ONSET, _CYCLES, _SEED = 80, 3, 5, 1000


def _any_line(draw: Draw, **changes: object) -> Fault:
    share = draw.one_of(BEYOND, BEYOND, draw.between(BEYOND, 1.25))
    return draw.meshed(COVERED * share, **changes)  # type: ignore[arg-type]


def _spreading(draw: Draw) -> Fault:
    first, then = draw.one_of(("ag", "abg"), ("ag", "abc"), ("bc", "abc"), ("cg", "bcg"))
    return _any_line(draw, type=first, spreads_to=then, spreads_after=draw.between(0.001, 0.025))


def _resistive(draw: Draw) -> Fault:
    ohms = draw.line.line_impedance * draw.ratio(0.005, 1)
    return _any_line(draw, resistance=ohms, arc_time=draw.one_of(0, draw.between(0, 0.06)))


def _saturating(draw: Draw) -> Fault:
    share = draw.one_of(BEYOND, draw.between(BEYOND, 1.25), -draw.ratio(0.001, 0.3))
    far = {"remote_impedance": draw.line.line_impedance * draw.ratio(0.1, 3)}
    fault = draw.fault(share, **far if share < 0 else {})
    return draw.transformers(fault, draw.between(0.4, 1.2))


def _capacitive(draw: Draw) -> Fault:
    vt = {"vt": draw.one_of("capacitive", "capacitive-passive"), "vt_burden": draw.ratio(0.02, 0.5)}
    return draw.one_of(draw.fault, draw.fault, draw.ringing)(BEYOND, draw.ratio(0.3, 30), **vt)  # type: ignore[no-any-return]


def _grounding(draw: Draw) -> Fault:
    ends = {"source_zero_ratio": draw.ratio(0.1, 3), "remote_zero_ratio": draw.ratio(0.5, 10)}
    return _any_line(draw, type=draw.one_of(*(x for x in TYPES if "g" in x)), **ends)


def _second(draw: Draw) -> Fault:
    """A fault through a resistance begins the fit, and a bolted one comes later."""
    kind, ohms = draw.one_of(*TYPES), draw.line.line_impedance * draw.ratio(0.1, 3)
    then = {"second_type": kind, "second_after": draw.between(0.001, 0.025)}
    return draw.meshed(1, type=kind, resistance=ohms, second_position=COVERED * BEYOND, **then)


#: How to draw each kind of fault, and its share of all.
_KINDS: tuple[tuple[Callable[[Draw], Fault], int], ...] = (
    (lambda draw: draw.ringing(BEYOND), 3),
    (lambda draw: draw.meshed(-draw.ratio(0.001, 0.3)), 1),
    (_capacitive, 3),
    (_resistive, 3),
    (_saturating, 3),
    (_spreading, 1),
    (_grounding, 1),
    (_second, 3),
)


def outside_faults(count: int) -> Iterator[Floats]:
    """Each has a column for each channel, and `count` are drawn for each share."""
    draw = Draw(Fault(samples_per_cycle=_RATE), np.random.default_rng(_SEED))
    for make, share in _KINDS:
        for _ in range(count * share):
            fault = replace(
                make(draw),
                onset=(_ONSET + draw.between(0, 0.1)) / draw.line.frequency,
                duration=_CYCLES / draw.line.frequency,
                frequency_offset=draw.one_of(0, draw.between(-1, 1)),
                anti_alias=draw.one_of(0.6, 0.9),
                noise=0,
            )
            yield np.transpose([x.values for x in generate(fault).recording.channels])


def search(bands: Iterable[Sequence[int]] = BANDS, count: int = 300) -> str:
    """The text of `model/protection/high_speed.json`."""
    return margins_for(np.array(list(outside_faults(count))), bands)


def margins_for(faults: Floats, bands: Iterable[Sequence[int]]) -> str:
    lines = []
    for rates in bands:
        seen: list[Floats] = []
        for n, first, copy in product(rates, range(0, len(faults), _BATCH), range(_COPIES)):
            rng = np.random.default_rng([_SEED, n, first, copy])
            seen += _observe(n, sampled(n, faults[first : first + _BATCH], rng, corrupt=copy > 0))
        ages, *parts = np.hstack(seen)
        steps = []
        for first, end in pairwise((*STEPS, 2 * AGE_PARTS)):
            if (within := (ages >= first) & (ages < end)).any():
                best = _least(rates[-1], first, *np.compress(within, parts, axis=1))
                steps.append(f'  "{first}": {json.dumps(best)}')
        lines.append(f' "{rates[0]}": {{\n' + ",\n".join(steps) + "\n }")
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _least(n: int, age: int, reversal: Floats, misfit: Floats, aside: Floats) -> list[float]:
    """The margins that cost a typical fault the least."""
    least = LEAST._replace(floor=LEAST.floor / max((age + 1) / AGE_PARTS, YOUNGEST))
    least, cost = YOUNG.get(age, least), _WEAK if age in _WEAK_AGES else _TYPICAL
    if age < ENTRY * AGE_PARTS:  # A fault well inside the zone now has a large misfit.
        # With fewer samples, a corrupt one weighs more.
        share = min(n / _RATE, 1)
        least = ReachMargins(_STEEP_WEIGHT / max(share, 0.5), least.tilt, least.floor / share)
        cost = (_STEEP * float(np.median(misfit)), 1, 1)
    parts = np.transpose([misfit, aside, np.ones_like(misfit)])
    tight = SPARE * reversal > parts @ least
    bounds = [(x, None) for x in least]
    found = linprog(cost, -parts[tight], -SPARE * reversal[tight], bounds=bounds)
    return [float(f"{x:.3g}") for x in found.x]


def sampled(n: int, faults: Floats, rng: Generator, *, corrupt: bool) -> Floats:
    """In counts, by channel, time and fault. Some come through a slow recorder, and some alias."""
    waves = np.transpose(faults, (2, 1, 0)) * _COUNTS[:, None, None]
    cutoffs = rng.choice([0.6 * min(n, 20), 0.6 * n, n, 2 * n], len(faults)) / _RATE
    for cutoff in np.unique(cutoffs[cutoffs < 0.6]):
        some = cutoffs == cutoff
        waves[..., some] = lfilter(*butter(2, cutoff), waves[..., some], axis=1)
    waves = CubicSpline(np.arange(waves.shape[1]) / _RATE, waves, axis=1)(
        np.arange(_CYCLES * n - n // _RATE) / n
    )
    for alike in (waves[:3], waves[3:]):
        share = 10 ** rng.uniform(-4, -2.5, len(faults))
        alike += rng.normal(size=alike.shape) * share * np.abs(alike).max(axis=(0, 1))
    if corrupt:  # A large one is replaced by its prediction, so the worst is a little too small.
        at = np.rint(n * (_ONSET + 0.7 * rng.random(len(faults)) ** 2)).astype(int)
        channel, fault = rng.integers(6, size=len(faults)), np.arange(len(faults))
        size = np.abs(waves[channel, :, fault]).max(axis=1) * 10 ** rng.uniform(-1.5, 0.7, len(at))
        waves[channel, at, fault] += size * rng.choice([-1, 1], len(faults))
    return np.asarray(waves.clip(-_FULL_SCALE, _FULL_SCALE - 1))


def fits(
    n: int, samples: Floats, z: Any = _REACH
) -> Iterator[tuple[GrowingFit, Floats, Floats, Array]]:
    """For each loop: the fit, the polarising voltage, the nominal peak, and if it is selected."""
    spec = Polyphase(samples_per_cycle=n)
    line = spec.line.measure(list(samples))
    nominal = conditions(n, line, 0, 0).nominal
    for ends, selected in zip(LOOPS.values(), selected_loops(n, line, nominal, 0), strict=True):
        groups = line.currents, line.slopes, line.voltages, line.polarising
        i, slope, v, vp = (of_loop(x, *ends) for x in groups)
        level = nominal * 7 / 8
        if ends[1] is None:
            i, slope, level = (
                i + line.currents[3] * 4 / 3,
                slope + line.slopes[3] * 4 / 3,
                nominal / 2,
            )
        at_reach = v - z.real * i - z.imag * slope
        found = fit(n, spec.sample_bits, at_reach, vp, level)
        yield found, present(n, spec.sample_bits, vp), level, selected


def _observe(n: int, samples: Floats) -> Iterator[Floats]:
    """Rows of each judged sample's age; and its reversal, misfit and part across, per unit."""
    for found, vp, level, selected in fits(n, samples):
        judged = selected & (found.age > 0)
        sine, unit = found.sine[:, judged], vp[:, judged] / summed_size(vp[:, judged])
        parts = [-along(sine, unit), found.misfit[judged], np.abs(across(sine, unit))]
        yield np.array([age_parts(n)[found.age[judged]], *parts / level[judged]], np.float32)
