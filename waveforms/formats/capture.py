"""The frames of a pcap or pcapng file, without the headers and tags before their protocol."""

import io
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ..recording import RecordingError

_PCAPNG = b"\n\r\r\n"
CAPTURE_MARKS = (
    *(struct.pack(f"{order}I", mark) for order in "<>" for mark in (0xA1B2C3D4, 0xA1B23C4D)),
    _PCAPNG,
)
_ETHERNET = 1
#: By link type, where the sender's address, the EtherType and the payload start. The second and
#: third are Linux's cooked captures, which `tcpdump -i any` writes.
_HEADERS = {_ETHERNET: (6, 12, 14), 113: (6, 14, 16), 276: (12, 0, 20)}
#: The bytes from each tag's EtherType to the next: three kinds of VLAN, and HSR.
_TAGS = {b"\x81\x00": 2, b"\x88\xa8": 2, b"\x91\x00": 2, b"\x89\x2f": 4}


def whole_frames(path: Path) -> list[tuple[float, bytes]]:
    """Every frame of an Ethernet capture as it was on the wire, with its time."""
    from open61850 import pcap

    try:
        found = [(frame.timestamp, bytes(frame.data)) for frame in pcap.read_pcap(path)]
    except (pcap.PcapError, struct.error) as error:
        raise RecordingError(f"{path}: not a whole Ethernet capture: {error}") from None
    if not found:
        raise RecordingError(f"{path}: there are no frames")
    return found


def frames(path: Path, ethertype: bytes) -> Iterator[tuple[float, bytes]]:
    """Each frame's time, and the frame as plain Ethernet; empty if it is of another protocol.

    Raises `open61850.pcap.PcapError` where the file is damaged.
    """
    from open61850 import pcap

    with path.open("rb") as file:
        source = _AsEthernet(file)
        for captured in pcap.read_pcap(io.BufferedReader(source)):
            raw, data = captured.data, b""
            for sender, kind, start in map(_HEADERS.__getitem__, source.link_types):
                while raw[kind : kind + 2] in _TAGS:
                    kind = start + _TAGS[raw[kind : kind + 2]]
                    start = kind + 2
                if raw[kind : kind + 2] == ethertype:
                    data = bytes(6) + raw[sender : sender + 6] + ethertype + raw[start:]
                    break
            yield captured.timestamp, data


class _AsEthernet(io.RawIOBase):
    """A capture whose `link_types` all read as Ethernet, the only one that the library takes."""

    def __init__(self, file: IO[bytes]) -> None:
        head = bytearray(file.read(1 << 16))
        self.link_types = {_ETHERNET}
        for place, form in _link_fields(bytes(head)):
            if (link_type := struct.unpack_from(form, head, place)[0]) in _HEADERS:
                self.link_types.add(link_type)
                struct.pack_into(form, head, place, _ETHERNET)
        self._head, self._file = io.BytesIO(head), file

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._file.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _link_fields(head: bytes) -> Iterator[tuple[int, str]]:
    """The place and format of each link type in a capture's first bytes."""
    if not head.startswith(_PCAPNG):
        if len(head) >= 24:
            yield 20, ">I" if head[0] == 0xA1 else "<I"
        return
    order, place = "<" if head[8:9] == b"\x4d" else ">", 0
    while place + 12 <= len(head):
        kind, length = struct.unpack_from(f"{order}II", head, place)
        if kind == 1:  # An interface's description.
            yield place + 8, f"{order}H"
        place += max(length, 12)
