# amaranth: UnusedElaboratable=no
"""RAMs and ROMs, read and written through wires."""

from collections.abc import Sequence
from functools import reduce
from numbers import Integral
from operator import or_
from typing import Any, Literal, TypeAlias

from amaranth.hdl import Shape, Value, ValueLike
from amaranth.lib.memory import Memory

from .checks import DatapathError
from .schedule import Flow, primitive
from .wire import Wire, fitting

Ram: TypeAlias = "Memory[Any, Any]"
Style: TypeAlias = Literal["block", "distributed"] | None

#: Clocks from an address to its data: the RAM's own register, then one in logic, because a block
#: RAM's output is too slow to compute on.
READ_CLOCKS = 2


def ram(
    flow: Flow,
    shape: Shape,
    depth: int,
    init: Sequence[ValueLike] = (),
    name: str = "ram",
    *,
    style: Style = None,
) -> Ram:
    """A memory that is never read at an address on the clock that writes it.

    Synthesis chooses what to make it of, unless it has a `style`.
    """
    attrs = {"no_rw_check": "1"} | ({"ram_style": style} if style else {})
    return flow.add(name, Memory(shape=shape, depth=depth, init=init, attrs=attrs))


def read(flow: Flow, memory: Ram, address: Wire) -> Wire:
    """The word at `address`, a clock later. Register it before computing on it."""
    port = memory.read_port()
    flow.m.d.comb += port.addr.eq(address.value)
    return Wire(flow, Value.cast(port.data), address.time + 1)


def write(flow: Flow, memory: Ram, address: Wire, word: Wire) -> None:
    time = max(address.time, word.time)
    port = memory.write_port()
    flow.m.d.comb += [
        port.addr.eq(address.at(time).value),
        Value.cast(port.data).eq(word.at(time).value),
        port.en.eq(flow.valid(time)),
    ]


def look_up(
    flow: Flow, table: Sequence[int], index: Wire, name: str = "table", *, style: Style = None
) -> Wire:
    """`table[index]` from a ROM, `READ_CLOCKS` later."""
    if not len(table) or not all(isinstance(x, Integral) for x in table):
        raise DatapathError(f"the table {name!r} must hold one integer or more; round its values")
    table = [int(x) for x in table]
    address = Shape(max(len(table) - 1, 1).bit_length())
    fitting(flow, index, address, f"the index of the {len(table)} words of {name!r}")
    shape = Shape.cast(range(min(*table, 0), max(*table, 1) + 1))
    return _rom(flow, table, shape, index, name, style)


@primitive
def _rom(
    flow: Flow, table: Sequence[int], shape: Shape, index: Wire, name: str, style: Style
) -> Wire:
    rom = ram(flow, shape, len(table), table, "rom", style=style)
    word = read(flow, rom, index).register(name)
    word.dense = reduce(or_, table) == -1
    return word


def periodic(flow: Flow, table: Sequence[int], time: int, name: str = "table") -> Wire:
    """`table[n mod len(table)]` for a channel's sample `n`, on clock `time` or soon after."""
    position = flow.position(len(table), max(time - READ_CLOCKS, 0))
    return look_up(flow, table, position.value, name)
