"""What the hardware of a kind of element declares."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...model.protection.kind import Slot
from ..flow import Flow, Wire


@dataclass
class Decisions:
    """What a bank decides. Each of `trips` is a slot's, with a bit for each place."""

    trips: list[Wire]
    #: A wire for each of the kind's own `results`.
    results: dict[str, Wire] = field(default_factory=dict)
    #: For each slot, a trip that needs no timer, and so comes sooner.
    early: list[Wire] = field(default_factory=list)


@dataclass(frozen=True)
class Bank:
    """`datapath(flow, measured, slots)`, and what it costs. Each cost is a function of the core."""

    datapath: Callable[[Flow, Any, Sequence[Slot]], Decisions]
    #: The `clocks_per_sample` at which it is folded as far as is useful, and is simulated soonest.
    folded_clocks: Callable[[Any], int] = lambda core: 1
    simulated_clocks: Callable[[Any], int] = lambda core: 1
    #: About how many DSP blocks it takes when pipelined.
    multipliers: Callable[[Any], int] = lambda core: 0


class Measurements:
    """The wires that a core's banks read. Each is a cached property, so it is built once."""

    def __init__(self, flow: Flow, core: Any, setting: dict[str, Wire]) -> None:
        self.flow, self.core, self.setting = flow, core, setting

    def settings_of(self, slot: Slot) -> dict[str, Wire]:
        """The slot's own fields of the `settings` port, without its name."""
        own = f"{slot.name}_"
        return {k.removeprefix(own): x for k, x in self.setting.items() if k.startswith(own)}
