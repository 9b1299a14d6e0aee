"""The subscriber's settings, and how it reads a frame of Sampled Values."""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ..protection.channels import CHANNELS_PER_SET, RESIDUAL
from .causes import LONGEST_NAME, Stream
from .settings import TICK_BITS, Bus, address_bytes

SAMPLED_VALUES, VLAN = 0x88BA, 0x8100
#: Elements that hold others: the PDU, its list of ASDUs, and one ASDU.
PDU, ASDUS, ASDU = 0x60, 0xA2, 0x30
SV_ID, SAMPLE_COUNT, CONF_REV, SAMPLES = 0x80, 0x82, 0x83, 0x87
#: The length of each field of an ASDU that has a fixed one.
LENGTHS = {SAMPLE_COUNT: 2, CONF_REV: 4, SAMPLES: 8 * CHANNELS_PER_SET}
MOST_ASDUS = 2
#: Bits of a quality word. A current that is out of range is clipped, and so still large. It is
#: used whatever its validity, unless it has a bad reference, or is oscillatory, failed, old or
#: inconsistent.
VALIDITY, OUT_OF_RANGE, FAULTS, _TEST, _BLOCKED = 0x0003, 0x0008, 0x01F0, 0x0800, 0x1000
ALL_INVALID = (1 << CHANNELS_PER_SET) - 1
#: So many lost samples are bridged, and a duplicate is known among so many of the latest.
BRIDGED, LATEST = 2, 16
#: The rate is right if the stream keeps time for so many waits. The other rate is out within 6.
_TIMED_WAITS = 16
GAIN_SHIFT = 33


class Asdu(NamedTuple):
    stream: Stream
    simulated: bool
    counter: int
    right_revision: bool
    #: A bit for each channel that its quality rules out.
    invalid: int
    counts: tuple[int, ...]


@dataclass(frozen=True)
class Subscriber:
    """For one stream of four currents in mA and four voltages in 10 mV."""

    bus: Bus
    sample_rate: int
    sample_bits: int
    current_range: float
    voltage_range: float
    #: That of IN, if it is not the phases'.
    residual_range: float | None = None

    @property
    def ranges(self) -> list[float]:
        """Each channel's full scale, in amperes or volts."""
        residual = self.residual_range or self.current_range
        return [*[self.current_range] * 3, residual, *[self.voltage_range] * 4]

    @property
    def gains(self) -> list[int]:
        """For each channel: counts for each unit, times 2**GAIN_SHIFT."""
        one, units = 2.0 ** (self.sample_bits - 1 + GAIN_SHIFT), [0.001] * 4 + [0.01] * 4
        return [round(one * unit / peak) for unit, peak in zip(units, self.ranges, strict=True)]

    @property
    def unusable_bits(self) -> int:
        """Those of a quality word that rule a sample out, even if it is valid."""
        return _BLOCKED | _TEST * (not self.bus.test_mode)

    @property
    def silent_ticks(self) -> int:
        return math.ceil(self.bus.wait * (1 << TICK_BITS))

    @property
    def timed_samples(self) -> int:
        return round(_TIMED_WAITS * self.bus.wait * self.sample_rate)

    def wants(self, stream: Stream) -> bool:
        return (
            address_bytes(self.bus.sv_address) in (b"", stream.address)
            and self.bus.sv_app_id in (None, stream.app_id)
            and self.bus.sv_id.encode() in (b"", stream.sv_id)
        )

    def is_invalid(self, channel: int, quality: int) -> bool:
        clipped = channel <= RESIDUAL and quality & (OUT_OF_RANGE | FAULTS) == OUT_OF_RANGE
        return bool(quality & self.unusable_bits or (quality & VALIDITY and not clipped))

    def digest(self, counts: tuple[int, ...]) -> int:
        """It tells a duplicate from another sample with the same smpCnt."""
        bits, value = self.sample_bits, 0
        for k, count in enumerate(counts):
            value ^= (count % (1 << bits)) * ((1 << bits) + 1) >> k
        return value % (1 << bits)

    def count(self, channel: int, value: int) -> int:
        limit = 1 << self.sample_bits - 1
        halves = value * self.gains[channel] >> GAIN_SHIFT - 1
        return min(max(halves + 1 >> 1, -limit), limit - 1)

    def parse(self, frame: bytes) -> list[Asdu] | None:
        """None for other traffic. It raises `ValueError` if the frame is malformed."""
        start = 18 if frame[12:14] == VLAN.to_bytes(2) else 14
        if frame[start - 2 : start] != SAMPLED_VALUES.to_bytes(2):
            return None
        try:
            app_id, length, reserved = struct.unpack_from(">HHH", frame, start)
            if not 8 < length <= min(len(frame) - start, 2047):
                raise ValueError
            return [
                self._asdu(fields, Stream(frame[:6], app_id, fields[SV_ID]), reserved >= 0x8000)
                for fields in self._asdus(frame[start + 8 : start + length])
            ]
        except (IndexError, struct.error):
            raise ValueError from None

    def _asdus(self, pdu: bytes) -> Iterator[dict[int, bytes]]:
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
            wrong_name = tag == SV_ID and (tag in fields or size > LONGEST_NAME)
            if LENGTHS.get(tag, size) != size or wrong_name:
                raise ValueError
            fields[tag] = value
            if tag == SAMPLES and {SV_ID, SAMPLE_COUNT, CONF_REV} <= fields.keys():
                yield fields

    def _asdu(self, fields: dict[int, bytes], stream: Stream, simulated: bool) -> Asdu:
        pairs = list(enumerate(struct.iter_unpack(">iI", fields[SAMPLES])))
        return Asdu(
            stream,
            simulated,
            int.from_bytes(fields[SAMPLE_COUNT]),
            int.from_bytes(fields[CONF_REV]) == self.bus.sv_conf_rev,
            sum(self.is_invalid(k, quality) << k for k, (_, quality) in pairs),
            tuple(self.count(k, value) for k, (value, _) in pairs),
        )
