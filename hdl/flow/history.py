"""What a channel remembers from its earlier samples."""

import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from amaranth.hdl import Array, Cat, Mux, Shape, Signal, Value

from ...model.spec import Field
from .checks import DatapathError
from .memory import READ_CLOCKS, Style, ram, read, write
from .schedule import Flow, part, primitive
from .wire import Wire, choose, fitting, join, shape_of, wire_of

#: An ECP5's block RAM takes 5.8 ns to read, so a pipelined core has LUTs hold up to this many bits.
_MOST_LUT_BITS = 4096
#: With no LUT RAM, a memory of so few words is made of flip-flops, and a ring needs no addressing.
_LONGEST_RING = 4


class Remembered(NamedTuple):
    """Earlier `values`, and the function that is to be given the latest ones."""

    values: list[Wire]
    store: Callable[[Sequence[Wire]], None]


class History:
    """Values that this channel stored `samples` samples ago; zeros until there are any.

    `values` come on clock `time`, or as soon after as a RAM can give them. `store` must follow
    once, before the sample that needs them. `span` is the clocks from `values` to `store` that
    the storage is chosen for; a later `store` may cost more logic. Inside `flow.voted()`, each
    bit is stored three times and read as their majority.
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
        caller = sys._getframe(1)
        self._label = (
            f"the History of {Path(caller.f_code.co_filename).name}, line {caller.f_lineno}"
        )
        if samples < 1 or span < 0 or time < 0 or not shapes:
            raise DatapathError(
                f"{self._label} needs a list of shapes, samples of 1 or more, and a time and a "
                f"span of 0 or more, not samples={samples}, time={time} and span={span}"
            )
        self._flow, self._shapes = flow, [shape_of(shape) for shape in shapes]
        self._stored = False
        self.values, self._store = _remembered(flow, self._shapes, time, samples, span, self._label)
        flow.deferred.append(self._check_stored)

    def store(self, *values: Wire) -> None:
        """Keep a wire for each shape. To keep an old value, store it again."""
        flow = self._flow
        if self._stored or flow.conditional:
            raise DatapathError(
                f"{self._label} is stored {'twice' if self._stored else 'under a condition'}; "
                "store it once, and select the value with choose()"
            )
        if len(values) != len(self._shapes):
            raise DatapathError(
                f"{self._label} needs a wire for each of its shapes, which is "
                f"{len(self._shapes)}, but store() is given {len(values)}"
            )
        sized = []
        for k, (x, shape) in enumerate(zip(values, self._shapes, strict=True)):
            wire = wire_of(flow, x, use := f"value {k} of {self._label}")
            try:
                fitting(flow, wire, shape, use)
            except DatapathError as error:  # Released datapaths store sums that are known to fit.
                warnings.warn(f"{error}. As it is, the top bits are dropped", stacklevel=2)
            sized.append(wire.named("latest", shape))
            sized[-1].label = wire.label
        self._store(sized)
        self._stored = True

    def _check_stored(self) -> None:
        if not self._stored:
            raise DatapathError(
                f"{self._label} is never stored, so its values would stay 0; call its store()"
            )


@primitive
def _remembered(
    flow: Flow, shapes: Sequence[Shape], time: int, samples: int, span: int, label: str
) -> Remembered:
    word = _Word(flow, sum(shape.width for shape in shapes), time, samples, span, label)
    rest, values = word.earlier, []
    for shape in shapes:
        values.append(rest[: shape.width].named("earlier", shape))
        rest = rest[shape.width :]
    return Remembered(values, word.store)


class _Word:
    """A History's values side by side, in the storage that suits their number and their loop."""

    def __init__(
        self, flow: Flow, bits: int, time: int, samples: int, span: int, label: str
    ) -> None:
        self._flow, self._label = flow, label
        self._depth = depth = samples * flow.channels
        span = min(span, depth * flow.interval - 1)
        slack = depth * flow.interval - span
        in_flip_flops = not (flow.target.lut_ram or flow.votes or flow.prefers_ram)
        self._storage: _Ram | _Registers | _Ring
        if depth <= 2 or slack <= READ_CLOCKS + flow.votes:
            self._storage = _Registers(flow, bits, depth)
        elif depth <= _LONGEST_RING and span < flow.interval and in_flip_flops:
            self._storage = _Ring(flow, bits, depth, span)
        else:
            self._storage = _Ram(flow, bits, depth)

        self._read = self._storage.read(time)
        self._deadline = self._read.time + span
        # Only `store` knows whether this storage is quick enough, so it drives the word.
        self._word = Signal(bits, name="remembered")
        self.earlier = Wire(flow, self._word, self._read.time, self._read.until)

    def store(self, values: Sequence[Wire]) -> None:
        last = max(values, key=lambda x: x.time)
        if last.time - self._read.time > self._storage.longest_loop:
            self._move_to_registers(last)
        self._flow.m.d.comb += self._word.eq(self._read.value)
        self._storage.write(join(*values).at(max(self._deadline, last.time)))

    def _move_to_registers(self, last: Wire) -> None:
        """They allow the longest loop. Synthesis removes the storage that is then left unread."""
        flow, time = self._flow, self._read.time
        self._storage = _Registers(flow, len(self._word), self._depth)
        if last.time - time > self._storage.longest_loop:
            raise DatapathError(
                f"{self._label} is read on clock {time}, and {last.label} is stored on clock "
                f"{last.time}, but a later sample needs it by clock "
                f"{time + self._storage.longest_loop}; raise clocks_per_sample or channels until "
                "the loop closes, give the History a later time, or shorten the loop, as "
                "`with flow.own_multipliers():` may if it is folded"
            )
        word = self._storage.read(time)
        held = Mux(flow.valid(time), word.value, word.register("stored").value)
        self._read = Wire(flow, held, time)


class _Ram:
    def __init__(self, flow: Flow, bits: int, depth: int) -> None:
        self._flow, self._depth, self._copies = flow, depth, 3 if flow.votes else 1
        bits *= self._copies
        style: Style = None
        if not flow.target.lut_ram and (flow.votes or flow.prefers_ram):
            style = "block"  # Yosys would make a small one of flip-flops, and merge the copies
        elif flow.target.lut_ram and flow.interval == 1 and bits * depth <= _MOST_LUT_BITS:
            style = "distributed"
        self._memory = ram(flow, Shape(bits), depth, style=style)
        #: Whether it may be too slow to vote on within the clock.
        self._slow = flow.votes and style is None
        #: The most clocks from the word that is read to the word that is written.
        self.longest_loop = depth * flow.interval - READ_CLOCKS - self._slow - 1

    def read(self, time: int) -> Wire:
        flow = self._flow
        slot = flow.count(self._depth, max(time - READ_CLOCKS - self._slow, 0))
        word = read(flow, self._memory, slot.value)
        if self._slow:
            word = word.register("fetched")
        if self._copies > 1:
            word = _majority(*_thirds(word))
        return choose(slot.wrapped, word, 0).register("stored")

    def write(self, word: Wire) -> None:
        address = self._flow.count(self._depth, word.time).value
        write(self._flow, self._memory, address, join(*[word] * self._copies))


class _Ring:
    """Words that move up at each store. A sample stores before the next one reads."""

    def __init__(self, flow: Flow, bits: int, depth: int, span: int) -> None:
        self._flow, self._bits, self._span = flow, bits, span
        self._words = Signal(bits * depth, name="ring")
        self.longest_loop = flow.interval - 1

    def read(self, time: int) -> Wire:
        return Wire(self._flow, self._words[: self._bits], time, time + self._span)

    def write(self, word: Wire) -> None:
        with self._flow.m.If(self._flow.valid(word.time)):
            self._flow.m.d.sync += self._words.eq(Cat(self._words[self._bits :], word.value))


class _Registers:
    """Synthesis would merge equal copies, so the second is inverted and the third has no reset."""

    def __init__(self, flow: Flow, bits: int, depth: int) -> None:
        self._flow, self._depth, self._votes = flow, depth, flow.votes
        self.longest_loop = depth * flow.interval - 1
        copies = range(3 if flow.votes else 1)
        self._words = Array(
            Cat(Signal(bits, name="stored", reset_less=k == 2) for k in copies)
            for _ in range(depth)
        )

    def read(self, time: int) -> Wire:
        slot = self._flow.count(self._depth, time)
        word = Wire(self._flow, Value.cast(self._words[slot.value.value]), time)
        if not self._votes:
            return word
        first, second, third = _thirds(word)
        return choose(slot.wrapped, _majority(first, ~second, third), 0).named("voted")

    def write(self, word: Wire) -> None:
        flow = self._flow
        address = flow.count(self._depth, word.time).value
        copies = join(word, ~word, word) if self._votes else word
        with flow.m.If(flow.valid(word.time)):
            flow.m.d.sync += Value.cast(self._words[address.value]).eq(copies.value)


def _thirds(word: Wire) -> list[Wire]:
    word, bits = word.named("copies"), len(word) // 3
    return [word[k * bits : (k + 1) * bits] for k in range(3)]


def _majority(a: Wire, b: Wire, c: Wire) -> Wire:
    return a & b | c & (a | b)


@part
def delay(flow: Flow, x: Wire, samples: int) -> Wire:
    """`x[n - samples]` of the same channel."""
    wire_of(flow, x, "what delay() delays")
    if samples < 0:
        raise DatapathError(f"{x.label} can be delayed by 0 samples or more, not by {samples}")
    if not samples:
        return x
    if samples not in x.delayed:
        history = History(flow, [x.shape], x.time, samples=samples)
        history.store(x)
        x.delayed[samples] = history.values[0]
    return x.delayed[samples]
