"""Why a stream's samples were not used, and the page on which a board says so."""

import struct
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple, Self

#: IEC 61850 allows an svID so many characters.
LONGEST_NAME = 129
#: The page has the destination, the APPID and the svID. From `WORDS_AT` it has words of 4 bytes:
#: the state, and then a count for each cause, which stops at `COUNT_BITS`.
NAME_AT, WORDS_AT, COUNT_BITS = 8, 256, 24
_STATE = struct.Struct("<BBBB")


class Cause(IntEnum):
    OTHER_STREAM = 0
    SIMULATION = 1
    FORMAT = 2
    FRAME_CHECK = 3
    CONF_REV = 4
    RATE = 5
    QUALITY = 6
    LOSS = 7
    STEP = 8
    SILENCE = 9
    OVERRUN = 10
    LINK = 11


#: For each cause, its name and what is counted.
WORDS = {
    Cause.OTHER_STREAM: ("another stream", "frames with another svID, APPID or destination"),
    Cause.SIMULATION: ("wrong simulation flag", "frames of this stream with the other flag"),
    Cause.FORMAT: ("wrong format", "frames that are not one or two ASDUs of 9-2LE"),
    Cause.FRAME_CHECK: ("bad frame check", "frames whose FCS failed"),
    Cause.CONF_REV: ("wrong confRev", "samples whose confRev is not sv_conf_rev"),
    Cause.RATE: ("wrong rate", "samples that did not come at the relay's rate"),
    Cause.QUALITY: ("bad quality", "samples with a channel whose quality is not good"),
    Cause.LOSS: ("loss", "steps forward in smpCnt"),
    Cause.STEP: ("step back", "steps back in smpCnt"),
    Cause.SILENCE: ("stream lost", "silences longer than the wait"),
    Cause.OVERRUN: ("overrun", "samples that came faster than a core could take them"),
    Cause.LINK: ("no link", "losses of the link"),
}


class Stream(NamedTuple):
    """What tells one stream from another."""

    address: bytes
    app_id: int
    sv_id: bytes

    @property
    def facts(self) -> dict[str, str | int]:
        name, address = self.sv_id.decode("ascii", "replace"), self.address.hex("-").upper()
        return {"sv_id": name, "app_id": self.app_id, "address": address}

    def __str__(self) -> str:
        return f"{self.facts['sv_id']!r} (APPID 0x{self.app_id:04X}, to {self.facts['address']})"


class Report(NamedTuple):
    """What a subscriber has heard since it was reset or configured."""

    stream: Stream | None
    simulated: bool
    #: A bit for each channel whose latest sample was invalid.
    invalid: int
    #: The latest reason why the stream, or with none, a frame, could not be used.
    reason: Cause | None
    counts: Mapping[Cause, int]

    @classmethod
    def of(cls, page: bytes) -> Self:
        flags, size, invalid, reason = _STATE.unpack_from(page, WORDS_AT)
        counts = struct.unpack_from(f"<{len(Cause)}I", page, WORDS_AT + _STATE.size)
        stream = Stream(page[:6], int.from_bytes(page[6:NAME_AT]), page[NAME_AT:][:size])
        return cls(
            stream if flags & 1 else None,
            bool(flags & 2),
            invalid,
            dict(enumerate(Cause, 1)).get(reason),
            dict(zip(Cause, counts, strict=True)),
        )
