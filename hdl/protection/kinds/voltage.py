"""A bank of voltage elements, which take turns where there is time."""

from collections.abc import Sequence
from typing import Any

from ....model.protection.kind import Slot
from ...arithmetic.timing import definite_time, latch
from ...flow import Flow, Wires, each_named, part
from ..bank import Bank, Decisions


@part
def voltage(flow: Flow, measured: Any, slots: Sequence[Slot]) -> Decisions:
    kind: Any = slots[0].kind
    size, warmup = measured.fundamental, kind.warmup(measured.core)

    def element(flow: Flow, job: Wires) -> Wires:
        size, on, hold = job["size"], job["pickup"], job["dropout"]
        beyond, holding = (size > on, size >= hold) if kind.sense > 0 else (size < on, size <= hold)
        pickup = latch(flow, job["armed"] & beyond.register("beyond"), holding.register("holding"))
        trip = definite_time(flow, pickup & ~job["blocked"], job["delay"])
        return {"pickup": pickup, "trip": trip.register("trip")}

    jobs = [
        own | {"size": size, "armed": measured.armed(own, warmup, size.time)}
        for own in map(measured.settings_of, slots)
    ]
    return Decisions.of(each_named(flow, element, jobs))


BANK = Bank(voltage, multipliers=lambda core: 0 if core.method_is_dft else 2)
