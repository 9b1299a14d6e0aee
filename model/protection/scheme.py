"""A whole relay in counts: its two cores, and the room that they have."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from ..fixed import Array
from ..spec import CycleSpec
from .banks import Banks
from .channels import POLYPHASE_INPUTS
from .kind import Element, Slot
from .polyphase import Polyphase
from .relay import Relay

#: The parameters of both cores that make room, and the one that counts each kind's slots.
ROOM = Relay.room_rules() | Polyphase.room_rules()
SLOT_COUNTS = Relay.kinds() | Polyphase.kinds()
KINDS = {kind.name: kind for kind in SLOT_COUNTS}
DEFAULT_ROOM: dict[str, int] = {name: rule.default for name, rule in ROOM.items()}
LEAST_ROOM = {name: int(rule.low) for name, rule in ROOM.items()}


def room_for_all(*rooms: Mapping[str, int]) -> dict[str, int]:
    return {name: max(room.get(name, 0) for room in (LEAST_ROOM, *rooms)) for name in ROOM}


@dataclass(frozen=True)
class Scheme:
    relay: Relay
    polyphase: Polyphase | None = None

    @classmethod
    def of(
        cls,
        method: CycleSpec,
        room: Mapping[str, int],
        elements: Iterable[Element] | None = None,
        **settings: Any,
    ) -> Self:
        """Each element and each setting goes to the core that takes it."""
        given = settings | room_for_all(room)

        def own(core: type[Banks]) -> dict[str, Any]:
            types = tuple(kind.spec_type for kind in core.kinds())
            held = [x for x in elements or () if isinstance(x.spec, types)]
            fields = {name: x for name, x in given.items() if name in core.__dataclass_fields__}
            return fields | {"elements": None if elements is None else tuple(held)}

        relay = Relay(method=method, **own(Relay))
        if any(given[name] for name in Polyphase.kinds().values()):
            return cls(relay, Polyphase(**relay.cycle, **own(Polyphase)))
        return cls(relay)

    @property
    def cores(self) -> list[Banks]:
        return [self.relay, *([self.polyphase] if self.polyphase else [])]

    @property
    def slots(self) -> list[Slot]:
        return [slot for core in self.cores for slot in core.slots]

    @property
    def warnings(self) -> list[str]:
        return self.polyphase.warnings if self.polyphase else []

    @property
    def room(self) -> dict[str, int]:
        return room_for_all(*(core.room for core in self.cores))

    @property
    def needs(self) -> dict[str, int]:
        """The least room that holds its elements."""
        return room_for_all(*(core.needs for core in self.cores))

    @property
    def revisions(self) -> dict[str, int]:
        """Of the behaviour of its method, and of each kind that it has room for."""
        kinds = {slot.kind.name: slot.kind.revision for slot in self.slots}
        return {"method": self.relay.method.revision} | kinds

    @property
    def setting_values(self) -> dict[str, int]:
        return {name: x for core in self.cores for name, x in core.setting_values.items()}

    def with_room(self, room: Mapping[str, int]) -> Self:
        """The same elements, in the hardware that has `room`."""
        elements = [replace(x.element, spec=x.spec) for x in self.slots if x.element]
        settings = {name: x for core in self.cores for name, x in core.own_settings.items()}
        return self.of(self.relay.method, room, elements, **settings)

    def inputs(self, counts: Array) -> list[dict[str, Array]]:
        """Each core's input, from counts of the shape `(samples, 8)`."""
        phases = {name: counts[:, [k]] for name, k in POLYPHASE_INPUTS.items()}
        return [{"sample": counts}, phases][: len(self.cores)]
