"""The core of the elements that act on a whole set of samples."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..arithmetic.sliding_dft import SlidingDft
from ..estimators.tracking import Tracking
from ..fixed import Array, shift_right
from ..parameters import ParameterError, parameter
from ..spec import AMPLITUDE_LSB, FLAG, CycleSpec, Field
from . import direction
from .banks import Banks, Measurements, TripBit, option, room_for
from .channels import POLYPHASE_INPUTS, RESIDUAL
from .frequency import FrequencyMeter, Metered
from .kind import Element, Setting, Slot
from .kinds.directional import DirectionalKind, EarthKind, NegativeKind, UnbalanceKind
from .kinds.distance import DistanceKind
from .kinds.frequency import OverfrequencyKind, UnderfrequencyKind
from .line import Line, Measured
from .sequence import Components, components
from .supervision import Conditions, conditions
from .zone import Zone


@dataclass(frozen=True, kw_only=True)
class Polyphase(CycleSpec, Banks):
    """Mho distance zones on all six loops, frequency elements, and directional overcurrent.

    It holds every element that needs the three phases together. Each element has a result, with a
    bit for each of its loops. `zones`, `elements`, `alarms`, `minimum_voltage` and `acb` are
    settings.
    """

    meanings: ClassVar = {
        name: f"A sample of phase {name[1].upper()}'s "
        + ("current, positive into the line" if name[0] == "i" else "voltage to ground")
        for name in POLYPHASE_INPUTS
    } | {
        "residual": "A sample of a residual current that has its own transformer",
        "acb": "High if the phases peak in the order A, C, B",
        "trip": "From bit 0, high while an element that is no alarm trips A, B, C and any N",
    }
    slot_meanings: ClassVar = {"": "High while {element} is tripped"}
    setting_fields = (*Banks.setting_fields, "minimum_voltage", "acb")

    zone_elements: int = room_for(DistanceKind(), 3, 8)
    underfrequency_elements: int = room_for(UnderfrequencyKind(), 0, 8)
    overfrequency_elements: int = room_for(OverfrequencyKind(), 0, 4)
    directional_elements: int = room_for(DirectionalKind(), 0, 4)
    earth_elements: int = room_for(EarthKind(), 0, 4)
    negative_elements: int = room_for(NegativeKind(), 0, 4)
    unbalance_elements: int = room_for(UnbalanceKind(), 0, 4)
    residual_input: int = option("a directional element on a measured residual")
    timed_reset: int = option("the timed reset of a curve")
    us_curves: int = option("the curves U1 to U5")
    minimum_timer: int = option("the minimum_time of a curve")
    either_rotation: int = option("the phase rotation ACB")
    zone_options: int = option("high_speed, the two kinds of blocking, and close_onto_fault")
    quadrilaterals: int = option("quadrilateral zones")
    load_blinders: int = option("the zones' load blinders")
    minimum_voltage: float | None = parameter(
        None, 1, 2**23, "least peak polarising voltage, in counts; by default 1/20 of full scale"
    )
    #: The distance elements. With neither these nor `elements`, a set for trying the core out.
    zones: tuple[Zone, ...] | None = None
    #: Whether the phases peak in the order A, C, B.
    acb: bool = False
    #: It has no effect, and is accepted because programs give it.
    corrected: bool = field(default=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        if zones := [x.spec for x in self.elements or () if isinstance(x.spec, Zone)]:
            others = tuple(x for x in self.elements or () if not isinstance(x.spec, Zone))
            object.__setattr__(self, "zones", (*(self.zones or ()), *zones))
            object.__setattr__(self, "elements", others)
        super().__post_init__()
        if not self.banks:
            raise ParameterError(f"one of {', '.join(self.kinds().values())} must be 1 or more")

    @property
    def needs(self) -> dict[str, int]:
        return super().needs | {"either_rotation": int(self.acb)}

    @property
    def given(self) -> tuple[Element, ...] | None:
        if self.zones is None:
            return self.elements
        return (*map(Element, self.zones), *(self.elements or ()))

    def with_elements(self, elements: tuple[Element, ...] | None) -> Self:
        return Banks.with_elements(replace(self, zones=None, elements=()), elements)

    @cached_property
    def line(self) -> Line:
        return Line(SlidingDft(**self.cycle))

    @cached_property
    def meter(self) -> FrequencyMeter:
        return FrequencyMeter(Tracking(**self.cycle))

    @property
    def positions(self) -> dict[str, int]:
        """Where each of its samples stands in a set."""
        return POLYPHASE_INPUTS | ({"residual": RESIDUAL} if self.residual_input else {})

    @property
    def pins(self) -> str:
        """The bits of `trip`."""
        return "ABC" + "N" * any("N" in kind.places for kind in self.banks)

    @property
    def inputs(self) -> dict[str, Field]:
        return dict.fromkeys(self.positions, Field(self.sample_bits)) | self.blocking_input

    @property
    def results(self) -> dict[str, Field]:
        trips = {x.name: Field(len(x.kind.places), signed=False, unit="flag") for x in self.slots}
        pins = Field(len(self.pins), signed=False, unit="flag")
        signals = {"trip": pins, "pickups": self.slot_flags}
        return trips | self.other_results | (signals if self.signalling else {})

    @property
    def warnings(self) -> list[str]:
        """The results that say that the relay is not healthy."""
        return [name for name, form in self.other_results.items() if form == FLAG]

    @property
    def warmup(self) -> int:
        return 2 * self.samples_per_cycle

    @property
    def runs_in_blocks(self) -> bool:
        return True

    def measure(self, *inputs: Array) -> "SetMeasurements":
        return SetMeasurements(self, inputs)

    def equations(self) -> list[str]:
        return Banks.equations(self)

    def compute(self, *samples: Array) -> dict[str, Array]:
        measured = self.measure(*samples)
        names = (*self.slot_numbers, "trip", "pickups")
        results = {name: np.zeros(samples[0].shape, np.int64) for name in names}
        for slot, states in measured.states:
            results["pickups"] |= states["pickup"].any(axis=0) << self.slot_numbers[slot.name]
            for bit, (place, trip) in enumerate(zip(slot.kind.places, states["trip"], strict=True)):
                results[slot.name] |= trip << bit
                pins = sum(1 << pin for pin, phase in enumerate(self.pins) if phase in place)
                results["trip"] |= trip * pins * (slot.name not in self.alarms)
        return results | {name: getattr(measured, name) for name in self.other_results}

    ideal = compute

    def trip_bits(self, slot: Slot, *, unwatched: bool = False) -> list[TripBit]:
        return [TripBit(place, slot.name, 0, bit) for bit, place in enumerate(slot.kind.places)]

    def by_place(self, slot: Slot, state: Array) -> dict[str, Array]:
        return dict(zip(slot.kind.places, state[..., 0], strict=True))

    def unrounded_settings(self) -> Iterator[Setting]:
        yield from super().unrounded_settings()
        if self.either_rotation:
            yield "acb", FLAG, self.acb


class SetMeasurements(Measurements):
    core: Polyphase

    @cached_property
    def line(self) -> Measured:
        return self.core.line.measure(self.inputs[:6], acb=self.core.acb)

    @cached_property
    def current_components(self) -> Components:
        return components(self.line.currents, acb=self.core.acb)

    @cached_property
    def slope_components(self) -> Components:
        """They are `j` times those of the currents, but an offset hardly moves them."""
        return components(self.line.slopes, acb=self.core.acb)

    @cached_property
    def voltage_sizes(self) -> list[Array]:
        """Of the components, roughly."""
        return [direction.rough_size(x) for x in self.line.voltage_components]

    @cached_property
    def negative_current(self) -> Array:
        size = direction.length(self.core.line, self.current_components.negative)
        return shift_right(size * direction.FOUR_THIRDS, direction.ANGLE_SHIFT)

    @cached_property
    def residual(self) -> Array:
        """The phasor of the input of that name."""
        phasor, x = self.core.line.phasor, self.inputs[6]
        if self.exact:
            return np.array([*phasor.compute(x).values()])
        return np.array([*phasor.ideal(x).values()]) / AMPLITUDE_LSB

    @cached_property
    def unbalance(self) -> direction.Unbalance:
        return direction.unbalance(self)

    @cached_property
    def polarising_lost(self) -> Array:
        return direction.voltage_lost(self)

    @cached_property
    def metered(self) -> Metered:
        return self.core.meter.measure(*self.inputs[3:6])

    @cached_property
    def frequency(self) -> Array:
        shown = self.core.meter.shown(self.metered)
        return shown if self.exact else shown * self.core.meter.result.lsb

    @cached_property
    def line_state(self) -> Conditions:
        limits = self.setting["minimum_voltage"], self.setting["quiet_current"]
        return conditions(self.core.samples_per_cycle, self.line, *limits)

    @cached_property
    def voltage_lost(self) -> Array:
        """Only if some zone is held by that."""
        if any(x for name, x in self.setting.items() if name.endswith("_lost")):
            return self.line_state.voltage_lost * 1
        return np.zeros(self.inputs[0].shape, np.int64)
