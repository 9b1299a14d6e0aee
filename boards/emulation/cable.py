"""Frames into a simulated board's RMII pins, and out of them."""

import zlib
from collections.abc import Callable, Iterable, Iterator

from ...common.errors import CheckError
from ...model.bus.settings import TICK_BITS
from .gateware import Emulator

#: The time at which a frame begins, in seconds, and its bytes from the addresses to the payload.
Frame = tuple[float, bytes]

PREAMBLE = b"\x55" * 7 + b"\xd5"
BYTE_SECONDS = 80e-9
_GAP_BYTES, _SHORTEST = 12, 60
#: The board is on for so long before the first frame, and after the last.
LEAD_SECONDS, _TAIL_SECONDS = 0.001, 0.002
_CLOCKS_AT_ONCE = 2000


def on_the_wire(frame: bytes) -> bytes:
    frame = frame.ljust(_SHORTEST, b"\0")
    return PREAMBLE + frame + zlib.crc32(frame).to_bytes(4, "little")


def _in_turn(frames: Iterable[Frame], free: float) -> Iterator[tuple[float, float, bytes]]:
    """When each frame begins and ends, if the first begins at `free`. None overlaps another."""
    origin = None
    for time, frame in frames:
        origin = time - free if origin is None else origin
        start = max(time - origin, free)
        end = start + (len(PREAMBLE) + max(len(frame), _SHORTEST) + 4) * BYTE_SECONDS
        free = end + _GAP_BYTES * BYTE_SECONDS
        yield start, end, frame


def ticked(frames: Iterable[Frame]) -> Iterator[tuple[int, bytes]]:
    """Each frame with the tick in which it ends, on a board that was just turned on."""
    return ((int(end * 2**TICK_BITS), frame) for _, end, frame in _in_turn(frames, LEAD_SECONDS))


def queue(gateware: Emulator, frames: Iterable[Frame]) -> tuple[float, float]:
    """Fit the strap, and queue `frames`. One that would overlap the one before waits for it.

    Returns what to add to the cable's time to get theirs, and when the last ends on the cable.
    """
    frames = list(frames)
    first = last = gateware.seconds + LEAD_SECONDS
    for start, end, frame in _in_turn(frames, first):
        gateware.put_frame(start, on_the_wire(frame))
        last = end
    gateware.adc_select = True
    return frames[0][0] - first if frames else 0.0, last


def exchange(
    gateware: Emulator, frames: Iterable[Frame], progress: Callable[[float], object] = float
) -> list[Frame]:
    """Play `frames`, and return the board's on their time base. `progress` gets the share done."""
    origin, end = queue(gateware, frames)
    while gateware.seconds < end + _TAIL_SECONDS:
        gateware.advance(_CLOCKS_AT_ONCE)
        progress(min(gateware.seconds / end, 1))
    sent = []
    for time, wire in gateware.take_frames():
        if on_the_wire(frame := wire[len(PREAMBLE) : -4]) != wire:
            raise CheckError(f"the board's frame at {time:.6f} s has a wrong preamble or FCS")
        sent.append((time + origin, frame))
    return sent
