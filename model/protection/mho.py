"""How a mho zone decides. It works alike on integers and on floats.

A loop is in a zone when `Re((Z·I - V)·conj(Vp)) > 0`. The polarising voltage `Vp` lags the phasors,
so it outlasts a close-in fault that leaves no voltage. `Z·I` is the phasor of `R·i + L·di/dt`, so
an offset does not move the reach. For three cycles after the voltage falls, a margin for the
transient of a capacitive voltage transformer (CVT) makes the zone smaller. Once `Vp` is below
`minimum_voltage`, a loop keeps its decision for as long as its current flows.
"""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

import numpy as np

from .. import blocks
from ..arithmetic.timing import definite_time, lasted, latch, lately
from ..fixed import Array, delayed, rounded, shift_right
from .high_speed import reversed_at_reach, selected_loops
from .kind import Slot, States
from .line import Measured
from .supervision import is_a_fault
from .zone import LOOPS

#: Impedances are voltage counts over current counts, with this many bits below the point.
IMPEDANCE_SHIFT = 16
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


def dwell(n: int) -> int:
    """While a fault enters or leaves the window, the phasors may cross a zone this long."""
    return -(-n // 4)


def motion_lag(n: int) -> int:
    """The CVT margin is four times what `Z·I - V` has moved in so many samples."""
    return 5 * n // 16


def zone_states(measured: Any, slots: list[Slot]) -> Iterator[list[States]]:
    """For each loop in turn, the states of each zone."""
    line, n = measured.line, measured.core.samples_per_cycle
    selected: list[Any] = [None] * len(LOOPS)
    remembered = np.abs(line.polarising[0]).max(axis=0) >= measured.setting["minimum_voltage"]
    if any(slot.spec.high_speed for slot in slots):
        selected = selected_loops(n, line, measured.line_state.nominal)
    for ends, chosen in zip(LOOPS.values(), selected, strict=True):
        yield list(_loop(measured, slots, *ends, remembered, chosen))


def faulted_loop(line: Measured, phase: int, other: int | None) -> tuple[Array, Array]:
    """Whether a loop carries enough of the fault to act, and the current of its weaker phase."""
    sizes, volts = line.current_sizes, line.voltage_sizes
    largest = np.max(sizes[:3], axis=0)
    current = np.minimum(sizes[phase], sizes[phase if other is None else other])
    faulted = 2 * current >= largest
    if other is None:
        faulted &= 32 * sizes[3] >= largest
        # A fault of two phases is left to their own loop, which no false residual can move.
        sound = shift_right(volts[phase] + np.max(volts, axis=0), 1) + shift_right(volts[phase], 6)
        for k, third in permutations({0, 1, 2} - {phase}):
            load = (4 * sizes[third] >= largest) & (4 * sizes[k] < 3 * largest)
            faulted &= (volts[k] > sound) | (2 * sizes[k] < largest) | load
    return faulted, current


def _loop(
    measured: Any,
    slots: list[Slot],
    phase: int,
    other: int | None,
    remembered: Array,
    selected: Array | None,
) -> Iterator[States]:
    line, setting, n = measured.line, measured.setting, measured.core.samples_per_cycle
    i, slope, v, vp = (
        shift_right(x[phase] - (0 if other is None else x[other]), 1)
        for x in (line.currents, line.slopes, line.voltages, line.polarising)
    )
    currents = [i, slope, *(x[3] * (other is None) for x in (line.currents, line.slopes))]
    faulted, current = faulted_loop(line, phase, other)
    faulted[blocks.first(measured.core.warmup)] = False
    restrain = (v[:2] * vp).sum(axis=0)
    relaxed = restrain - shift_right(np.abs(restrain), HYSTERESIS_SHIFT)
    size = np.abs(v[:2]).sum(axis=0)
    collapse = np.maximum(delayed(size, CVT_CYCLES * n) - size, 0)
    most_margin, margin_ended = shift_right(collapse, CVT_SHIFT), collapse < size

    for slot in slots:
        zone = slot.spec
        reach = (setting[f"{slot.name}_{name}"] for name in ("r", "x", "r0", "x0"))
        drop = rounded(sum(map(np.multiply, currents, reach)), IMPEDANCE_SHIFT)  # type: ignore[arg-type]
        operate = (drop[:2] * vp).sum(axis=0)
        motion = sum(np.abs(x - delayed(x, motion_lag(n))) for x in (drop - v)[:2])
        cvt_margin = np.minimum(4 * motion + shift_right(most_margin, LEAST_CVT_SHIFT), most_margin)
        raised = restrain + cvt_margin * np.abs(vp).max(axis=0)
        flowing = current >= setting[f"{slot.name}_current"]
        armed = faulted & flowing
        # The CVT margin can outlast the polarising memory. Keep the last direction, and decide
        # when the margin has ended.
        was_forward = latch(remembered & (operate >= 0), armed & ~remembered)
        on = (remembered | was_forward & margin_ended) & (operate > raised)
        near = (operate > relaxed) | ~remembered
        # The hysteresis must not carry a moment's pickup through the dwell.
        entered = latch(armed & on, armed & ~remembered)
        inside = entered | latch(lasted(entered, dwell(n)), armed & near)

        fast = swing = lost = closing = np.zeros_like(inside)
        if zone.options:
            line_state = measured.line_state
            level = shift_right(line_state.nominal, 1)
            level = level if other is None else 2 * level - shift_right(level, 2)
            if zone.lost_voltage_blocking:
                lost = line_state.voltage_lost
            if zone.swing_blocking:
                swing = ~latch(
                    inside & is_a_fault(n, v, drop, level, line_state.unbalanced), inside
                )
            if zone.high_speed:
                # Closing the line is a step of the whole voltage, and an inrush adds to it.
                alive = (line_state.nominal >= setting["minimum_voltage"]) & ~line_state.closing
                fast = reversed_at_reach(
                    n, v[2], drop[2], level, selected & alive & flowing & ~lost
                )
                fast = lately(fast, FAST_HOLD * n)
            if zone.close_onto_fault:
                onto = inside | armed & (2 * size < np.abs(drop[:2]).sum(axis=0))
                closing = latch(line_state.closing & lasted(onto, dwell(n)), onto)
        free = ~measured.blocked(slot)
        timed = definite_time(inside & ~swing & ~lost & free, setting[f"{slot.name}_delay"])
        yield {
            "pickup": inside | fast | closing,
            "trip": timed | (fast | closing) & free,
            "high speed": fast,
            "closed onto a fault": closing,
            "held by a power swing": inside & swing,
            "held by a lost voltage": inside & lost,
        }
