"""How a zone decides. It works alike on integers and on floats.

A loop is in a zone when `Re((Z·I - V)·conj(Vp)) > 0`. The polarising voltage `Vp` lags the phasors,
so it outlasts a close-in fault that leaves no voltage. `Z·I` is the phasor of `R·i + L·di/dt`, so
an offset does not move the reach. For three cycles after the voltage falls, a margin for the
transient of a capacitive voltage transformer (CVT) makes the zone smaller. Once `Vp` is below
`minimum_voltage`, a loop keeps its decision for as long as its current flows.

A quadrilateral is that circle and all below its top line, cut off by its two sides.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import blocks
from ..arithmetic.timing import definite_time, lasted, latch, lately
from ..fixed import Array, delayed, rounded, shift_right
from .high_speed import fit, present, reversed_at_reach, selected_loops
from .kind import Slot, States
from .selection import Selected, of_loop, select, short_of_the_reach, spare_bits
from .sequence import along, summed_size
from .shapes import Top, between_sides, load_wedge, resistances, top_line
from .supervision import is_a_fault
from .zone import IMPEDANCE_SHIFT, LOOPS

DELAY_BITS = 20
#: A zone drops out once the voltage is a part in 2**HYSTERESIS_SHIFT beyond its reach.
HYSTERESIS_SHIFT = 4
#: A CVT errs by under a part in 2**CVT_SHIFT of the voltage's collapse.
CVT_SHIFT = 3
#: Its slow transient may stand still, so a part in 2**LEAST_CVT_SHIFT of that always counts.
LEAST_CVT_SHIFT = 3
#: The transient has ended after so many cycles.
CVT_CYCLES = 3
#: The cycles for which a high-speed trip is held, by when the phasors have taken over.
FAST_HOLD = 2
#: The cycles in which another loop must take over a fault that has changed.
HANDOVER = 3
#: For each phase, the loops that it is part of.
LOOPS_BY_PHASE = [[k for k, ends in enumerate(LOOPS.values()) if x in ends] for x in range(3)]


def dwell(n: int) -> int:
    """While a fault enters or leaves the window, the phasors may cross a zone this long."""
    return -(-n // 4)


def motion_lag(n: int) -> int:
    """The CVT margin is four times what `Z·I - V` has moved in so many samples."""
    return 5 * n // 16


class FaultLoop(NamedTuple):
    """Half of each of a loop's signals."""

    i: Array
    slope: Array
    v: Array
    vp: Array
    #: The residual current and its slope, in a ground loop.
    residual: list[Array]
    selected: Selected
    top: Top | None

    @property
    def blinded(self) -> Array:
        """Whether a load blinder acts. It never hides a fault of one phase to ground."""
        return ~self.selected.alone | (not self.residual)

    def acts(self, drop: Array, *, reverse: bool) -> Array:
        own = self.selected
        if not self.residual:
            return own.faulted
        short = short_of_the_reach(drop - self.v, self.residual[1], reverse=reverse)
        return np.asarray(own.faulted | own.contested & (own.ahead != reverse) & short)

    def drop(self, setting: Mapping[str, float], slot: Slot) -> Array:
        reach = (setting[f"{slot.name}_{name}"] for name in ("r", "x", "r0", "x0"))
        terms = map(np.multiply, (self.i, self.slope, *self.residual), reach)
        return rounded(sum(terms), IMPEDANCE_SHIFT)  # type: ignore[arg-type]

    def side(self, setting: Mapping[str, float], slot: Slot) -> Array:
        """A resistance between two phases is shared by both."""
        return shift_right(np.asarray(setting[f"{slot.name}_resistance"]), not self.residual)


def loops_of(measured: Any) -> Iterator[FaultLoop]:
    line = measured.line
    for (phase, other), selected in zip(LOOPS.values(), select(measured), strict=True):
        signals = line.currents, line.slopes, line.voltages, line.polarising
        i, slope, v, vp = (of_loop(x, phase, other) for x in signals)
        residual = [line.currents[3], line.slopes[3]] if other is None else []
        top = top_line(measured, selected, slope, vp) if measured.core.quadrilaterals else None
        yield FaultLoop(i, slope, v, vp, residual, selected, top)


def phases_of(loops: Array) -> list[Array]:
    """For each phase, whether any of its loops is set."""
    return [np.asarray(loops[k].any(axis=0)) for k in LOOPS_BY_PHASE]


def zone_states(measured: Any, slots: list[Slot]) -> Iterator[States]:
    """The states of each zone.

    Each phase has a timer, which any of its loops keeps running. A fault that spreads keeps its
    first phase, and so its time. A later fault on another phase starts from zero.
    """
    line, n = measured.line, measured.core.samples_per_cycle
    selected: list[Any] = [None] * len(LOOPS)
    remembered = np.abs(line.polarising[0]).max(axis=0) >= measured.setting["minimum_voltage"]
    if any(slot.spec.high_speed for slot in slots):
        state, setting = measured.line_state, measured.setting
        # Closing the line is a step of the whole voltage, and an inrush adds to it.
        alive = (state.nominal >= setting["minimum_voltage"]) & ~state.closing & remembered
        changed = selected_loops(n, line, state.nominal, setting["quiet_current"])
        selected = [alive & x for x in changed]
    by_loop = [
        list(_loop(measured, slots, loop, remembered, chosen))
        for loop, chosen in zip(loops_of(measured), selected, strict=True)
    ]
    for slot, *loops in zip(slots, *by_loop, strict=True):
        states = {name: np.array([x[name] for x in loops]) for name in loops[0]}
        delay, steady = measured.setting[f"{slot.name}_delay"], states.pop("steady")
        due = [definite_time(x, delay) for x in phases_of(states["timing"])]
        states["trip"] |= steady & np.any(due, axis=0)
        yield states


class _Verdict(NamedTuple):
    """Whether a loop may enter a zone, and whether it may stay."""

    on: Array
    near: Array
    #: Whether it lies between a quadrilateral's sides; and there, by the negative sequence.
    flanked: Array
    unbalanced: Array


def _quadrilateral(
    measured: Any, slot: Slot, loop: FaultLoop, drop: Array, cvt_margin: Array, circle: _Verdict
) -> _Verdict:
    assert loop.top
    core, zone, top = measured.core, slot.spec, loop.top
    side = loop.side(measured.setting, slot)
    fault, side = resistances(loop.v, loop.i, drop, side, spare_bits(core.sample_bits))
    within = between_sides(fault, side)
    flanked = between_sides(fault, side + shift_right(side, HYSTERESIS_SHIFT))
    unbalanced = top.behind if zone.reverse else top.ahead
    # With load, a balanced fault behind can lie to the left of the line and look forward.
    faces = unbalanced | top.steep & (fault >= 0) & (along(drop, loop.vp) >= 0)
    below, strength = zone.sign * along(drop - loop.v, top.normal), np.abs(top.normal).max(axis=0)
    # While a fault enters or leaves the window, the sequences say nothing about it.
    on = lasted(within & faces & (below > cvt_margin * strength), core.samples_per_cycle)
    slack = shift_right(summed_size(loop.v), HYSTERESIS_SHIFT + 2) * strength
    near = faces & (below + slack > 0)
    return _Verdict(
        within & circle.on | on, flanked & (circle.near | near), flanked, on & unbalanced
    )


def _loop(
    measured: Any, slots: list[Slot], loop: FaultLoop, remembered: Array, selected: Array | None
) -> Iterator[States]:
    setting, n = measured.setting, measured.core.samples_per_cycle
    v, vp = loop.v, loop.vp
    restrain = along(v, vp)
    relaxed = restrain - shift_right(np.abs(restrain), HYSTERESIS_SHIFT)
    size = summed_size(v)
    collapse = np.maximum(delayed(size, CVT_CYCLES * n) - size, 0)
    most_margin, margin_ended = shift_right(collapse, CVT_SHIFT), collapse < size
    never = np.zeros_like(remembered)

    for slot in slots:
        zone, drop = slot.spec, loop.drop(setting, slot)
        operate = along(drop, vp)
        motion = sum(np.abs(x - delayed(x, motion_lag(n))) for x in (drop - v)[:2])
        cvt_margin = np.minimum(4 * motion + shift_right(most_margin, LEAST_CVT_SHIFT), most_margin)
        raised = restrain + cvt_margin * np.abs(vp).max(axis=0)
        verdict = _Verdict(operate > raised, operate > relaxed, never, never)
        if zone.resistance:
            verdict = _quadrilateral(measured, slot, loop, drop, cvt_margin, verdict)
        flowing = loop.selected.current >= setting[f"{slot.name}_current"]
        carrying, on = flowing, verdict.on
        if zone.load_resistance:
            limits = (setting[f"{slot.name}_load_{x}"] for x in ("r", "tangent"))
            far, flat = load_wedge(v, loop.i, loop.slope, *limits)
            carrying = flowing & ~(loop.blinded & far & flat)
            # While a step of load enters the window, its angle is too large.
            on = on & (~(loop.blinded & far) | lasted(on & carrying, n))
        armed = loop.acts(drop, reverse=zone.reverse) & carrying
        armed[blocks.first(measured.core.warmup)] = False
        # The CVT margin can outlast the polarising memory. Keep the last direction, and decide
        # when the margin has ended.
        was_forward = latch(remembered & (operate >= 0), armed & ~remembered)
        on = (remembered | was_forward & margin_ended) & on
        near = verdict.near | ~remembered
        # The hysteresis must not carry a moment's pickup through the dwell.
        entered = latch(armed & on, armed & ~remembered)
        inside = entered | latch(lasted(entered, dwell(n)), armed & near)

        fast = swing = lost = closing = never
        if zone.options:
            line_state = measured.line_state
            level = shift_right(line_state.nominal, 1)
            level = level if loop.residual else 2 * level - shift_right(level, 2)
            if zone.lost_voltage_blocking:
                lost = line_state.voltage_lost
            if zone.swing_blocking:
                unbalanced = line_state.unbalanced | verdict.unbalanced
                swing = ~latch(inside & is_a_fault(n, v, drop, level, unbalanced), inside)
            if zone.high_speed:
                bits = measured.core.sample_bits
                found = fit(n, bits, v - drop, vp, level)
                fast = reversed_at_reach(n, found, present(n, bits, vp), level)
                fast = lately(fast & selected & flowing & ~lost, FAST_HOLD * n)
            if zone.close_onto_fault:
                onto = inside | armed & (2 * size < summed_size(drop))
                closing = latch(line_state.closing & lasted(onto, dwell(n)), onto)
        free = ~measured.blocked(slot)
        running = inside & ~swing & ~lost & free
        steady = lasted(running, dwell(n) + 1)
        # As a fault spreads, phase selection may drop a loop before the next one has picked up,
        # or the fall of a voltage may look like its loss.
        stays = (near | verdict.flanked) & lately(running, HANDOVER * n)
        yield {
            "pickup": inside | fast | closing,
            "trip": (fast | closing) & free,
            "steady": steady,
            "timing": running | latch(steady, stays & carrying & free),
            "high speed": fast,
            "closed onto a fault": closing,
            "held by a power swing": inside & swing,
            "held by a lost voltage": inside & lost,
        }
