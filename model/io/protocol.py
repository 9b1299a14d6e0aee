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
from ..protection.distance import Distance
from ..protection.relay import Relay
from ..spec import Field, Payloads, Spec
from .framing import FCS_BYTES
from .label import Label, distinct

VERSION = 2
#: A request starts with its sequence number and its command.
REQUEST = struct.Struct("<BB")
#: A reply repeats those, and adds the status and a word: for most commands, the count of clocks.
REPLY = struct.Struct("<BBBH")
#: The board's room for a request's body with its FCS, and for its identity and a reply's body.
REQUEST_BYTES = 512
REPLY_BYTES = 1024
#: A replay lapses, and a test fault ends, after between this many seconds and twice as many.
LAPSE_SECONDS = 1.0
#: CONFIGURE carries so many bytes: the settings, and then a label for the host.
STORED_BYTES = 504
#: SETTINGS and FETCH answer with so many.
PAGE_BYTES = 512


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


class Seen(enum.IntFlag):
    """The high byte of the word that answers LOOK. The low byte has the channels that clipped."""

    #: The samples come from a converter or from the test fault.
    LIVE = 1
    TRIGGERED = 2
    HELD = 4
    #: There was another trip while a record was held.
    MISSED = 8
    #: The converter's BUSY works.
    ANSWERING = 16


class Status(enum.IntFlag):
    """A reply's status byte. The first four are the trip pins."""

    A = 1
    B = 2
    C = 4
    N = 8
    HEALTHY = 16
    ADC = 32
    REFUSED = 64


@dataclass(frozen=True)
class Legend:
    """All that a record's counts and bits need of the settings that it was made with."""

    ranges: tuple[float | None, float | None]
    #: A distinct name for each element that is turned on, by its slot.
    names: Mapping[str, str]
    #: Whether the relay takes IN to be IA + IB + IC.
    summed: bool


@dataclass(frozen=True)
class Layout:
    """How one build packs samples, settings and results. All is little-endian."""

    relay: Relay
    distance: Distance | None
    #: The names and values that tell this build from others.
    build: Mapping[str, str]
    protocol: int = VERSION

    @property
    def specs(self) -> list[Spec]:
        return [self.relay, *([self.distance] if self.distance else [])]

    @property
    def word_bytes(self) -> int:
        """A sample takes one word, and the settings a whole number of them."""
        return 2 if self.relay.method.sample_bits <= 16 else 4

    @property
    def settings_words(self) -> int:
        return -(-sum(_bits(spec.settings) for spec in self.specs) // (8 * self.word_bytes))

    @cached_property
    def identity(self) -> bytes:
        """JSON. `fields` tells a build by a release that packs things otherwise."""
        fields = [
            (name, field.bits)
            for spec in self.specs
            for name, field in (*spec.settings.items(), *spec.outputs.items())
        ]
        facts = {"protocol": self.protocol, "fields": zlib.crc32(json.dumps(fields).encode())}
        return json.dumps(facts | {"build": dict(self.build)}, separators=(",", ":")).encode()

    @property
    def result_bytes(self) -> int:
        """For one set: each channel's result, and then that of the distance element."""
        return CHANNELS_PER_SET * _bytes(self.relay) + (
            _bytes(self.distance) if self.distance else 0
        )

    @property
    def sets(self) -> int:
        """The most sets of samples in one request."""
        asked = (REQUEST_BYTES - FCS_BYTES) // (CHANNELS_PER_SET * self.word_bytes)
        answered = (REPLY_BYTES - 1 - len(self.identity)) // self.result_bytes
        if answered < 1 or self.settings_words * self.word_bytes > STORED_BYTES:
            raise ParameterError("the settings or results are too large for the link's packets")
        return min(asked, answered)

    def pack_settings(self, *values: Mapping[str, int]) -> bytes:
        """The settings' fields end to end, from a mapping for each of `specs`."""
        packed, offset = 0, 0
        for spec, given in zip(self.specs, values, strict=True):
            for name, field in spec.settings.items():
                packed |= given[name] % (1 << field.bits) << offset
                offset += field.bits
        return packed.to_bytes(self.settings_words * self.word_bytes, "little")

    def stored(self, settings: bytes, label: Label) -> bytes:
        """The body of CONFIGURE."""
        if self.protocol == 1:
            return settings
        return (settings + label.packed(STORED_BYTES - len(settings))).ljust(STORED_BYTES, b"\0")

    def unpack_settings(self, stored: bytes) -> tuple[dict[str, int], Label]:
        """Each setting as an unsigned number, and the label."""
        size = self.settings_words * self.word_bytes
        packed, values = int.from_bytes(stored[:size], "little"), {}
        for spec in self.specs:
            for name, field in spec.settings.items():
                packed, values[name] = divmod(packed, 1 << field.bits)
        return values, Label.of(stored[size:STORED_BYTES])

    def legend(self, stored: bytes) -> Legend:
        settings, label = self.unpack_settings(stored)

        def on(slot: str) -> bool:
            if slot.startswith("zone"):
                assert self.distance
                return settings[f"{slot}_current"] != self.distance.settings[f"{slot}_current"].high
            return bool(settings.get(f"{slot}_watches"))

        names = {slot: label.names.get(slot) or slot for slot in self.elements if on(slot)}
        ranges = label.current_range, label.voltage_range
        return Legend(ranges, distinct(names), bool(settings["sum_residual"]))

    @property
    def elements(self) -> list[str]:
        """A name for each element that there is room for, in the order of a record's bits."""
        names = [f"overcurrent{k}" for k in range(self.relay.overcurrent_elements)]
        names += [f"rise{k}" for k in range(self.relay.rise_elements)]
        return names + (list(self.distance.results) if self.distance else [])

    def pack_samples(self, counts: Ints) -> bytes:
        return counts.astype(f"<i{self.word_bytes}").tobytes()

    def unpack_results(self, data: bytes) -> tuple[Payloads, Payloads | None]:
        """The relay's results, of shape `(sets, 8)`, and the distance element's."""
        rows = np.frombuffer(data, np.uint8).reshape(-1, self.result_bytes)
        size = _bytes(self.relay)
        relay = _unpack(
            self.relay, rows[:, : CHANNELS_PER_SET * size].reshape(-1, CHANNELS_PER_SET, size)
        )
        return relay, _unpack(
            self.distance, rows[:, CHANNELS_PER_SET * size :]
        ) if self.distance else None


def _bits(fields: Mapping[str, Field]) -> int:
    return sum(field.bits for field in fields.values())


def _bytes(spec: Spec) -> int:
    return -(-_bits(spec.outputs) // 8)


def _unpack(spec: Spec, data: NDArray[np.uint8]) -> Payloads:
    bits = np.unpackbits(data, axis=-1, bitorder="little")
    payloads = np.empty(data.shape[:-1], [(name, np.int64) for name in spec.outputs])
    offset = 0
    for name, field in spec.outputs.items():
        weights = 1 << np.arange(field.bits, dtype=np.int64)
        weights[-1] *= -1 if field.signed else 1
        payloads[name] = bits[..., offset : offset + field.bits] @ weights
        offset += field.bits
    return payloads
