"""The core of the elements that act on a whole set of samples."""

from functools import cached_property

from ...model.protection.channels import POLYPHASE_INPUTS
from ...model.protection.direction import ANGLE_SHIFT, FOUR_THIRDS
from ...model.protection.polyphase import Polyphase
from ..arithmetic.cordic import cordic
from ..arithmetic.sliding_dft import sliding_dft
from ..core import Core
from ..flow import Flow, Wire, join, multiply
from . import direction
from .bank import MeasuredWires
from .frequency import meter_frequency
from .kinds import BANKS
from .line import LineWires, measure_line
from .sequence import ComponentWires, components


def polyphase(flow: Flow, spec: Polyphase, *inputs: Wire, **setting: Wire) -> dict[str, Wire]:
    measured = SetWires(flow, spec, inputs, setting)
    results, pickups = dict[str, Wire](), list[Wire]()
    for kind, slots in spec.banks.items():
        bank = BANKS[kind.name].datapath(flow, measured, slots)
        results |= bank.results | {x.name: trip for x, trip in zip(slots, bank.trips, strict=True)}
        pickups += bank.pickups
    if spec.signalling:
        bits = [
            (x.place, measured.unless_alarm(slot, results[x.output][x.bit]))
            for slot in spec.slots
            for x in spec.trip_bits(slot)
        ]
        pins = (join(*(bit for place, bit in bits if phase in place)).any() for phase in spec.pins)
        results |= {"trip": join(*pins), "pickups": join(*pickups)}
    return results


class SetWires(MeasuredWires):
    @cached_property
    def line(self) -> LineWires:
        samples = [self.inputs[name] for name in POLYPHASE_INPUTS]
        return measure_line(self.flow, self.core, samples, self.setting.get("acb"))

    @cached_property
    def current_components(self) -> ComponentWires:
        return components(self.flow, self.line.currents, self.setting.get("acb"))

    @cached_property
    def slope_components(self) -> ComponentWires:
        return components(self.flow, self.line.slopes, self.setting.get("acb"))

    @cached_property
    def voltage_sizes(self) -> list[Wire]:
        return [direction.rough_size(x) for x in self.line.voltage_components]

    @cached_property
    def negative_current(self) -> Wire:
        polar = cordic(self.flow, self.core.line.cordic, *self.current_components.negative)
        return multiply(self.flow, polar["magnitude"], FOUR_THIRDS) >> ANGLE_SHIFT

    @cached_property
    def residual(self) -> tuple[Wire, ...]:
        """The real part, the imaginary part and the size of the input of that name."""
        phasor = sliding_dft(self.flow, self.core.line.phasor, self.inputs["residual"]).values()
        return *phasor, cordic(self.flow, self.core.line.cordic, *phasor)["magnitude"]

    @cached_property
    def unbalance(self) -> dict[str, Wire]:
        return direction.unbalance(self.flow, self)

    @cached_property
    def polarising_lost(self) -> Wire:
        return direction.voltage_lost(self.flow, self)

    @cached_property
    def metered(self) -> dict[str, Wire]:
        return meter_frequency(self.flow, self.core.meter, *(self.inputs[f"v{x}"] for x in "abc"))


class PolyphaseCore(Core[Polyphase]):
    """Its input is a set of six samples, on which the channels, loops and zones take turns."""

    datapath = polyphase
    default_clocks = 288

    @classmethod
    def least_clocks(cls, spec: Polyphase) -> int:
        """The high-speed fit must be ready for the next set."""
        return 24 if spec.zone_options else 1

    @classmethod
    def folded_clocks(cls, spec: Polyphase) -> int:
        return max(BANKS[kind.name].folded_clocks(spec) for kind in spec.banks)

    @classmethod
    def simulated_clocks(cls, spec: Polyphase) -> int:
        return max(BANKS[kind.name].simulated_clocks(spec) for kind in spec.banks)
