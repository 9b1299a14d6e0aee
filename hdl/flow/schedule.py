# amaranth: UnusedElaboratable=no
"""The flow of samples, which times every wire."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from amaranth.hdl import Cat, Const, Module, Mux, Shape, Signal, Value

from .checks import DatapathError
from .strobes import delay_strobes, hold_between
from .target import Target
from .wire import ALWAYS, Wire

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def common_shape(values: Iterable[Value | int]) -> Shape:
    """The narrowest shape that holds any of `values`."""
    shapes = [Value.cast(value).shape() for value in values]
    signed = any(shape.signed for shape in shapes)
    return Shape(max(shape.width + (signed and not shape.signed) for shape in shapes), signed)


class Count(NamedTuple):
    """A counter's `value`, whether that is its `first` or `last`, and whether it has `wrapped`."""

    value: Wire
    first: Wire
    last: Wire
    wrapped: Wire


class Flow:
    """Samples of `channels` channels in turn, entering on `start`, at least `interval` apart.

    Nothing in a flow waits for anything, so its timing is fixed. To stall it, gate the clock
    enable of the whole of `m`. Call `finish` when the datapath is complete.
    """

    #: Whether it only records a datapath, to make a program of it.
    sequenced = False

    def __init__(
        self, start: Value, *, channels: int, interval: int, target: Target, voting: bool
    ) -> None:
        self.m = self.root = Module()
        self.channels = channels
        self.interval = interval
        #: The clocks for which a register keeps a sample's value.
        self.hold = interval
        self.target = target
        self.voting = voting
        #: Whether a `History` that is built now keeps three copies.
        self.votes = False
        #: Whether it takes a block RAM however short it is, where there is no LUT RAM.
        self.prefers_ram = False
        #: Whether a multiplier that is built now has a second register on each side.
        self.far = False
        #: The flow's hardware multipliers, and what is to be built when all their uses are known.
        self.multipliers: list[Any] = []
        self.deferred: list[Callable[[], None]] = []
        self._valid = {0: start}
        self._counts: dict[tuple[int, int, bool], tuple[Signal, ...]] = {}
        self._spans: dict[tuple[int, int], Signal] = {}
        self._names: Counter[str] = Counter()

    def valid(self, time: int) -> Value:
        """High `time` clocks after a sample entered."""
        if time < 0:
            raise DatapathError(f"there is no clock {time}; a sample enters on clock 0")
        if time not in self._valid:
            self._valid[time] = Signal(name=f"valid_{time}")
        return self._valid[time]

    def drive(self, signal: Signal, wire: Wire, *, registered: bool) -> None:
        if not registered:
            self.m.d.comb += signal.eq(wire.value)
        elif self.interval == 1:
            self.m.d.sync += signal.eq(wire.value)
        else:
            with self.m.If(self.valid(wire.time)):
                self.m.d.sync += signal.eq(wire.value)

    def during(self, times: Iterable[int]) -> Value:
        """High on any of these clocks."""
        return Cat(self.valid(time) for time in times).any()

    def between(self, first: int, last: int) -> Value:
        """High after clock `first` until clock `last`, which is less than an interval later."""
        if (first, last) not in self._spans:
            busy = self._spans[first, last] = Signal(name="busy")
            with self.unconditional() as m:
                hold_between(m, busy, self.valid(first), self.valid(last))
        return self._spans[first, last]

    def by_time(self, values: Mapping[int, Value | int]) -> Value:
        """`values[t]` on each sample's clock `t`, and anything on other clocks."""
        groups: dict[tuple[bool, int], list[int]] = {}
        for time, value in values.items():
            key = (True, value) if isinstance(value, int) else (False, id(value))
            groups.setdefault(key, []).append(time)
        if len(groups) == 1:
            return Value.cast(next(iter(values.values())))
        shape = common_shape(values.values())
        terms = [
            (Const(0, shape) | values[times[0]])[: shape.width]
            & self.during(times).replicate(shape.width)
            for times in groups.values()
        ]
        while len(terms) > 1:
            terms.append(terms.pop(0) | terms.pop(0))
        chosen = Signal(shape)
        self.m.d.comb += chosen.eq(terms[0])
        return chosen

    def constant(self, value: Value | int) -> Wire:
        """A value that is the same for every sample, such as a setting."""
        given: object = value
        if isinstance(given, Wire | float):
            raise DatapathError(
                f"a constant must be an integer, not {type(given).__name__}; a wire needs no "
                "constant(), and a fraction is scaled by a power of two and rounded"
            )
        return Wire(
            self, Value.cast(int(given) if isinstance(given, Integral) else value), 0, ALWAYS
        )

    def count(self, modulus: int, time: int) -> Count:
        """How many samples, of all channels, came before this one, modulo `modulus`."""
        return self._counter(modulus, time, rounds=False)

    def channel(self, time: int) -> Wire:
        return self.count(self.channels, time).value

    def position(self, modulus: int, time: int) -> Count:
        """How many samples of its own channel came before this one, modulo `modulus`."""
        return self._counter(modulus, time, rounds=self.channels > 1)

    def after(self, samples: int, time: int) -> Wire:
        """Whether at least `samples` samples of its own channel came before this one."""
        return self.position(samples, time).wrapped if samples else self.constant(1)

    def _counter(self, modulus: int, time: int, *, rounds: bool) -> Count:
        if modulus < 1:
            raise DatapathError(f"samples are counted modulo 1 or more, not modulo {modulus}")
        until = time - time % self.interval + self.interval - 1  # one counter serves an interval
        key = (modulus, until, rounds)
        if key not in self._counts:
            advance = self.valid(until)
            if rounds:
                advance &= self.count(self.channels, time).last.value
            value = Signal(range(max(modulus, 2)), name=f"count_{modulus}")
            first, last, wrapped = Signal(init=1), Signal(init=modulus == 1), Signal()
            with self.unconditional() as m, m.If(advance):
                m.d.sync += wrapped.eq(wrapped | last)
                if modulus > 1:
                    m.d.sync += value.eq(
                        Mux(last, 0, value + 1) if modulus.bit_count() > 1 else value + 1
                    )
                    m.d.sync += [first.eq(last), last.eq(value == modulus - 2)]
            self._counts[key] = value, first, last, wrapped
        return Count(*(Wire(self, x, time, until) for x in self._counts[key]))

    def inner(self, start: Value, channels: int, interval: int) -> Flow:
        """Another flow, for the same hardware."""
        flow = Flow(
            start,
            channels=channels,
            interval=interval,
            target=self.target,
            voting=self.voting,
        )
        flow.votes, flow.far = self.votes, self.far
        return flow

    def scratch(self) -> Flow:
        """A flow like this one that is never built, for trying how long a datapath takes."""
        return self.inner(Const(0), self.channels, self.interval)

    @property
    def conditional(self) -> bool:
        """Whether what is built now is inside a `with m.If(...)`."""
        return bool(self.m.domain._depth)  # Amaranth has no public way to ask

    @contextmanager
    def unconditional(self) -> Iterator[Module]:
        """Around hardware that is built on first use and then shared.

        Its first user may be inside a `with m.If(...)`, whose condition must not stop it.
        """
        outer = self.m
        if self.conditional:
            self.m = self.add("unconditional", Module())
        yield self.m
        self.m = outer

    @contextmanager
    def voted(self) -> Iterator[None]:
        """Around state in which a flipped bit would be felt for more than three cycles."""
        before, self.votes = self.votes, self.voting
        yield
        self.votes = before

    @contextmanager
    def in_ram(self) -> Iterator[None]:
        """Around wide state that should spend block RAMs rather than flip-flops."""
        before, self.prefers_ram = self.prefers_ram, True
        yield
        self.prefers_ram = before

    @contextmanager
    def far_from_dsps(self) -> Iterator[None]:
        """Around logic too large to lie beside the DSP blocks. The wires to them take a clock."""
        before, self.far = self.far, True
        yield
        self.far = before

    @contextmanager
    def own_multipliers(self) -> Iterator[None]:
        """What is built inside waits for no multiplier that was booked before."""
        earlier, self.multipliers = self.multipliers, []
        yield
        self.multipliers += earlier

    def add(self, name: str, submodule: Result) -> Result:
        """Add a submodule, numbering its name if that is taken."""
        self._names[name] += 1
        suffix = f"_{self._names[name]}" if self._names[name] > 1 else ""
        self.m.submodules[name + suffix] = submodule
        return submodule

    def finish(self) -> Module:
        for build in self.deferred:
            build()
        delay_strobes(self.root, self._valid, self.interval)
        return self.root


def primitive(
    circuit: Callable[Concatenate[Flow, Arguments], Result],
) -> Callable[Concatenate[Flow, Arguments], Result]:
    """A function that builds a circuit. A sequenced flow has a method of its name instead."""

    @functools.wraps(circuit)
    def build(flow: Flow, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        function = getattr(type(flow), circuit.__name__) if flow.sequenced else circuit
        return function(flow, *args, **kwargs)

    return build


def part(
    datapath: Callable[Concatenate[Flow, Arguments], Result],
) -> Callable[Concatenate[Flow, Arguments], Result]:
    """Give a datapath function its own module, named after it, in Verilog and in waveforms."""

    @functools.wraps(datapath)
    def build(flow: Flow, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        outer, flow.m = flow.m, flow.add(datapath.__name__.lstrip("_"), Module())
        result = datapath(flow, *args, **kwargs)
        flow.m = outer
        return result

    return build
