"""What both of a relay's cores are: measurements, and a bank of slots for each kind of element."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..fixed import Array
from ..formulas import Formulas
from ..parameters import Parameter, ParameterError
from ..spec import FLAG, Field, Spec
from .keys import Values
from .kind import Element, Kind, Setting, Slot, States

_ALARM = {"alarm": "If high, {element} is an alarm, and takes no part in `trip` or `fast`"}


def room_for(kind: Kind, default: int, most: int, least: int = 0) -> Any:
    """The parameter that counts a kind's slots. This is the one place that lists the kind."""
    rule = {"low": least, "high": most, "meaning": f"room for {kind.name} elements", "room": kind}
    return field(default=default, metadata=rule)


def option(what: str) -> Any:
    """A parameter that makes room for something that costs logic."""
    rule = {"low": 0, "high": 1, "meaning": f"1 makes room for {what}", "room": True}
    return field(default=0, metadata=rule)


def options_for(kind: Kind, values: Values) -> dict[str, int]:
    return {name: 1 for name, needed in kind.options.items() if needed(values)}


class TripBit(NamedTuple):
    place: str
    output: str
    channel: int
    bit: int


class Measurements:
    """What a core's elements read. Each is a cached property, so it is made once, if needed."""

    def __init__(self, core: Any, inputs: Sequence[Array]) -> None:
        named = dict(zip(core.inputs, inputs, strict=False))
        self._blocked = np.asarray(named.pop("blocked", 0), np.int64)
        self.core, self.inputs = core, list(named.values())
        #: Whether this is the integer model, and not the float reference.
        self.exact = inputs[0].dtype.kind == "i"

    def blocked(self, slot: Slot) -> Array:
        return np.asarray(self._blocked >> self.core.slot_numbers[slot.name] & 1 > 0)

    @cached_property
    def setting(self) -> Mapping[str, float]:
        return {k: round(x) if self.exact else x for k, _, x in self.core.unrounded_settings()}

    def settings_of(self, slot: Slot) -> dict[str, float]:
        """The slot's own fields, without its name."""
        prefix = f"{slot.name}_"
        return {k.removeprefix(prefix): x for k, x in self.setting.items() if k.startswith(prefix)}

    @cached_property
    def states(self) -> list[tuple[Slot, States]]:
        """Of each slot that is in use."""
        found: list[tuple[Slot, States]] = []
        for kind, slots in self.core.banks.items():
            if used := [slot for slot in slots if slot.element]:
                found += zip(used, kind.compute(self.core, self, used), strict=True)
        return found


@dataclass(frozen=True, kw_only=True)
class Banks(Spec):
    meanings: ClassVar = {
        "blocked": "A bit for each element, in the order of the results. While it is high, that "
        "element does not trip, and its timer does not run",
        "pickups": "A bit for each element that has picked up, in the order of the results",
    }
    #: What the ports that every kind has mean. The empty name is that of the trip.
    slot_meanings: ClassVar[Mapping[str, str]]
    #: Its fields that are settings, besides its elements.
    setting_fields: ClassVar[tuple[str, ...]] = ("alarms", "blockers")

    signalling: int = option("alarms, and the results `trip` and `pickups`")
    blocking: int = option("the input `blocked`")
    #: The slots that take no part in `trip`.
    alarms: frozenset[str] = frozenset()
    #: Pairs of slots: one, and another whose pickup holds it. `Scheme` works that out.
    blockers: frozenset[tuple[str, str]] = frozenset()
    #: By default, a set for trying the core out.
    elements: tuple[Element, ...] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for element in self.given or ():
            if not self.holds(element):
                names = ", ".join(dict.fromkeys(x.spec_type.__name__ for x in self.kinds()))
                raise ParameterError(f"an element's spec is one of {names}, not {element.spec!r}")
        for name, needed in self.needs.items():
            if needed > (room := getattr(self, name)):
                raise ParameterError(f"the elements need {name}={needed}, but it is {room}")
        _ = self.setting_values

    @classmethod
    def room_rules(cls) -> dict[str, Parameter]:
        return {name: rule for name, rule in cls.parameters().items() if rule.room}

    @classmethod
    def kinds(cls) -> dict[Kind, str]:
        """Each kind that the core can hold, and the parameter that makes room for it."""
        return {x.room: name for name, x in cls.room_rules().items() if isinstance(x.room, Kind)}

    @classmethod
    def holds(cls, element: Element) -> bool:
        return any(kind.holds(element) for kind in cls.kinds())

    @property
    def room(self) -> dict[str, int]:
        return {name: getattr(self, name) for name in self.room_rules()}

    @property
    def needs(self) -> dict[str, int]:
        """The least room that holds its elements."""
        needs = dict.fromkeys(self.room_rules(), 0)
        needs["signalling"] = int(bool(self.alarms or self.blockers))
        needs["blocking"] = int(bool(self.blockers))
        for kind, name in self.kinds().items():
            for element in self._of_kind(kind):
                needs |= options_for(kind, element.values) | {name: needs[name] + 1}
        return needs

    @property
    def own_settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.setting_fields}

    @property
    def given(self) -> tuple[Element, ...] | None:
        return self.elements

    @property
    @abstractmethod
    def cycle(self) -> dict[str, Any]:
        """The parameters that its elements share with it."""

    @abstractmethod
    def measure(self, *inputs: Array) -> Measurements: ...

    @abstractmethod
    def trip_bits(self, slot: Slot, *, unwatched: bool = False) -> list[TripBit]:
        """Where the results show the slot's trip at each place."""

    @abstractmethod
    def by_place(self, slot: Slot, state: Array) -> dict[str, Array]:
        """One of a slot's states at each place, for a core that runs one set of channels."""

    def with_elements(self, elements: tuple[Element, ...] | None) -> Self:
        """The same hardware with other elements. With None, all its settings are the defaults."""
        usual = {x: getattr(type(self), x) for x in self.setting_fields if elements is None}
        return replace(self, elements=elements, **usual)

    def _of_kind(self, kind: Kind) -> list[Element]:
        if self.given is None:
            return kind.examples(self)[: getattr(self, self.kinds()[kind])]
        return [element for element in self.given if kind.holds(element)]

    @cached_property
    def banks(self) -> dict[Kind, list[Slot]]:
        """The slots of each kind that there is room for."""
        banks: dict[Kind, list[Slot]] = {}
        for kind, name in self.kinds().items():
            rules, elements = kind.spec_type.parameters(), iter(self._of_kind(kind))
            shared = {key: x for key, x in (self.cycle | self.room).items() if key in rules}
            for number in range(getattr(self, name)):
                element = next(elements, None)
                spec = replace(element.spec, **shared) if element else kind.spec_type(**shared)
                banks.setdefault(kind, []).append(Slot(kind, number, spec, element))
        return banks

    @property
    def slots(self) -> list[Slot]:
        return [slot for slots in self.banks.values() for slot in slots]

    @cached_property
    def slot_numbers(self) -> dict[str, int]:
        """Each slot's bit in `blocked` and in `pickups`."""
        return {slot.name: number for number, slot in enumerate(self.slots)}

    @property
    def slot_flags(self) -> Field:
        return Field(len(self.slots), signed=False, unit="flag")

    @property
    def blocking_input(self) -> dict[str, Field]:
        return {"blocked": self.slot_flags} if self.blocking else {}

    def _name(self, data: ArrayLike | Mapping[str, ArrayLike]) -> dict[str, Array]:
        """`blocked` may be left out."""
        return super()._name({"blocked": 0} | self._by_name(data))

    @property
    def other_results(self) -> dict[str, Field]:
        return {name: x for kind in self.banks for name, x in kind.results(self).items()}

    def meaning(self, name: str) -> str:
        for kind in self.banks:
            if port := re.fullmatch(rf"{kind.slot}(\d*)_?(\w*)", name):
                text = {**_ALARM, **self.slot_meanings, **kind.meanings}[port[2]]
                return text.format(element=f"{kind.name} element {port[1] or 'k'}")
        others = (kind.meanings[name] for kind in self.banks if name in kind.meanings)
        return super().meaning(name) or next(others, "")

    def equations(self) -> list[str]:
        return [line for kind in self.banks for line in kind.equations(self)]

    def setting_formulas(self) -> list[Formulas]:
        """Those of each kind. Any other setting is its own symbol, which its meaning defines."""
        found, left = [], dict(self.settings)
        for kind, slots in self.banks.items():
            own, common = kind.formulas(self), {**_ALARM, **self.slot_meanings}
            values = {name: own.values[name] for name, *_ in kind.shared_settings(self)}
            for name, *_ in self._slot_settings(slots[0]):
                values[f"{kind.slot}{{k}}_{name}"] = name if name in common else own.values[name]
            symbols = {name: x.format(element="the element") for name, x in common.items()}
            symbols |= own.symbols
            found.append(Formulas(values, symbols, own.table, f"Each {kind.name} element"))
            for name in (x.format(k=slot.number) for x in values for slot in slots):
                left.pop(name, None)
        if left:
            symbols = {name: self.meaning(name) for name in left}
            found.append(Formulas({name: name for name in left}, symbols, title="The whole core"))
        return found

    def unrounded_settings(self) -> Iterator[Setting]:
        for kind, slots in self.banks.items():
            yield from kind.shared_settings(self)
            for slot in slots:
                yield from ((f"{slot.name}_{k}", *x) for k, *x in self._slot_settings(slot))  # type: ignore[misc]

    def _slot_settings(self, slot: Slot) -> Iterable[Setting]:
        yield from slot.kind.settings(self, slot)
        if self.signalling:
            yield "alarm", FLAG, slot.name in self.alarms

    def _settings(self) -> Iterator[tuple[str, Field, int]]:
        return ((name, form, round(value)) for name, form, value in self.unrounded_settings())
