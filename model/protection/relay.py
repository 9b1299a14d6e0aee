"""The relay: an amplitude method, and the elements that act on each channel by itself."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..arithmetic.sliding_dft import SlidingDft
from ..estimators.dft import Dft
from ..estimators.rate_of_rise import RateOfRise
from ..fixed import Array, shift_right
from ..formulas import own_equations
from ..parameters import ParameterError
from ..spec import AMPLITUDE_LSB, FLAG, CycleSpec, Field
from .banks import Banks, Measurements, TripBit, option, room_for
from .channels import CHANNELS, CHANNELS_PER_SET, RESIDUAL_SHIFT, RESIDUALS
from .inrush import Restraint
from .kind import Element, Setting, Slot
from .kinds.overcurrent import OvercurrentKind
from .kinds.rate_of_rise import RateOfRiseKind
from .kinds.voltage import OvervoltageKind, UndervoltageKind

__all__ = ["Element", "Relay"]

_SUMS = {"currents": "sum_residual", "voltages": "sum_voltages"}


@dataclass(frozen=True, kw_only=True)
class Relay(Banks):
    """An amplitude method with overcurrent, rate-of-rise and voltage elements.

    Each channel's result has the method's outputs, and for each kind of element a bit for each
    that trips on it, in the order of `elements`. With room for rate-of-rise elements, it has the
    outputs of `rate-of-rise` too. No element acts on an amplitude that has not settled.

    Channels beyond the first set repeat its order.

    `elements`, `alarms` and the two sums are settings: the hardware is the same whatever they are.
    """

    meanings: ClassVar = {
        "sum_residual": "If high, IN is replaced by a quarter of IA + IB + IC",
        "sum_voltages": "If high, VN is replaced by a quarter of VA + VB + VC",
        "trip": "High while an element that is no alarm is tripped on this channel",
    }
    slot_meanings: ClassVar = {
        "": "Bit k is high while {element} is tripped on this channel",
        "watches": "A bit for each channel that {element} watches; bit 0 is IA. 0 turns it off",
    }
    setting_fields = (*Banks.setting_fields, "sum_residual", "sum_voltages")

    overcurrent_elements: int = room_for(OvercurrentKind(), 4, 16, least=1)
    rise_elements: int = room_for(RateOfRiseKind(), 1, 4)
    undervoltage_elements: int = room_for(UndervoltageKind(), 0, 4)
    overvoltage_elements: int = room_for(OvervoltageKind(), 0, 4)
    inrush_restraint: int = option("restraint by the second harmonic")
    timed_reset: int = option("the timed reset of a curve")
    us_curves: int = option("the curves U1 to U5")
    minimum_timer: int = option("the minimum_time of a curve")
    method: CycleSpec = field(default_factory=Dft)
    #: Replace channel 3 of each set with a quarter of the sum of channels 0 to 2.
    sum_residual: bool = True
    #: The same for channel 7, if there is room for an element that reads voltages.
    sum_voltages: bool = False

    def __post_init__(self) -> None:
        if "amplitude" not in self.method.results or list(self.method.inputs) != ["sample"]:
            raise ParameterError("a relay's method must give an amplitude from one channel")
        if {k for x in self.elements or () for k in x.watches} - set(range(CHANNELS_PER_SET)):
            raise ParameterError(f"an element watches channels from 0 to {CHANNELS_PER_SET - 1}")
        super().__post_init__()

    @property
    def samples_per_cycle(self) -> int:
        return round(self.method.samples_per_cycle)

    @property
    def cycle(self) -> dict[str, Any]:
        """The elements' timers keep time even where the method's cycle is fractional."""
        n = self.samples_per_cycle
        frequency = self.method.sample_rate / n
        return self.method.cycle | {"samples_per_cycle": n, "frequency": frequency}

    @cached_property
    def restraint(self) -> Restraint:
        return Restraint(SlidingDft(**self.cycle))

    @cached_property
    def differentiator(self) -> RateOfRise:
        return RateOfRise(**self.cycle)

    @cached_property
    def dft(self) -> Dft:
        return Dft(**self.cycle)

    @property
    def sums(self) -> dict[int, str]:
        """For each residual channel that can be a sum, the setting that makes it one."""
        groups = {group for kind in self.banks for group in kind.signals}
        return {RESIDUALS[group]: name for group, name in _SUMS.items() if group in groups}

    @property
    def method_is_dft(self) -> bool:
        """Then its amplitude serves whatever needs the fundamental."""
        return self.method == self.dft

    @property
    def inputs(self) -> dict[str, Field]:
        return self.method.inputs | self.blocking_input

    @property
    def results(self) -> dict[str, Field]:
        trips = {k.slot: Field(len(x), signed=False, unit="flag") for k, x in self.banks.items()}
        signals = {"trip": FLAG, "pickups": self.slot_flags} if self.signalling else {}
        return self.method.results | self.other_results | trips | signals

    @property
    def warmup(self) -> int:
        return self.method.warmup

    @property
    def runs_in_blocks(self) -> bool:
        return isinstance(self.method, Dft)

    def meaning(self, name: str) -> str:
        for part in (self.method, self.differentiator):
            if name in part.results:
                return part.meaning(name)
        return super().meaning(name)

    def worst_case(self) -> Array | None:
        return self.method.worst_case()

    def measure(self, *inputs: Array) -> "ChannelMeasurements":
        return ChannelMeasurements(self, inputs)

    def equations(self) -> list[str]:
        return [*own_equations(self.method), *super().equations()]

    def compute(self, sample: Array, *blocked: Array) -> dict[str, Array]:
        measured, names = self.measure(sample, *blocked), (kind.slot for kind in self.banks)
        results = {name: np.zeros(sample.shape, np.int64) for name in (*names, "trip", "pickups")}
        channel = np.arange(sample.shape[1]) % CHANNELS_PER_SET if sample.ndim > 1 else 0
        for slot, states in measured.states:
            trip, pickup = (states[x] & _mask(slot) >> channel for x in ("trip", "pickup"))
            results[slot.kind.slot] |= trip << slot.number
            results["trip"] |= trip * (slot.name not in self.alarms)
            results["pickups"] |= pickup << self.slot_numbers[slot.name]
        return results | measured.method | {x: getattr(measured, x) for x in self.other_results}

    ideal = compute

    def trip_bits(self, slot: Slot, *, unwatched: bool = False) -> list[TripBit]:
        shown = (k for k in range(CHANNELS_PER_SET) if unwatched or _mask(slot) >> k & 1)
        return [TripBit(CHANNELS[k][1], slot.kind.slot, k, slot.number) for k in shown]

    def by_place(self, slot: Slot, state: Array) -> dict[str, Array]:
        return {x.place: state[:, x.channel] for x in self.trip_bits(slot)}

    def unrounded_settings(self) -> Iterator[Setting]:
        yield from ((name, FLAG, getattr(self, name)) for name in self.sums.values())
        yield from super().unrounded_settings()

    def _slot_settings(self, slot: Slot) -> Iterable[Setting]:
        yield "watches", Field(CHANNELS_PER_SET, signed=False, unit="flag"), _mask(slot)
        yield from super()._slot_settings(slot)


def _mask(slot: Slot) -> int:
    return sum(1 << k for k in set(slot.element.watches)) if slot.element else 0


class ChannelMeasurements(Measurements):
    core: Relay

    def of(self, spec: CycleSpec) -> dict[str, Array]:
        """A method's results on every channel."""
        return dict((spec.compute if self.exact else spec.ideal)(self.sample))

    @cached_property
    def sample(self) -> Array:
        """The input, with the residuals summed."""
        sample = self.inputs[0].copy()
        for first, setting in self.core.sums.items():
            if getattr(self.core, setting) and sample.ndim > 1:
                for k in range(first, sample.shape[1], CHANNELS_PER_SET):
                    sample[:, k] = shift_right(sample[:, k - 3 : k].sum(axis=1), RESIDUAL_SHIFT)
        return sample

    @cached_property
    def method(self) -> dict[str, Array]:
        return self.of(self.core.method)

    @cached_property
    def fundamental(self) -> Array:
        """The full-cycle DFT's amplitude in half counts, whatever the method is."""
        size = (self.method if self.core.method_is_dft else self.of(self.core.dft))["amplitude"]
        return size if self.exact else size / AMPLITUDE_LSB

    @cached_property
    def free_of_restraint(self) -> Array:
        known = self.fundamental if self.core.method_is_dft else None
        return self.core.restraint.free(self.sample, known)

    @cached_property
    def _rise(self) -> dict[str, Array]:
        return self.of(self.core.differentiator)

    @property
    def rate(self) -> Array:
        return self._rise["rate"]

    @property
    def pickup(self) -> Array:
        """Of the method `rate-of-rise`, with its default level."""
        return self._rise["pickup"]
