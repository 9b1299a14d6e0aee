"""Refusing a datapath that would build wrong hardware. No check here is an `assert`."""

from amaranth.hdl import Shape

from ...common.errors import InputError


class DatapathError(InputError, TypeError):
    """A datapath cannot be built as it is written. The message names the wire and the remedy."""


def holds(room: Shape, shape: Shape) -> bool:
    """Whether every value of `shape` is a value of `room`."""
    if shape.signed and not room.signed:
        return False
    return shape.width + (room.signed and not shape.signed) <= room.width


def in_words(shape: Shape) -> str:
    return f"{shape.width} {'signed' if shape.signed else 'unsigned'} bit{'s' * (shape.width != 1)}"
