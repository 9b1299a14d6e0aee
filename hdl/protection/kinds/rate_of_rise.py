"""A bank of rate-of-rise elements."""

from collections.abc import Sequence
from typing import Any

from ....model.protection.kind import Slot
from ...arithmetic.timing import stretch_pulse
from ...estimators.rate_of_rise import learnt_peak, size_of_rate
from ...flow import Flow, part
from ..bank import Bank, Decisions


@part
def rise(flow: Flow, measured: Any, slots: Sequence[Slot]) -> Decisions:
    method, size = measured.core.differentiator, size_of_rate(measured.rate)
    unusual = (size > learnt_peak(flow, method, size) << 1).register("unusual")
    pickups, trips = [], []
    for own in map(measured.settings_of, slots):
        over = (size > own["level"]).register("over")
        armed = measured.armed(own, method.warmup, unusual.time)
        rising = armed & over & (unusual | ~own["learnt"])
        pickups.append(stretch_pulse(flow, rising, method.samples_per_cycle))
        trips.append(pickups[-1] & ~own["blocked"])
    above_floor = (size > method.least_level).register("above_floor")
    pickup = flow.after(method.warmup, unusual.time) & unusual & above_floor
    results = {"rate": measured.rate, "pickup": pickup.register("pickup")}
    return Decisions(pickups, trips, results, early=trips)


BANK = Bank(rise, multipliers=lambda core: 4)
