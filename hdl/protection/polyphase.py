"""The core of the elements that act on a whole set of samples."""

from collections.abc import Sequence
from functools import cached_property

from ...model.protection.polyphase import Polyphase
from ..core import Core
from ..flow import Flow, Wire
from .bank import Measurements
from .kinds import BANKS
from .line import LineWires, measure_line


def polyphase(flow: Flow, spec: Polyphase, *samples: Wire, **setting: Wire) -> dict[str, Wire]:
    measured = SetMeasurements(flow, spec, samples, setting)
    results: dict[str, Wire] = {}
    for kind, slots in spec.banks.items():
        bank = BANKS[kind.name].datapath(flow, measured, slots)
        results |= bank.results | {x.name: trip for x, trip in zip(slots, bank.trips, strict=True)}
    return results


class SetMeasurements(Measurements):
    def __init__(
        self, flow: Flow, core: Polyphase, samples: Sequence[Wire], setting: dict[str, Wire]
    ) -> None:
        super().__init__(flow, core, setting)
        self.samples = samples

    @cached_property
    def line(self) -> LineWires:
        return measure_line(self.flow, self.core, self.samples)


class PolyphaseCore(Core[Polyphase]):
    """Its input is a set of six samples, on which the channels, loops and zones take turns."""

    datapath = polyphase
    default_clocks = 288

    @classmethod
    def folded_clocks(cls, spec: Polyphase) -> int:
        return max(BANKS[kind.name].folded_clocks(spec) for kind in spec.banks)

    @classmethod
    def simulated_clocks(cls, spec: Polyphase) -> int:
        return max(BANKS[kind.name].simulated_clocks(spec) for kind in spec.banks)
