"""What the hardware of a kind of element declares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from ...model.protection.kind import Slot
from ..flow import Flow, Wire, Wires


@dataclass
class Decisions:
    """What a bank decides. Each slot has a pickup, and a trip with a bit for each place."""

    pickups: list[Wire]
    trips: list[Wire]
    #: A wire for each of the kind's own `results`.
    results: dict[str, Wire] = field(default_factory=dict)
    #: For each slot, a trip that needs no timer, and so comes sooner.
    early: list[Wire] = field(default_factory=list)

    @classmethod
    def of(cls, elements: Sequence[Wires], **results: Wire) -> Self:
        return cls([x["pickup"] for x in elements], [x["trip"] for x in elements], results)


@dataclass(frozen=True)
class Bank:
    """`datapath(flow, measured, slots)`, and what it costs. Each cost is a function of the core."""

    datapath: Callable[[Flow, Any, Sequence[Slot]], Decisions]
    #: The `clocks_per_sample` at which it is folded as far as is useful, and is simulated soonest.
    folded_clocks: Callable[[Any], int] = lambda core: 1
    simulated_clocks: Callable[[Any], int] = lambda core: 1
    #: About how many DSP blocks it takes when pipelined.
    multipliers: Callable[[Any], int] = lambda core: 0


class MeasuredWires:
    """The wires that a core's banks read. Each is a cached property, so it is built once."""

    def __init__(
        self, flow: Flow, core: Any, inputs: Sequence[Wire], setting: dict[str, Wire]
    ) -> None:
        self.flow, self.core, self.setting = flow, core, setting
        self.inputs = dict(zip(core.inputs, inputs, strict=True))
        self._low = flow.constant(0)

    def settings_of(self, slot: Slot) -> dict[str, Wire]:
        """The slot's own fields of the `settings` port, without its name; and if it is blocked."""
        prefix, blocked = f"{slot.name}_", self.inputs.get("blocked")
        own = {k.removeprefix(prefix): x for k, x in self.setting.items() if k.startswith(prefix)}
        bit = self._low if blocked is None else blocked[self.core.slot_numbers[slot.name]]
        return {name: x for name, x in own.items() if name != "alarm"} | {"blocked": bit}

    def unless_alarm(self, slot: Slot, trip: Wire) -> Wire:
        return trip & ~self.setting[f"{slot.name}_alarm"] if self.core.signalling else trip
