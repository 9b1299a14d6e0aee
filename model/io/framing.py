"""HDLC-like framing for an asynchronous line, with the 32-bit FCS, as in RFC 1662."""

import zlib

FLAG = 0x7E
ESCAPE = 0x7D
#: What an escaped byte is XORed with.
FLIP = 0x20
FCS_BYTES = 4


def frame(packet: bytes) -> bytes:
    """The bytes on the line. The opening flag ends whatever noise came before."""
    body = packet + zlib.crc32(packet).to_bytes(FCS_BYTES, "little")
    for special in (ESCAPE, FLAG):
        body = body.replace(bytes([special]), bytes([ESCAPE, special ^ FLIP]))
    return bytes([FLAG, *body, FLAG])


class Deframer:
    """Finds the intact packets in bytes that arrive in any pieces."""

    def __init__(self) -> None:
        self._partial = b""

    def feed(self, data: bytes) -> list[bytes]:
        *whole, self._partial = (self._partial + data).split(bytes([FLAG]))
        return [packet for body in whole if (packet := _checked(body))]


def _checked(body: bytes) -> bytes:
    plain, *escaped = body.split(bytes([ESCAPE]))
    if not all(escaped):
        return b""
    plain += b"".join(bytes([piece[0] ^ FLIP]) + piece[1:] for piece in escaped)
    packet, fcs = plain[:-FCS_BYTES], plain[-FCS_BYTES:]
    return packet if zlib.crc32(packet).to_bytes(FCS_BYTES, "little") == fcs else b""
