"""Folding: one piece of hardware doing several jobs in the clocks between samples."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from operator import add
from typing import Any, TypeVar

from amaranth.hdl import Mux, Shape, Signal, Value

from .checks import DatapathError
from .schedule import Flow, primitive
from .wire import ALWAYS, Wire, wire_of

Item = TypeVar("Item")
Wires = Mapping[str, Wire]


class Sweep:
    """An inner flow that makes `items` samples of each outer one, from the clock after `time`.

    They spread over the outer interval, but are no more than `spacing` clocks apart.
    """

    def __init__(self, outer: Flow, items: int, time: int, spacing: int = ALWAYS) -> None:
        if outer.interval < items:
            raise DatapathError(
                f"a sweep of {items} items needs clocks_per_sample={items} or more, not "
                f"{outer.interval}; return that from the core's least_clocks()"
            )
        start = Signal(name="item")
        interval = min(outer.interval // items, spacing)
        self.flow = outer.inner(start, outer.channels * items, interval)
        self._outer, self._time, self._items = outer, time + 1, items
        #: Which item this is, from 0.
        self.index = self.flow.count(items, 0).value
        more = self.flow.valid(self.flow.interval) & self.index.value.any()
        outer.m.d.comb += start.eq(outer.valid(self._time) | more)
        outer.add("shared", self.flow.root)
        outer.deferred.append(self._finish)

    def _finish(self) -> None:
        self.flow.finish()

    def starts(self, time: int) -> Value:
        """High on the first item's clock `time`."""
        return self._outer.valid(self._time + time)

    def enter(self, wire: Wire) -> Wire:
        """An outer wire, as every item sees it."""
        if wire.until == ALWAYS:
            return self.flow.constant(wire.value)
        held = wire.at(self._time)
        if held.until < self._time + (self._items - 1) * self.flow.interval:
            held = wire.at(self._time - 1).register("swept")
        return Wire(self.flow, held.value, 0)

    def in_turn(self, wires: Sequence[Wire]) -> Wire:
        """For each item, its own of these outer wires."""
        times = [self._time + item * self.flow.interval for item in range(self._items)]
        values = {time: wire.at(time).value for time, wire in zip(times, wires, strict=True)}
        return Wire(self.flow, self._outer.by_time(values), 0)

    def running(
        self, name: str, shape: Shape, x: Wire, update: Callable[[Any, Any], Value] = add
    ) -> Wire:
        """A register that takes the first item's `x`, and then `update(itself, x)` for each."""
        m, flow = self.flow.m, self.flow
        register = Signal(shape, name=name, reset_less=True)
        with m.If(flow.valid(x.time)):
            m.d.sync += register.eq(Mux(self.starts(x.time), x.value, update(register, x.value)))
        return Wire(flow, register, x.time + 1, x.time + flow.interval)

    def final(self, register: Wire) -> Wire:
        """The last item's value of an inner register, which stays until the next sweep."""
        until = self._time + self._outer.interval + register.time - 1
        return Wire(self._outer, register.value, self.leave(register, self._items - 1).time, until)

    def leave(self, wire: Wire, item: int) -> Wire:
        """One item's inner wire, as the outer flow sees it."""
        offset = self._time + item * self.flow.interval
        return Wire(self._outer, wire.value, offset + wire.time, offset + wire.until)


def each(
    flow: Flow,
    datapath: Callable[..., Wires],
    jobs: Sequence[Sequence[Wire]],
    *,
    clocks: int = 1,
    spacing: int = ALWAYS,
) -> list[dict[str, Wire]]:
    """`datapath(flow, *job)` for each job: on one copy if each can have `clocks`, else on many.

    Each job has its own history, as if it were a channel. It gets no more than `spacing` clocks.
    """
    jobs = [[wire_of(flow, x, "an operand of each()") for x in job] for job in jobs]
    shared = _shared(flow, datapath, jobs, clocks, spacing) if len(jobs) > 1 else None
    return shared or [named_wires(flow, datapath(flow, *job), "each()") for job in jobs]


@primitive
def _shared(
    flow: Flow,
    datapath: Callable[..., Wires],
    jobs: Sequence[Sequence[Wire]],
    clocks: int,
    spacing: int,
) -> list[dict[str, Wire]] | None:
    if flow.interval < len(jobs) * clocks:
        return None
    sweep = Sweep(flow, len(jobs), max(wire.time for job in jobs for wire in job), spacing)
    operands = []
    for options in zip(*jobs, strict=True):
        if all(option is options[0] for option in options):
            operands.append(sweep.enter(options[0]))
        else:
            operands.append(sweep.in_turn(options).register("operand"))
    results = named_wires(sweep.flow, datapath(sweep.flow, *operands), "each()")
    return [{k: sweep.leave(x, item) for k, x in results.items()} for item in range(len(jobs))]


def named_wires(flow: Flow, results: object, owner: str) -> dict[str, Wire]:
    """What the datapath of `owner` returned, which must be wires by name."""
    if not isinstance(results, Mapping):
        raise DatapathError(
            f"the datapath of {owner} must return a dict of wires by name, "
            f"not {type(results).__name__}"
        )
    return {k: wire_of(flow, x, f"the result {k!r} of {owner}") for k, x in results.items()}


def each_named(
    flow: Flow, datapath: Callable[[Flow, Wires], Wires], jobs: Sequence[Wires]
) -> list[dict[str, Wire]]:
    """As `each`, for jobs whose operands have names."""
    names = list(jobs[0])
    return each(
        flow,
        lambda flow, *operands: datapath(flow, dict(zip(names, operands, strict=True))),
        [[job[name] for name in names] for job in jobs],
    )


@dataclass(frozen=True)
class Step:
    """Which step of `iterate` is being taken: one of `numbers`, the first on clock `time`."""

    flow: Flow
    numbers: range
    time: int

    def pick(self, option: Callable[[int], Any]) -> Value:
        """`option(number)` for the step being taken."""
        options = {self.time + k: option(number) for k, number in enumerate(self.numbers)}
        return self.flow.by_time(options)


def iterate(
    flow: Flow,
    steps: int,
    body: Callable[..., Mapping[str, Value]],
    unrolled: bool = False,
    /,
    **state: Wire,
) -> dict[str, Wire]:
    """Take `state` through `steps` steps of a clock each, unrolled no more than the flow needs.

    `body(step, **values)` gets Amaranth values, not wires, and returns those that change. Each
    keeps the shape that it entered with, so a value that outgrows it wraps.
    """
    state = {k: wire_of(flow, x, f"the state {k!r} of iterate()") for k, x in state.items()}
    per_unit = 1 if unrolled else max(flow.interval - 1, 1)  # loading a unit takes a clock too
    for first in range(0, steps, per_unit):
        numbers = range(first, min(first + per_unit, steps))
        time = max(wire.time for wire in state.values())
        values = {name: wire.at(time).value for name, wire in state.items()}
        if len(numbers) == 1:
            for name, value in _changes(Step(flow, numbers, time), body, values).items():
                state[name] = Wire(flow, value, time).register(name, state[name].shape)
        else:
            state |= _loop(Step(flow, numbers, time + 1), body, values)
    return state


def _changes(
    step: Step, body: Callable[..., object], values: Mapping[str, Value]
) -> Mapping[str, Value]:
    changes = body(step, **values)
    if not isinstance(changes, Mapping):
        raise DatapathError(
            "the body of iterate() must return a dict of the values that change, "
            f"not {type(changes).__name__}"
        )
    for name, value in changes.items():
        if name not in values:
            raise DatapathError(
                f"the body of iterate() returns {name!r}, but the state is {', '.join(values)}; "
                "give it a first value as a keyword of iterate()"
            )
        if isinstance(value, Wire):
            raise DatapathError(
                f"the body of iterate() returns {value.label} as {name!r}, but works on Amaranth "
                "values; pass the wire as a keyword of iterate(), and use the body's argument"
            )
    return changes


def _loop(
    step: Step, body: Callable[..., Mapping[str, Value]], initial: Mapping[str, Value]
) -> dict[str, Wire]:
    flow, m = step.flow, step.flow.m
    load, done = step.time - 1, step.time + len(step.numbers)
    registers = {k: Signal(x.shape(), name=k, reset_less=True) for k, x in initial.items()}
    changes = _changes(step, body, registers)
    busy = flow.between(load, done - 1)
    with m.If(flow.valid(load)):
        m.d.sync += [register.eq(initial[name]) for name, register in registers.items()]
    with m.Elif(busy):
        m.d.sync += [registers[name].eq(value) for name, value in changes.items()]
    return {
        name: Wire(flow, register, done if name in changes else step.time, load + flow.interval)
        for name, register in registers.items()
    }
