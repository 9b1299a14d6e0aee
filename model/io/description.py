"""What a board says of itself. All is absolute, so no host needs the defaults of its release."""

import json
import zlib
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

from ..protection.scheme import Scheme
from .record import Ring

#: It stands before the deflated JSON. The JSON of the earlier protocols starts with `{`.
PROTOCOL = 3
_LONGEST_JSON = 1 << 20


class Fields(NamedTuple):
    """The name and the width of all that crosses the link, lowest bit first."""

    settings: dict[str, int]
    #: Of each core. A signed field has a negative width.
    results: list[dict[str, int]]
    #: The bits that a record has for each set, after the fixed ones.
    states: list[str]

    @classmethod
    def of(cls, scheme: Scheme) -> Self:
        slots = [slot.name for slot in scheme.slots]
        pickups = [f"{name}_pickup" for name in slots] * scheme.room["signalling"]
        outputs = [core.outputs.items() for core in scheme.cores]
        return cls(
            {name: x.bits for core in scheme.cores for name, x in core.settings.items()}
            | dict.fromkeys(scheme.blocker_masks, len(slots)),
            [{name: -x.bits if x.signed else x.bits for name, x in each} for each in outputs],
            [*slots, *scheme.warnings, *pickups],
        )


class Limits(NamedTuple):
    """What decides the defaults of a board's builds. A host needs it only to advise a new one."""

    luts: int
    dsps: int
    #: Each is 0 or 1, as in `Device` and `Board`.
    folded: int
    distance: int


@dataclass(frozen=True, kw_only=True)
class Description:
    board: str
    clock_hz: int
    source: str
    method: str
    #: All of the method's, and the room for each kind and option that has any.
    parameters: dict[str, Any]
    room: dict[str, int]
    clocks_per_sample: int
    #: From a sample of IA to its pin, for an element with no timer.
    trip_clocks: int
    revisions: dict[str, int]
    ring: Ring | None
    page_bytes: int
    fields: Fields
    #: The boards that every host knows leave it out.
    limits: Limits | None = None
    #: The bytes that answer IDENTIFY.
    packed: bytes = field(default=b"", compare=False, repr=False)

    def __post_init__(self) -> None:
        if not self.packed:
            facts = {name: x for name, x in asdict(self).items() if name != "packed"}
            if not self.limits:
                del facts["limits"]
            text = json.dumps(facts, separators=(",", ":")).encode()
            object.__setattr__(self, "packed", bytes([PROTOCOL]) + zlib.compress(text, 9, -15))

    @classmethod
    def of(cls, packed: bytes) -> Self:
        """A key that a later release adds is passed over."""
        if packed[0] != PROTOCOL:
            raise ValueError(f"it runs link protocol {packed[0]}")
        facts = json.loads(zlib.decompressobj(-15).decompress(packed[1:], _LONGEST_JSON))
        facts |= {"ring": facts["ring"] and Ring(**facts["ring"]), "packed": packed}
        facts["fields"] = Fields(*facts["fields"])
        limits = facts.get("limits")
        facts["limits"] = limits and Limits(*map(int, limits[: len(Limits._fields)]))
        return cls(**{name: facts[name] for name in cls.__dataclass_fields__})
