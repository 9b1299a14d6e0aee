"""A whole relay in counts: its two cores, and the room that they have."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..arithmetic.timing import after
from ..fixed import Array, delayed
from ..parameters import ParameterError
from ..spec import CycleSpec
from .banks import Banks
from .kind import Element, Slot
from .polyphase import Polyphase
from .relay import Relay

#: The parameters of both cores that make room, and the one that counts each kind's slots.
ROOM = Relay.room_rules() | Polyphase.room_rules()
SLOT_COUNTS = Relay.kinds() | Polyphase.kinds()
KINDS = {kind.name: kind for kind in SLOT_COUNTS}
DEFAULT_ROOM: dict[str, int] = {name: rule.default for name, rule in ROOM.items()}
LEAST_ROOM = {name: int(rule.low) for name, rule in ROOM.items()}

#: What every board has room for. Those of link protocols 1 and 2 have not.
BOARD_ROOM = {"signalling": 1, "either_rotation": 1}


def room_for_all(*rooms: Mapping[str, int]) -> dict[str, int]:
    return {name: max(room.get(name, 0) for room in (LEAST_ROOM, *rooms)) for name in ROOM}


@dataclass(frozen=True)
class Scheme:
    relay: Relay
    polyphase: Polyphase | None = None

    def __post_init__(self) -> None:
        in_use = {slot.name for slot in self.slots if slot.element}
        if unknown := {name for pair in self.blockers for name in pair} - in_use:
            raise ParameterError(f"blockers has {min(unknown)}, but no element is in that slot")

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
            held = [x for x in elements or () if core.holds(x)]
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
    def blockers(self) -> frozenset[tuple[str, str]]:
        return frozenset().union(*(core.blockers for core in self.cores))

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
        room, used = self.room, (slot.kind for slot in self.slots)
        kinds = {x.name: x.revision - (room.get(x.revised_option) == 0) for x in used}
        return {"method": self.relay.method.revision} | kinds

    @property
    def blocker_masks(self) -> dict[str, int]:
        """A board's own settings: for each slot, a bit for each slot that holds it."""
        names = [slot.name for slot in self.slots] if self.room["blocking"] else []
        return {
            f"{name}_blockers": sum(((name, x) in self.blockers) << k for k, x in enumerate(names))
            for name in names
        }

    @property
    def setting_values(self) -> dict[str, int]:
        values = {name: x for core in self.cores for name, x in core.setting_values.items()}
        return values | self.blocker_masks

    def with_room(self, room: Mapping[str, int]) -> Self:
        """The same elements, in the hardware that has `room`."""
        elements = [replace(x.element, spec=x.spec) for x in self.slots if x.element]
        settings = {name: x for core in self.cores for name, x in core.own_settings.items()}
        settings |= {"alarms": frozenset().union(*(core.alarms for core in self.cores))}
        return self.of(self.relay.method, room, elements, **settings | {"blockers": self.blockers})

    def inputs(self, counts: Array) -> list[dict[str, Array]]:
        """Each core's input, from counts of the shape `(samples, 8)`."""
        if not self.blockers:
            return self._samples(counts)
        pickups, holding = self.earlier_pickups(counts)
        words = [np.zeros((len(counts), 1), np.int64) for _ in self.cores]
        for core, word in zip(self.cores, words, strict=True):
            for name, blocker in (x for x in self.blockers if x[0] in core.slot_numbers):
                # Waiting for its own pickup gives a blocker that picks up with it the time to act.
                word[:, 0] |= (holding[blocker] | ~pickups[name]) << core.slot_numbers[name]
        return [x | {"blocked": word} for x, word in zip(self._samples(counts), words, strict=True)]

    def earlier_pickups(self, counts: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        """For each slot at each set: whether it had picked up in the set before, and whether it
        holds the elements that it blocks. It holds them too while it cannot pick up yet."""
        pickups, holding = {}, {}
        for core, inputs in zip(self.cores, self._samples(counts), strict=True):
            word = delayed(np.bitwise_or.reduce(core.exact(inputs)["pickups"], axis=1), 1)
            for number, slot in enumerate(core.slots):
                pickups[slot.name] = word >> number & 1 > 0
                holding[slot.name] = pickups[slot.name] | ~after(slot.kind.warmup(core) + 1, word)
        return pickups, holding

    def _samples(self, counts: Array) -> list[dict[str, Array]]:
        positions = self.polyphase.positions if self.polyphase else {}
        phases = {name: counts[:, [k]] for name, k in positions.items()}
        return [{"sample": counts}, phases][: len(self.cores)]
