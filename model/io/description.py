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
#: Deflate's preset dictionary, which keeps a description within one block RAM of an iCE40. It is
#: part of the protocol: no byte of it may change.
_USUAL_WORDS = (
    b'"undervoltage_elements":"overvoltage_elements":"underfrequency_elements":"blocking":'
    b'"rise_elements":"inrush_restraint":1,"timed_reset":1,"zone_elements":"zone_options":1,'
    b'"minimum_voltage":18,"quiet_current":18,"zone0_r":24,"zone0_x":24,"zone0_r0":27,'
    b'"zone0_x0":27,"zone0_current":18,"zone0_delay":20,"zone0_fast":1,"zone0_swing":1,'
    b'"zone0_lost":1,"zone0_closing":1,"zone0_alarm":1,"acb":1},"voltage_lost":1,"distance":'
    b'{"board":"icebreaker","clock_hz":24000000,"source":"adc","method":"dft","parameters":'
    b'{"samples_per_cycle":24,"frequency":50.0,"sample_bits":16},"room":{"signalling":1,'
    b'"overcurrent_elements":"either_rotation":1},"clocks_per_sample":"polyphase":"sequenced",'
    b'"folded","trip_clocks":"revisions":{"method":1,"overcurrent":"ring":null,{"sets":'
    b'"sets_after":"state_bits":"bank_words":16384},"page_bytes":512,"fields":[{"sum_residual":1,'
    b'"overcurrent0_watches":8,"overcurrent0_restrained":1,"overcurrent0_pickup":18,'
    b'"overcurrent0_dropout":18,"overcurrent0_inverse":27,"overcurrent0_row":8,'
    b'"overcurrent0_limit":29,"overcurrent0_unwind":2,"overcurrent0_alarm":1,'
    b'[{"amplitude":18,"phase":-16,"trip":1,"pickups":"settled":1}],"limits":['
)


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
    #: The form of that core.
    polyphase: str = "folded"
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
            deflater = zlib.compressobj(9, wbits=-15, zdict=_USUAL_WORDS)
            packed = bytes([PROTOCOL]) + deflater.compress(text) + deflater.flush()
            object.__setattr__(self, "packed", packed)

    @classmethod
    def of(cls, packed: bytes) -> Self:
        """A key that a later release adds is passed over."""
        if packed[0] != PROTOCOL:
            raise ValueError(f"it runs link protocol {packed[0]}")
        text = zlib.decompressobj(-15, _USUAL_WORDS).decompress(packed[1:], _LONGEST_JSON)
        facts = {"polyphase": cls.polyphase} | json.loads(text)
        facts |= {"ring": facts["ring"] and Ring(**facts["ring"]), "packed": packed}
        facts["fields"] = Fields(*facts["fields"])
        limits = facts.get("limits")
        facts["limits"] = limits and Limits(*map(int, limits[: len(Limits._fields)]))
        return cls(**{name: facts[name] for name in cls.__dataclass_fields__})
