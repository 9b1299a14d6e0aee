"""A bank of overcurrent elements. Their timers take turns on one multiplier."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Array, Value

from ....model.protection.kind import Slot
from ...arithmetic.timing import latch, previous
from ...flow import Flow, Wire, combine, each, minimum, part
from ..bank import Bank, Decisions
from ..overcurrent import TIMER_CLOCKS, picked_up, timed_out


@part
def overcurrent(flow: Flow, measured: Any, slots: Sequence[Slot]) -> Decisions:
    core, spec, amplitude = measured.core, slots[0].spec, measured.method["amplitude"]
    free = measured.free_of_restraint if core.inrush_restraint else None
    if len(amplitude) > (form := spec.inputs["amplitude"]).bits:
        amplitude = minimum(amplitude, form.high).register("limited", form)
    settings = [measured.settings_of(slot) for slot in slots]

    jobs, pickups, early, released = [], [], [], []
    for number, own in enumerate(settings):
        armed = measured.armed(own, core.warmup, amplitude.time)
        pickup = picked_up(flow, amplitude, own["pickup"], own["dropout"], armed)
        unrestrained = flow.constant(1)
        released.append(unrestrained)
        if free is not None:
            unrestrained = ~own["restrained"]
            released[-1] = unrestrained | latch(
                flow, pickup & previous(flow, pickup) & free, pickup
            )
        running = pickup & ~own["blocked"] if core.blocking else pickup
        pickups.append(pickup)
        early.append(running & ~own["limit"].any() & unrestrained)
        jobs.append((amplitude, running, own["inverse"], flow.constant(number)))

    def timer(flow: Flow, size: Wire, running: Wire, inverse: Wire, slot: Wire) -> dict[str, Wire]:
        def setting(name: str, time: int) -> Wire:
            values = Array(own[name].value for own in settings)
            return combine(lambda number: Value.cast(values[number]), slot.at(time))

        return {"due": timed_out(flow, spec, size, running, inverse, setting)}

    timers = each(flow, timer, jobs, clocks=TIMER_CLOCKS)
    trips = [timer["due"] & flag for timer, flag in zip(timers, released, strict=True)]
    return Decisions(pickups, trips, early=early)


BANK = Bank(
    overcurrent,
    folded_clocks=lambda core: TIMER_CLOCKS * core.overcurrent_elements,
    multipliers=lambda core: 3 * core.overcurrent_elements + 4 * core.inrush_restraint,
)
