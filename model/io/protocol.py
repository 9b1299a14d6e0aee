"""What the host and a board say to each other. docs/link.md describes it."""

import enum
import json
import struct
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..fixed import Ints
from ..parameters import ParameterError
from ..protection.channels import CHANNELS_PER_SET
from ..protection.polyphase import Polyphase
from ..protection.relay import Relay
from ..protection.scheme import BOARD_ROOM, Scheme
from ..spec import Payloads
from .description import Description, Fields
from .framing import FCS_BYTES
from .label import Label, distinct

#: A request starts with its sequence number and its command.
REQUEST = struct.Struct("<BB")
#: A reply repeats those, and adds the status and a word: for most commands, the count of clocks.
REPLY = struct.Struct("<BBBH")
#: A page holds a request's body with its FCS, or the answer to SETTINGS or FETCH.
#: A build with many elements has a larger one.
PAGE_BYTES = 512
#: CONFIGURE carries a page less so many bytes: the settings, and then a label for the host.
_UNSTORED_BYTES = 8
#: The room that a label is given: so many bytes, and so many more for each slot.
_LABEL_BYTES, _LABEL_BYTES_A_SLOT = 220, 42
#: A replay lapses, and a test fault ends, after between this many seconds and twice as many.
LAPSE_SECONDS = 1.0


def page_bytes(fields: Fields, slots: int) -> int:
    needed = sum(fields.settings.values()) // 8 + _LABEL_BYTES + _LABEL_BYTES_A_SLOT * slots
    return max(1 << (needed + _UNSTORED_BYTES).bit_length(), PAGE_BYTES)


class Command(enum.IntEnum):
    IDENTIFY = 1
    CONFIGURE = 2
    START = 3
    SAMPLES = 4
    STOP = 5
    SETTINGS = 6
    LOOK = 7
    FETCH = 8
    TRIGGER = 9
    RELEASE = 10
    TEST = 11
    STREAM = 12


class Seen(enum.IntFlag):
    """The word that answers LOOK. Both ends of the link take its bits from here."""

    #: A bit for each channel that clipped.
    CLIPPED = 0xFF
    #: The samples come from a converter or from the test fault.
    LIVE = 0x100
    TRIGGERED = 0x200
    HELD = 0x400
    #: There was another trip while a record was held.
    MISSED = 0x800
    #: The converter's BUSY works.
    ANSWERING = 0x1000


class Status(enum.IntFlag):
    """A reply's status byte, for both ends of the link."""

    A = 1
    B = 2
    C = 4
    N = 8
    TRIP = A | B | C | N
    HEALTHY = 16
    ADC = 32
    REFUSED = 64


@dataclass(frozen=True)
class Legend:
    """All that a record's counts and bits need of the settings that it was made with."""

    ranges: list[float | None]
    #: A distinct name for each element that is turned on, by its slot.
    names: Mapping[str, str]
    #: The positions of the residual channels that the relay takes to be the sum of their phases.
    summed: list[int]


@dataclass(frozen=True)
class Layout:
    """How one build packs samples, settings and results. All is little-endian."""

    relay: Relay
    distance: Polyphase | None
    #: The names and values that tell this build from others.
    build: Mapping[str, str]
    protocol: int = 2
    #: From protocol 3 on, the board's own word for the fields and the size of a page.
    description: Description | None = None

    @property
    def scheme(self) -> Scheme:
        return Scheme(self.relay, self.distance)

    @cached_property
    def fields(self) -> Fields:
        return self.description.fields if self.description else Fields.of(self.scheme)

    @property
    def before_signalling(self) -> Scheme:
        """The cores that such a build had in the time of protocols 1 and 2."""
        lacking = dict.fromkeys((*BOARD_ROOM, "blocking"), 0)
        return Scheme.of(self.relay.method, self.scheme.room | lacking)

    @cached_property
    def identity(self) -> bytes:
        """How protocols 1 and 2 name such a build: JSON, with a checksum of its fields."""
        ports = (x for core in self.before_signalling.cores for x in (core.settings, core.outputs))
        fields = json.dumps([(name, x.bits) for port in ports for name, x in port.items()])
        facts = {"protocol": self.protocol, "fields": zlib.crc32(fields.encode())}
        return json.dumps(facts | {"build": dict(self.build)}, separators=(",", ":")).encode()

    @property
    def greeting(self) -> bytes:
        """The answer to IDENTIFY. It takes the start of the board's memory for replies."""
        return self.description.packed if self.description else self.identity

    @property
    def page_bytes(self) -> int:
        return self.description.page_bytes if self.description else PAGE_BYTES

    @property
    def stored_bytes(self) -> int:
        return self.page_bytes - _UNSTORED_BYTES

    @property
    def reply_bytes(self) -> int:
        return self.page_bytes + (len(self.greeting) // PAGE_BYTES + 1) * PAGE_BYTES

    @property
    def word_bytes(self) -> int:
        """A sample takes one word, and the settings a whole number of them."""
        return 2 if self.relay.method.sample_bits <= 16 else 4

    @property
    def settings_words(self) -> int:
        return -(-sum(self.fields.settings.values()) // (8 * self.word_bytes))

    @property
    def result_bytes(self) -> int:
        """For one set: each channel's result, and then that of the polyphase core."""
        relay, *others = map(_bytes, self.fields.results)
        return CHANNELS_PER_SET * relay + sum(others)

    @property
    def sets(self) -> int:
        """The most sets of samples in one request."""
        asked = (self.page_bytes - FCS_BYTES) // (CHANNELS_PER_SET * self.word_bytes)
        answered = (self.reply_bytes - 1 - len(self.greeting)) // self.result_bytes
        if answered < 1:
            raise ParameterError("the results are too large for the link's packets")
        return min(asked, answered)

    def pack_settings(self, *values: Mapping[str, int]) -> bytes:
        """The settings' fields end to end. One that the board lacks must be 0."""
        given, packed = {name: x for each in values for name, x in each.items()}, 0
        for name, bits in reversed(self.fields.settings.items()):
            packed = packed << bits | given.pop(name, 0) % (1 << bits)
        if lacking := [name for name, value in given.items() if value]:
            raise ParameterError(f"the board has no setting {lacking[0]}; build and flash it again")
        return packed.to_bytes(self.settings_words * self.word_bytes, "little")

    def stored(self, settings: bytes, label: Label) -> bytes:
        """The body of CONFIGURE."""
        if self.protocol == 1:
            return settings
        packed = label.packed(self.stored_bytes - len(settings), deflated=self.protocol > 2)
        return (settings + packed).ljust(self.stored_bytes, b"\0")

    def unpack_settings(self, stored: bytes) -> tuple[dict[str, int], Label]:
        """Each setting as an unsigned number, and the label."""
        size = self.settings_words * self.word_bytes
        packed, values = int.from_bytes(stored[:size], "little"), {}
        for name, bits in self.fields.settings.items():
            packed, values[name] = divmod(packed, 1 << bits)
        return values, Label.of(stored[size : self.stored_bytes])

    def legend(self, stored: bytes) -> Legend:
        settings, label = self.unpack_settings(stored)
        spare = Scheme.of(self.relay.method, self.scheme.room, ()).setting_values
        switches = {slot.name: f"{slot.name}_{slot.kind.switch}" for slot in self.scheme.slots}
        names = {k: label.names.get(k) or k for k, x in switches.items() if settings[x] != spare[x]}
        summed = [position for position, name in self.relay.sums.items() if settings[name]]
        return Legend(label.ranges, distinct(names), summed)

    def pack_samples(self, counts: Ints) -> bytes:
        return counts.astype(f"<i{self.word_bytes}").tobytes()

    def unpack_results(self, data: bytes) -> tuple[Payloads, Payloads | None]:
        """The relay's results, of shape `(sets, 8)`, and the polyphase core's."""
        rows = np.frombuffer(data, np.uint8).reshape(-1, self.result_bytes)
        relay, *others = self.fields.results
        channels, rest = np.hsplit(rows, [CHANNELS_PER_SET * _bytes(relay)])
        channels = channels.reshape(-1, CHANNELS_PER_SET, _bytes(relay))
        return _unpack(relay, channels), _unpack(others[0], rest) if others else None


def _bytes(widths: Mapping[str, int]) -> int:
    return -(-sum(map(abs, widths.values())) // 8)


def _unpack(widths: Mapping[str, int], data: NDArray[np.uint8]) -> Payloads:
    bits = np.unpackbits(data, axis=-1, bitorder="little")
    payloads = np.empty(data.shape[:-1], [(name, np.int64) for name in widths])
    for name, width in widths.items():
        weights = 1 << np.arange(abs(width), dtype=np.int64)
        weights[-1] *= np.sign(width)
        payloads[name], bits = bits[..., : abs(width)] @ weights, bits[..., abs(width) :]
    return payloads
