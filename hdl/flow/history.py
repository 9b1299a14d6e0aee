# amaranth: UnusedElaboratable=no
"""What a channel remembers from its earlier samples."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from amaranth.hdl import Array, Cat, Shape, Signal, Value, ValueLike
from amaranth.lib.memory import Memory

from ...model.spec import Field
from .schedule import Flow, Wire, choose, combine, part, shape_of

Ram: TypeAlias = "Memory[Any, Any]"

#: Clocks from an address to its data: the RAM's own register, then one in logic, because a block
#: RAM's output is too slow to compute on.
READ_CLOCKS = 2


def ram(
    flow: Flow, shape: Shape, depth: int, init: Sequence[ValueLike] = (), name: str = "ram"
) -> Ram:
    """A memory that is never read at an address on the clock that writes it."""
    return flow.add(name, Memory(shape=shape, depth=depth, init=init, attrs={"no_rw_check": "1"}))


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


def look_up(flow: Flow, table: Sequence[int], index: Wire, name: str = "table") -> Wire:
    """`table[index]` from a ROM, `READ_CLOCKS` later."""
    shape = Shape.cast(range(min(*table, 0), max(*table, 1) + 1))
    return read(flow, ram(flow, shape, len(table), table, "rom"), index).register(name)


class History:
    """Values that this channel stored `samples` samples ago; zeros until there are any.

    `values` come on clock `time`, or on `READ_CLOCKS` if that is later. `store` must follow
    within `span` clocks, and before the sample that needs them.
    """

    def __init__(
        self,
        flow: Flow,
        shapes: Sequence[Field | Shape],
        time: int,
        *,
        samples: int = 1,
        span: int = 0,
    ) -> None:
        self._flow = flow
        self._shapes = [shape_of(shape) for shape in shapes]
        self._depth = samples * flow.channels
        slack = self._depth * flow.interval - span
        assert slack > 0, "the loop is longer than the time between a channel's samples"
        word = Shape(sum(shape.width for shape in self._shapes))

        self._memory: Ram | None = None
        if self._depth > 2 and slack > READ_CLOCKS:
            self._memory = ram(flow, word, self._depth)
            slot = flow.count(self._depth, max(time - READ_CLOCKS, 0))
            stored = read(flow, self._memory, slot.value)
            stored = choose(slot.wrapped, stored, 0).register("stored")
        else:
            self._registers = Array(Signal(word, name="stored") for _ in range(self._depth))
            index = flow.count(self._depth, time).value
            stored = combine(lambda i: Value.cast(self._registers[i]), index)

        self._deadline = stored.time + span
        self.values: list[Wire] = []
        for shape in self._shapes:
            self.values.append(stored[: shape.width].named("earlier", shape))
            stored = stored[shape.width :]

    def store(self, *values: Wire) -> None:
        flow = self._flow
        sized = [x.named("latest", shape) for x, shape in zip(values, self._shapes, strict=True)]
        word = combine(Cat, *sized).at(self._deadline)
        address = flow.count(self._depth, word.time).value
        if self._memory is not None:
            write(flow, self._memory, address, word)
        else:
            with flow.m.If(flow.valid(word.time)):
                flow.m.d.sync += Value.cast(self._registers[address.value]).eq(word.value)


@part
def delay(flow: Flow, x: Wire, samples: int) -> Wire:
    """`x[n - samples]` of the same channel."""
    if samples not in x.delayed:
        history = History(flow, [x.shape], x.time, samples=samples)
        history.store(x)
        x.delayed[samples] = history.values[0]
    return x.delayed[samples]
