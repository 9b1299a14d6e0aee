"""Writing captures: any frames, or a recording as Sampled Values."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from ...common.files import atomic_write
from ..recording import Channel, Floats, RecordingError

SV_ID, APP_ID = "tripcoreMU0101", 0x4000
_ADDRESSES = {"dst_mac": "01:0c:cd:04:00:01", "src_mac": "02:00:00:00:00:02"}
_INVALID, _DERIVED = 0x0001, 0x2000
#: Of a recording's first sample, in seconds. It leaves room for frames that come before it.
START = 1.0
SNAP_LENGTH = 65535
#: The snap length of a generated fault. Nothing else tells it from a result, which may be replaced.
GENERATED_SNAP_LENGTH = 1 << 18


def write_capture(
    path: Path, frames: Iterable[tuple[float, bytes]], *, generated: bool = False
) -> None:
    """A pcap file, with times in nanoseconds."""
    from open61850.pcap import PcapWriter

    snap_length = GENERATED_SNAP_LENGTH if generated else SNAP_LENGTH
    with (
        atomic_write(path, binary=True) as file,
        PcapWriter(cast("BinaryIO", file), snap_length) as writer,
    ):
        for time, frame in frames:
            writer.write(frame, max(time, 0))


def three_phase(channels: Sequence[Channel]) -> list[Channel | None]:
    """The first currents and the first voltages, in the order of a stream's eight channels."""
    placed: list[Channel | None] = []
    for kind, letters in (("current", "I"), ("voltage", "UV")):
        alike = [
            c
            for c in channels
            if c.kind == kind or (c.kind == "other" and c.name[:1].upper() in letters)
        ]
        placed += [*alike[:3], *[None] * (4 - len(alike[:3]))]
    if not any(placed):
        raise RecordingError("Sampled Values need a current or a voltage, and there is none")
    return placed


def sampled_values(
    columns: Sequence[Floats | None], rate: float, *, asdus: int = 1
) -> Iterator[tuple[float, bytes]]:
    """9-2LE frames of eight columns in amperes and volts, each at the time of its last sample.

    A missing phase is zero, a missing neutral is the phases' sum, and a NaN is invalid.
    """
    from open61850 import sv

    if rate != round(rate) or rate > 1 << 16:
        raise RecordingError(
            f"Sampled Values need a whole number of samples a second, not {rate:g}"
        )
    length = next(len(x) for x in columns if x is not None)
    values = np.column_stack([np.zeros(length) if x is None else x for x in columns])
    words = np.zeros((length, 8, 2), ">i4")
    for k in (k for k in (3, 7) if columns[k] is None):
        values[:, k], words[:, k, 1] = values[:, k - 3 : k].sum(axis=1), _DERIVED
    units = np.rint(values * np.repeat([1000, 100], 4))
    unusable = ~(np.abs(units) < 2**31)
    words[..., 0] = np.where(unusable, 0, units)
    words[..., 1] |= unusable * _INVALID
    for first in range(0, length - asdus + 1, asdus):
        rows = range(first, first + asdus)
        pdu = sv.SvPDU([sv.SvAsdu(SV_ID, k % round(rate), 1, 0, words[k].tobytes()) for k in rows])
        frame = sv.encode_sv_frame(pdu, **_ADDRESSES, app_id=APP_ID, vlan_id=0, vlan_priority=4)
        yield START + rows[-1] / rate, frame
