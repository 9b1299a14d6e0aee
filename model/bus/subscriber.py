"""The subscriber: frames of Sampled Values to the relay's sets of samples."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..protection.channels import CHANNELS_PER_SET
from .settings import Bus

SAMPLED_VALUES, VLAN = 0x88BA, 0x8100
#: Elements that hold others: the PDU, its list of ASDUs, and one ASDU.
PDU, ASDUS, ASDU = 0x60, 0xA2, 0x30
SV_ID, SAMPLE_COUNT, CONF_REV, SAMPLES = 0x80, 0x82, 0x83, 0x87
#: The length of each field of an ASDU that has a fixed one.
LENGTHS = {SAMPLE_COUNT: 2, CONF_REV: 4, SAMPLES: 8 * CHANNELS_PER_SET}
MOST_ASDUS = 2
#: Bits of a quality word: any validity but good, or blocked by an operator; and test.
NOT_GOOD, TEST = 0x1003, 0x0800
#: So many lost samples are bridged. A counter that steps back by up to `LATEST` is a duplicate.
BRIDGED, LATEST = 2, 16
#: A stream is silent after so many ticks, which is 3 ms.
SILENT_TICKS = 25
GAIN_SHIFT = 33


class Asdu(NamedTuple):
    """`stream` is a checksum of the APPID and the svID."""

    stream: int
    simulated: bool
    counter: int
    usable: bool
    counts: tuple[int, ...]


def checksum(data: bytes) -> int:
    value = 0
    for byte in data:
        value = (value << 5 & 0xFFFF | value >> 11) ^ byte
    return value


@dataclass(frozen=True)
class Subscriber:
    """For one stream of four currents in mA and four voltages in 10 mV."""

    bus: Bus
    sample_rate: int
    sample_bits: int
    current_range: float
    voltage_range: float
    #: The channels whose quality counts.
    used: frozenset[int] = frozenset(range(CHANNELS_PER_SET))
    #: That of IN, if it is not the phases'.
    residual_range: float | None = None

    @property
    def gains(self) -> list[int]:
        """For each channel: counts for each unit, times 2**GAIN_SHIFT."""
        one = 2.0 ** (self.sample_bits - 1 + GAIN_SHIFT)
        amperes = [*[self.current_range] * 3, self.residual_range or self.current_range]
        return [round(one * 0.001 / x) for x in amperes] + [
            round(one * 0.01 / self.voltage_range)
        ] * 4

    @property
    def unusable_bits(self) -> int:
        return NOT_GOOD | TEST * (not self.bus.test_mode)

    def count(self, channel: int, value: int) -> int:
        limit = 1 << self.sample_bits - 1
        halves = value * self.gains[channel] >> GAIN_SHIFT - 1
        return min(max(halves + 1 >> 1, -limit), limit - 1)

    def parse(self, frame: bytes) -> list[Asdu]:
        """Our ASDUs in a frame whose FCS has passed. A malformed frame has none."""
        start = 18 if frame[12:14] == VLAN.to_bytes(2) else 14
        if frame[start - 2 : start] != SAMPLED_VALUES.to_bytes(2) or len(frame) < start + 8:
            return []
        app_id, length, reserved = struct.unpack_from(">HHH", frame, start)
        simulated = reserved >= 0x8000
        if self.bus.sv_app_id not in (None, app_id) or (simulated and not self.bus.test_mode):
            return []
        if not 8 < length <= min(len(frame) - start, 2047):
            return []
        try:
            found = list(self._asdus(frame[start + 8 : start + length], app_id, simulated))
        except (IndexError, ValueError):
            return []
        return found if len(found) <= MOST_ASDUS else []

    def _asdus(self, pdu: bytes, app_id: int, simulated: bool) -> Iterator[Asdu]:
        at, asdu_end = 0, 0
        fields: dict[int, bytes] = {}
        while at < len(pdu):
            inside, tag, size = at < asdu_end, pdu[at], pdu[at + 1]
            at += 2
            if size >= 0x80:
                if size not in (0x81, 0x82):
                    raise ValueError
                at, size = at + size - 0x80, int.from_bytes(pdu[at : at + size - 0x80])
            if at + size > (asdu_end if inside else len(pdu)):
                raise ValueError
            if not inside and tag in (PDU, ASDUS, ASDU):
                asdu_end, fields = at + size if tag == ASDU else asdu_end, {}
                continue
            value, at = pdu[at : at + size], at + size
            if not inside:
                continue
            if LENGTHS.get(tag, size) != size or (tag == SV_ID and tag in fields):
                raise ValueError
            fields[tag] = value
            whole = tag == SAMPLES and {SV_ID, SAMPLE_COUNT, CONF_REV} <= fields.keys()
            if whole and self.bus.sv_id.encode() in (b"", fields[SV_ID]):
                yield self._asdu(fields, app_id, simulated)

    def _asdu(self, fields: dict[int, bytes], app_id: int, simulated: bool) -> Asdu:
        pairs = list(enumerate(struct.iter_unpack(">iI", fields[SAMPLES])))
        counter = int.from_bytes(fields[SAMPLE_COUNT])
        usable = int.from_bytes(fields[CONF_REV]) == self.bus.sv_conf_rev
        usable &= not any(
            quality & self.unusable_bits for k, (_, quality) in pairs if k in self.used
        )
        counts = tuple(self.count(k, value) for k, (value, _) in pairs)
        stream = checksum(fields[SV_ID]) ^ app_id
        return Asdu(stream, simulated, counter, usable and counter < self.sample_rate, counts)

    def sets(self, frames: Iterable[bytes]) -> list[list[tuple[int, ...]]]:
        """Each unbroken run of sets, from frames with no silence between them."""
        runs: list[list[tuple[int, ...]]] = []
        followed, last = None, None
        for asdu in (asdu for frame in frames for asdu in self.parse(frame)):
            if followed is None or asdu.simulated > followed[1]:
                followed, last = asdu[:2], None
            if asdu[:2] != followed:
                continue
            step = (asdu.counter - last.counter) % self.sample_rate if last else 0
            if not asdu.usable:
                last = None
            elif last and 1 <= step <= BRIDGED + 1:
                runs[-1] += [*bridge(last.counts, asdu.counts, step), asdu.counts]
                last = asdu
            elif not last or 0 < step < self.sample_rate - LATEST:
                runs.append([asdu.counts])
                last = asdu
        return runs


def bridge(old: tuple[int, ...], new: tuple[int, ...], step: int) -> list[tuple[int, ...]]:
    """The lost sets, on a straight line. A third is taken as 5/16."""
    pairs = list(zip(old, new, strict=True))
    if step == 2:
        return [tuple(a + (b - a >> 1) for a, b in pairs)]
    first = tuple(a + (5 * (b - a) >> 4) for a, b in pairs)
    return [first, tuple(b - (5 * (b - a) >> 4) for a, b in pairs)] if step == 3 else []
