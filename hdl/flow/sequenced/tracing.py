# amaranth: UnusedElaboratable=no
"""A flow that builds no hardware, and records what its wires compute."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from amaranth.hdl import Const, Shape, Signal, Value, unsigned

from ..history import Remembered
from ..multiply import dot
from ..schedule import Count, Flow, common_shape
from ..sharing import Wires, named_wires
from ..target import Target
from ..wire import ALWAYS, Wire
from .graph import WORD, Graph, Memory, Node, NotSequenced, Recall, Routine
from .lowering import Lowering

#: About what a call costs besides the copying of its operands and results, counted in nodes.
_CALL = 6
#: An interval at which one multiplier takes all the terms of an ordinary sum.
_FOLDED = 256


class Given(NamedTuple):
    """The port that has an input or a setting."""

    name: str
    is_setting: bool


class Counter(NamedTuple):
    """The port that has one field of a `Count`. The engine's own flow does the counting."""

    modulus: int
    rounds: bool
    field: str


class Traced(NamedTuple):
    root: Routine
    results: dict[str, Node]
    shapes: dict[str, Shape]


def trace(
    datapath: Callable[[Flow, Wires, Wires], Wires],
    inputs: Mapping[str, Shape],
    settings: Mapping[str, Shape],
    *,
    channels: int,
    target: Target,
    voting: bool,
) -> Traced:
    """Run `datapath` on wires for `inputs` and `settings`. Raises `NotSequenced`."""
    graph = Graph()
    flow = _Tracer(graph, Lowering(graph), graph.root, channels, target, voting)
    results = datapath(
        flow,
        {name: flow.port(Given(name, False), shape, flow.hold) for name, shape in inputs.items()},
        {name: flow.port(Given(name, True), shape, ALWAYS) for name, shape in settings.items()},
    )
    flow.finish()
    nodes = {name: flow.node(x) for name, x in results.items()}
    return Traced(graph.root, nodes, {name: x.shape for name, x in results.items()})


class _Tracer(Flow):
    """Its interval is 1, so that a datapath unrolls its loops and shares nothing by itself.

    Each method that is named as a `primitive` function takes that function's place.
    """

    sequenced = True

    def __init__(
        self,
        graph: Graph,
        lowering: Lowering,
        routine: Routine,
        channels: int,
        target: Target,
        voting: bool,
    ) -> None:
        super().__init__(Const(0), channels=channels, interval=1, target=target, voting=voting)
        self._graph, self._lowering, self._routine = graph, lowering, routine
        self.hold = ALWAYS // 2

    def node(self, wire: Wire) -> Node:
        return self._lowering.at(wire.value, wire.time)

    def _wire(self, node: Node, shape: Shape, time: int) -> Wire:
        signal = Signal(shape, name="traced")
        self._lowering.stand_in(signal, node, time)
        return Wire(self, signal, time, time + self.hold)

    def port(self, key: Hashable, shape: Shape, until: int) -> Wire:
        graph, words = self._graph, []
        for start in range(0, shape.width, WORD - 1):
            bits = min(shape.width - start, WORD - 1)
            words.append((1 << start, graph.node("port", (), (key, start, bits), 0, 2**bits - 1)))
        node = graph.field(graph.sum(words), 0, shape.width, shape.signed)
        return Wire(self, self._wire(node, shape, 0).value, 0, until)

    def valid(self, time: int) -> Value:
        raise NotSequenced("it acts on a clock of its own choice, as a Sweep or a RAM does")

    def drive(self, signal: Signal, wire: Wire, *, registered: bool) -> None:
        if self.conditional:
            raise NotSequenced("it names or registers a wire under a condition")
        node = self._lowering.wrapped(wire.value, signal.shape(), wire.time)
        self._lowering.stand_in(signal, node, wire.time + registered)

    def _counter(self, modulus: int, time: int, *, rounds: bool) -> Count:
        shapes = [Shape.cast(range(max(modulus, 2))), *[unsigned(1)] * 3]
        keys = (Counter(modulus, rounds, name) for name in Count._fields)
        ports = (self.port(key, shape, self.hold) for key, shape in zip(keys, shapes, strict=True))
        return Count(*(x.at(time) for x in ports))

    def finish(self) -> None:  # type: ignore[override]
        for check in self.deferred:
            check()

    def _products(self, pairs: Iterable[tuple[Wire, Wire | int]], addends: list[Wire]) -> Wire:
        # Datapaths slice a sum of products, so it must be as wide as in the folded form.
        graph, folded, pairs = self._graph, self.inner(Const(0), 1, _FOLDED), list(pairs)

        def like(x: Wire) -> Wire:
            return Wire(folded, Signal(x.shape, name="factor"), 0, self.hold)

        factors = [(like(a), like(b) if isinstance(b, Wire) else b) for a, b in pairs]
        shape = dot(folded, factors, *map(like, addends)).shape
        terms = [
            graph.product(self.node(a), self.node(b) if isinstance(b, Wire) else graph.constant(b))
            for a, b in pairs
        ]
        node = graph.sum((1, x) for x in (*terms, *map(self.node, addends)))
        wires = [x for x in (*addends, *(x for pair in pairs for x in pair)) if isinstance(x, Wire)]
        return self._wire(node, shape, max((x.time for x in wires), default=0))

    def _rom(self, table: Sequence[int], shape: Shape, index: Wire, *_: object) -> Wire:
        ends = min(*table, 0), max(*table, 0)
        node = self._graph.node("table", [self.node(index)], tuple(table), *ends)
        return self._wire(node, shape, index.time)

    def _remembered(
        self, shapes: Sequence[Shape], time: int, samples: int, *_: object
    ) -> Remembered:
        graph, values, recalls = self._graph, [], []
        for shape in shapes:
            copies = [Recall(samples * self.channels, True) for _ in range(3 if self.votes else 1)]
            node, *others = (self._recalled(x, shape) for x in copies)
            if others:  # Of three copies, one at most is wrong.
                node = graph.select(
                    graph.nonzero(graph.difference(node, others[0])), others[1], node
                )
            if samples > 1:
                node = graph.select(self.node(self.after(samples, 0)), node, graph.constant(0))
            values.append(self._wire(node, shape, time))
            recalls.append(copies)

        def store(sized: Sequence[Wire]) -> None:
            for copies, wire in zip(recalls, sized, strict=True):
                for copy, recall in enumerate(copies):
                    self._keep(recall, wire, copy)

        return Remembered(values, store)

    def _recalled(self, recall: Recall, shape: Shape) -> Node:
        """A word is wrapped as it is read, which costs nothing, and not before it is stored."""
        most = 1 << shape.width + WORD  # `Demand` gives it its true range
        raw = self._graph.node("earlier", (), recall, -most, most - 1, self._routine)
        return self._graph.field(raw, 0, shape.width, shape.signed)

    def _keep(self, recall: Recall, wire: Wire, copy: int) -> None:
        node, bits = self.node(wire), None
        if node.kind == "field" and node.data[:2] == (0, len(wire)):
            node, bits = node.inputs[0], len(wire)
        recall.memory = Memory(node, bits, copy)
        self._routine.effects.append(recall.memory)

    def _ring(self, bits: int, time: int) -> Remembered:
        return self._remembered([unsigned(bits)], time, 1)

    def _register(self, shape: Shape, time: int) -> Remembered:
        graph, recall = self._graph, Recall(1, False)
        started = self.node(self.count(1, 0).wrapped)
        node = graph.select(started, self._recalled(recall, shape), graph.constant(0))
        return Remembered([self._wire(node, shape, time)], lambda x: self._keep(recall, x[0], 0))

    def _shared(
        self, datapath: Callable[..., Wires], jobs: Sequence[Sequence[Wire]], *_: int
    ) -> list[dict[str, Wire]] | None:
        """Make the datapath a routine, unless it is so short that its copies are shorter."""
        graph, routine, made = self._graph, Routine(self._routine.depth + 1), len(self._graph.nodes)
        inner = _Tracer(graph, self._lowering, routine, self.channels, self.target, self.voting)
        inner.votes, routine.jobs, operands = self.votes, [[] for _ in jobs], []
        for options in zip(*jobs, strict=True):
            nodes = [self.node(x) for x in options]
            node = nodes[0]
            if any(x is not node for x in nodes):
                ends = min(x.low for x in nodes), max(x.high for x in nodes)
                node = graph.node("argument", (), len(routine.arguments), *ends, routine)
                routine.arguments.append(node)
                for job, x in zip(routine.jobs, nodes, strict=True):
                    job.append(x)
            operands.append(inner._wire(node, common_shape(x.value for x in options), 0))
        results = named_wires(inner, datapath(inner, *operands), "each()")
        inner.finish()
        nodes = [inner.node(x) for x in results.values()]
        length = sum(x.scope.depth >= routine.depth for x in list(graph.nodes.values())[made:])
        if length * (len(jobs) - 1) <= len(jobs) * (len(routine.arguments) + len(nodes) + _CALL):
            return None
        self._routine.effects.append(routine)
        time = max(x.time for job in jobs for x in job)

        def leave(job: int, node: Node, wire: Wire) -> Wire:
            if node.scope is routine:
                data = routine, job, node
                node = graph.node("result", (), data, node.low, node.high, self._routine)
            return self._wire(node, wire.shape, time)

        return [
            dict(zip(results, map(partial(leave, job), nodes, results.values()), strict=True))
            for job in range(len(jobs))
        ]
