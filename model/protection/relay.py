"""The relay: an amplitude method, with overcurrent and rate-of-rise elements on its channels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from .. import blocks
from ..arithmetic.sliding_dft import SlidingDft
from ..arithmetic.timing import latch, samples_since
from ..estimators.dft import Dft
from ..estimators.rate_of_rise import RateOfRise
from ..fixed import Array, Floats, Ints, delayed
from ..parameters import ParameterError, parameter
from ..spec import AMPLITUDE_LSB, FLAG, CycleSpec, Field, Spec
from .channels import CHANNELS_PER_SET, CURRENTS, RESIDUAL
from .inrush import Restraint
from .overcurrent import Overcurrent

#: The residual channel carries the phases' sum over 2**RESIDUAL_SHIFT, which cannot overflow.
RESIDUAL_SHIFT = 2
_MASK = Field(CHANNELS_PER_SET, signed=False, unit="flag")
Kind = TypeVar("Kind", Overcurrent, RateOfRise)


@dataclass(frozen=True)
class Element:
    """An element's settings, and the channels of a set that it watches.

    Of a `RateOfRise`, only the `threshold` and `floor` count.
    """

    spec: Overcurrent | RateOfRise
    watches: tuple[int, ...] = CURRENTS
    #: Whether an overcurrent element is held through a transformer's inrush.
    restrained: bool = False

    @property
    def mask(self) -> int:
        return sum(1 << channel for channel in set(self.watches))


@dataclass(frozen=True, kw_only=True)
class Relay(Spec):
    """An amplitude method with overcurrent and rate-of-rise elements.

    Each channel's result has the method's outputs, those of `rate-of-rise`, and a bit of
    `overcurrent` and of `rise` for each element of that kind that trips on it, in the order of
    `elements`. No element acts on an amplitude that has not settled. A rate-of-rise element
    drops out a cycle after it last picked up.

    Channels beyond the first set repeat its order.

    `elements` and `sum_residual` are settings: the hardware is the same whatever they are.
    """

    meanings: ClassVar = {
        "overcurrent": "Bit k is high while overcurrent element k is tripped on this channel",
        "rise": "Bit k is high while rate-of-rise element k is tripped on this channel",
        "sum_residual": "If high, IN is replaced by a quarter of IA + IB + IC",
        "overcurrent{k}_watches": "A bit for each channel that overcurrent element {k} watches",
        "overcurrent{k}_restrained": "If high, overcurrent element {k} is held through inrush",
        "rise{k}_watches": "A bit for each channel that rate-of-rise element {k} watches",
        "rise{k}_level": "The size of `rate` above which it trips",
        "rise{k}_learnt": "If high, the rate must also pass twice its recent peak",
    }

    overcurrent_elements: int = parameter(4, 1, 16, "room for overcurrent elements")
    rise_elements: int = parameter(
        1, 0, 4, "room for rate-of-rise elements; 0 leaves its outputs out too"
    )
    inrush_restraint: int = parameter(0, 0, 1, "1 makes room for restraint by the second harmonic")
    timed_reset: int = parameter(0, 0, 1, "1 makes room for the timed reset of the IEEE curves")
    method: CycleSpec = field(default_factory=Dft)
    #: By default, a set for trying the relay out.
    elements: tuple[Element, ...] | None = None
    #: Replace channel 3 of each set with a quarter of the sum of channels 0 to 2.
    sum_residual: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if "amplitude" not in self.method.results or list(self.method.inputs) != ["sample"]:
            raise ParameterError("a relay's method must give an amplitude from one channel")
        if any(
            not 0 <= k < CHANNELS_PER_SET
            for element in self.elements or ()
            for k in element.watches
        ):
            raise ParameterError(f"an element watches channels from 0 to {CHANNELS_PER_SET - 1}")
        if any(self.restrained) and not self.inrush_restraint:
            raise ParameterError("an element is restrained, which needs inrush_restraint=1")
        if any(spec.unwinds for spec, _ in self.overcurrent) and not self.timed_reset:
            raise ParameterError("an element has a timed reset, which needs timed_reset=1")
        _ = self.rise

    @cached_property
    def restraint(self) -> Restraint:
        return Restraint(SlidingDft(**self._cycle))

    @property
    def method_is_dft(self) -> bool:
        """Then the restraint needs no fundamental of its own."""
        return self.method == Dft(**self._cycle)

    @cached_property
    def restrained(self) -> list[bool]:
        """For each overcurrent slot."""
        flags = [x.restrained for x in self.elements or () if isinstance(x.spec, Overcurrent)]
        if self.elements is None:
            flags = [bool(self.inrush_restraint)]
        return [*flags, *[False] * self.overcurrent_elements][: self.overcurrent_elements]

    @cached_property
    def differentiator(self) -> RateOfRise:
        return RateOfRise(**self._cycle)

    @cached_property
    def overcurrent(self) -> list[tuple[Overcurrent, int]]:
        """Each overcurrent slot's settings and mask of channels; a spare one watches none."""
        scale = self.method.full_scale
        example = [
            Element(Overcurrent(**self._cycle, pickup=scale / 3)),
            Element(Overcurrent(**self._cycle, pickup=scale / 8, delay=0.01)),
            Element(Overcurrent(**self._cycle, pickup=scale / 64, delay=0.005), (RESIDUAL,)),
            Element(
                Overcurrent(
                    **self._cycle, pickup=scale / 12, curve="iec-extremely-inverse", time_dial=0.01
                )
            ),
        ]
        slots = self._slots(Overcurrent, example, self.overcurrent_elements, "overcurrent_elements")
        return [(replace(spec, timed_reset=self.timed_reset), mask) for spec, mask in slots]

    @cached_property
    def rise(self) -> list[tuple[RateOfRise, int]]:
        example = [Element(self.differentiator)]
        return self._slots(RateOfRise, example, self.rise_elements, "rise_elements")

    @property
    def samples_per_cycle(self) -> int:
        return round(self.method.samples_per_cycle)

    @property
    def inputs(self) -> dict[str, Field]:
        return self.method.inputs

    @property
    def results(self) -> dict[str, Field]:
        counts = {"overcurrent": self.overcurrent_elements, "rise": self.rise_elements}
        trips = {name: Field(bits, signed=False, unit="flag") for name, bits in counts.items()}
        if not self.rise_elements:
            return self.method.results | {"overcurrent": trips["overcurrent"]}
        return self.method.results | self.differentiator.results | trips

    @property
    def warmup(self) -> int:
        return self.method.warmup

    @property
    def runs_in_blocks(self) -> bool:
        return isinstance(self.method, Dft)

    def meaning(self, name: str) -> str:
        if name in self.method.results:
            return self.method.meaning(name)
        if name in self.differentiator.results:
            return self.differentiator.meaning(name)
        return super().meaning(name) or self.overcurrent[0][0].meaning(name.partition("_")[2])

    def compute(self, sample: Ints) -> dict[str, Ints]:
        sample = self._with_residual(sample, lambda total: total >> RESIDUAL_SHIFT)
        results = {**self.method.compute(sample), **self.differentiator.compute(sample)}
        amplitude = self._usable(results["amplitude"], 1)
        timers = [spec.compute(amplitude) for spec, _ in self.overcurrent]
        trips = self._released(timers, sample, results["amplitude"])
        pickups = [spec.picks_up(results["rate"], spec.least_level) for spec, _ in self.rise]
        return results | self._flags(trips, pickups)

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        sample = self._with_residual(sample, lambda total: total / 2**RESIDUAL_SHIFT)
        results = {**self.method.ideal(sample), **self.differentiator.ideal(sample)}
        amplitude = self._usable(results["amplitude"], self.method.results["amplitude"].lsb)
        timers = [spec.ideal(amplitude) for spec, _ in self.overcurrent]
        trips = self._released(timers, sample, results["amplitude"] / AMPLITUDE_LSB)
        pickups = [spec.picks_up(results["rate"], spec.least_rate) for spec, _ in self.rise]
        return results | self._flags(trips, pickups)

    def overcurrent_states(self, sample: Ints) -> list[dict[str, Array]]:
        """For each slot, on every channel: its `pickup`, and whether it is `held` by inrush."""
        sample = self._with_residual(sample, lambda total: total >> RESIDUAL_SHIFT)
        amplitude = self.method.compute(sample)["amplitude"]
        timers = [spec.compute(self._usable(amplitude, 1)) for spec, _ in self.overcurrent]
        trips = self._released(timers, sample, amplitude)
        return [
            {"pickup": x["pickup"] > 0, "held": (x["trip"] > 0) & ~trip}
            for x, trip in zip(timers, trips, strict=True)
        ]

    def _released(
        self, timers: list[dict[str, Array]], sample: Array, amplitude: Array
    ) -> list[Array]:
        """Each slot's trip. Its timer runs through a restraint; once free, it stays so."""
        trips = [x["trip"] > 0 for x in timers]
        if any(self.restrained):
            free = self.restraint.free(sample, amplitude if self.method_is_dft else None)
            for k in np.flatnonzero(self.restrained):
                pickup = timers[k]["pickup"] > 0
                # The first sample of a pickup is judged by the set before, which knew nothing.
                trips[k] &= latch(pickup & delayed(pickup, 1) & free, pickup)
        return trips

    def worst_case(self) -> Ints | None:
        return self.method.worst_case()

    @property
    def _cycle(self) -> dict[str, Any]:
        """The elements' timers keep time even where the method's cycle is fractional."""
        n = self.samples_per_cycle
        return self.method.cycle | {
            "samples_per_cycle": n,
            "frequency": self.method.sample_rate / n,
        }

    def _slots(
        self, kind: type[Kind], example: list[Element], room: int, name: str
    ) -> list[tuple[Kind, int]]:
        given = example[:room] if self.elements is None else self.elements
        slots = [(e.spec, e.mask) for e in given if isinstance(e.spec, kind)]
        if len(slots) > room:
            raise ParameterError(f"there are {len(slots)} such elements, but {name} is {room}")
        slots += [(kind(**self._cycle), 0)] * (room - len(slots))
        return [(replace(spec, **self._cycle), mask) for spec, mask in slots]

    def _settings(self) -> Iterator[tuple[str, Field, int]]:
        yield "sum_residual", FLAG, int(self.sum_residual)
        for k, (element, mask) in enumerate(self.overcurrent):
            yield f"overcurrent{k}_watches", _MASK, mask
            if self.inrush_restraint:
                yield f"overcurrent{k}_restrained", FLAG, int(self.restrained[k])
            for name, value in element.setting_values.items():
                yield f"overcurrent{k}_{name}", element.settings[name], value
        rate = self.differentiator.results["rate"]
        for k, (rise, mask) in enumerate(self.rise):
            yield f"rise{k}_watches", _MASK, mask
            yield (
                f"rise{k}_level",
                replace(rate, bits=rate.bits - 1, signed=False),
                rise.least_level,
            )
            yield f"rise{k}_learnt", FLAG, int(rise.threshold is None)

    def _with_residual(self, sample: Array, scale: Callable[[Array], Array]) -> Array:
        if not self.sum_residual or sample.ndim < 2:
            return sample
        sample = sample.copy()
        for k in range(RESIDUAL, sample.shape[1], CHANNELS_PER_SET):
            sample[:, k] = scale(sample[:, k - RESIDUAL : k].sum(axis=1))
        return sample

    def _usable(self, amplitude: Array, lsb: float) -> Array:
        usable = np.minimum(amplitude, self.overcurrent[0][0].inputs["amplitude"].high * lsb)
        usable[blocks.first(self.warmup)] = 0
        return np.asarray(usable)

    def _flags(self, trips: list[Array], pickups: list[Array]) -> dict[str, Array]:
        for pickup in pickups:
            pickup[blocks.first(self.differentiator.warmup)] = False
        held = [samples_since(pickup) < self.samples_per_cycle for pickup in pickups]
        shape = trips[0].shape
        channel = np.arange(shape[1]) % CHANNELS_PER_SET if shape[1:] else 0

        def packed(flags: list[Array], masks: list[int]) -> Array:
            pairs = enumerate(zip(flags, masks, strict=True))
            return np.asarray(sum(((f > 0) & (mask >> channel)) << k for k, (f, mask) in pairs))

        return {
            "overcurrent": packed(trips, [mask for _, mask in self.overcurrent]),
            "rise": packed(held, [mask for _, mask in self.rise]),
        }
