"""A bank of frequency elements, which take turns where there is time."""

from collections.abc import Sequence
from typing import Any

from ....model.protection.kind import Slot
from ...arithmetic.timing import definite_time, lasted, latch
from ...flow import Flow, Wires, each_named, part
from ..bank import Bank, Decisions


@part
def frequency(flow: Flow, measured: Any, slots: Sequence[Slot]) -> Decisions:
    kind: Any = slots[0].kind
    meter, metered = measured.core.meter, measured.metered

    def element(flow: Flow, job: Wires) -> Wires:
        now, on, hold = job["frequency"], job["pickup"], job["dropout"]
        beyond, holding = (now > on, now >= hold) if kind.sense > 0 else (now < on, now <= hold)
        present = (job["size"] >= job["voltage"]).register("present")
        alive = job["armed"] & lasted(flow, present, meter.window)
        beyond, holding = alive & beyond.register("beyond"), alive & holding.register("holding")
        pickup = beyond | latch(flow, lasted(flow, beyond, meter.window), holding)
        running = (pickup & ~job["blocked"]).register("running")
        due = definite_time(flow, running, job["delay"]).register("due")
        return {"pickup": pickup, "trip": latch(flow, due & job["steady"], running)}

    shared = {name: metered[name] for name in ("frequency", "size", "steady")}
    shared["armed"] = flow.after(meter.warmup, metered["steady"].time)
    decided = each_named(flow, element, [shared | measured.settings_of(slot) for slot in slots])
    return Decisions.of(decided, frequency=metered["shown"])


BANK = Bank(frequency, folded_clocks=lambda core: 64, simulated_clocks=lambda core: 22)
