"""Cutting the graph into statements.

A value that is used once is worked out where it is used, if the accumulator and the flag are free
there. Any other value has a statement of its own, and a place in memory.
"""

from __future__ import annotations

from collections.abc import Sequence

from .demand import Demand
from .expressions import FLAGS, LEAVES, Expressions, Widths
from .graph import WORD, Memory, Node, NotSequenced, Routine
from .statements import (
    AdderStep,
    Block,
    Cell,
    Code,
    DelayLine,
    Output,
    Source,
    Statement,
    StoredPart,
    Tap,
    Target,
    WiredBits,
    load_of,
)
from .tracing import Traced


def select(trace: Traced) -> tuple[Code, Widths]:
    demand, widths = Demand(trace.results.values()), Widths()
    selector = _Selector(trace.root, None, demand, widths)
    for name, node in trace.results.items():
        selector.store(node, [Output(name, k) for k in range(demand.words(node))])
    if widths.accumulator >= 2 * WORD:
        raise NotSequenced(f"it has a value of {widths.accumulator} bits, and {2 * WORD - 1} fit")
    # With a bit of the product unused, Yosys would leave its register outside the DSP, untimed.
    widths.accumulator = max(widths.accumulator, min(sum(widths.factors), 2 * WORD - 1))
    return selector.code, widths


class _Selector(Expressions):
    """The statements of one routine."""

    def __init__(
        self, routine: Routine, caller: _Selector | None, demand: Demand, widths: Widths
    ) -> None:
        self.code = Code()
        self._routine, self._caller, self._demand, self._widths = routine, caller, demand, widths
        self._homes: dict[Node, list[Cell]] = {}
        self._recent: dict[Node, Statement] = {}
        self._visited: set[Node] = set()
        self._rings: dict[tuple[Node, int, int], list[DelayLine]] = {}
        self._arguments = {
            x: [Cell() for _ in range(demand.words(x))] for x in routine.arguments if demand.uses[x]
        }
        self.code.arguments = [cell for cells in self._arguments.values() for cell in cells]
        stored = set[DelayLine]()
        for effect in routine.effects:
            if isinstance(effect, Routine):
                self._call(effect)
            elif effect in demand.depths and stored.isdisjoint(rings := self._rings_of(effect)):
                stored.update(rings)
                self.store(effect.value, [Tap(ring) for ring in rings])

    def _rings_of(self, memory: Memory) -> list[DelayLine]:
        """Memories of one value share their words."""
        key = memory.value, memory.copy, memory.words
        rings = self._rings.setdefault(key, [DelayLine() for _ in range(memory.words)])
        for ring in rings:
            ring.depth = max(ring.depth, self._demand.depths[memory])
        return rings

    def _call(self, routine: Routine) -> None:
        if not (results := self._demand.results.get(routine)):
            return
        callee = _Selector(routine, self, self._demand, self._widths)
        given = {x.data[2]: callee._home(x.data[2]) for x in results}
        callee.code.results = [cell for cells in given.values() for cell in cells]
        for number, job in enumerate(routine.jobs):
            for argument, cells in callee._arguments.items():
                value = job[argument.data]
                if not number or value is not routine.jobs[number - 1][argument.data]:
                    self.store(value, cells)
            self.code.blocks[-1].callee = callee.code
            self.code.blocks.append(Block())
            self._recent.clear()
            for node in (x for x in results if x.data[1] == number):
                self._homes[node] = [Cell() for _ in given[node.data[2]]]
                for cell, copy in zip(given[node.data[2]], self._homes[node], strict=True):
                    self._recent[node] = self._add([load_of(cell)], [(copy, StoredPart.LOW)])
                if len(self._homes[node]) > 1:
                    del self._recent[node]

    def store(self, node: Node, words: Sequence[Target]) -> None:
        self._prepare(node)
        as_flag = len(words) == 1 and (node.negates or node).kind in FLAGS
        statement = self._recent.get(node)
        if statement and len(words) == 1:
            statement.stores.append((words[0], statement.stores[0][1]))
        elif as_flag and self._is_inline(node.negates or node):
            self._add(self._test(node), [(words[0], StoredPart.FLAG)])
        else:
            self._add_value(node, self._load(node), words)

    def _add(self, steps: list[AdderStep], stores: list[tuple[Target, StoredPart]]) -> Statement:
        self.code.blocks[-1].statements.append(statement := Statement(steps, stores))
        return statement

    def _add_value(self, node: Node, steps: list[AdderStep], words: Sequence[Target]) -> Statement:
        self._fit(self._demand.bits(node))
        statement = self._add(steps, list(zip(words, StoredPart, strict=False)))
        statement.wide = node.bits > WORD
        return statement

    def _prepare(self, result: Node) -> None:
        """Store the values that certainly need it, deepest first, to keep the recursion short."""
        waiting = [(result, False, False)]
        while waiting:
            node, sliced, ready = waiting.pop()
            if ready and node.kind not in LEAVES and not node.is_view:
                if sliced or self._demand.uses[node] > 1:
                    self._words(node)
            elif not ready and node not in self._visited:
                self._visited.add(node)
                waiting.append((node, sliced, True))
                waiting += [(x, node.kind == "field", False) for x in reversed(node.inputs)]

    def _is_inline(self, node: Node) -> bool:
        if node.kind in LEAVES or node.scope is not self._routine or node in self._homes:
            return False
        return self._demand.uses[node] == 1

    def _words(self, node: Node) -> Sequence[Source]:
        if node.kind == "port":
            return [WiredBits(*node.data)]
        if node.scope is not self._routine:
            if not self._caller:
                raise NotSequenced("it uses a value of each() that is not among its results")
            # A routine reaches only its own rings, but any cell.
            inherited = node.kind == "earlier" and node.scope is self._caller._routine
            return self._caller._home(node) if inherited else self._caller._words(node)
        if node.kind == "earlier":
            return [
                Tap(x, node.data.age, node.data.masked) for x in self._rings_of(node.data.memory)
            ]
        return self._arguments.get(node) or self._home(node)

    def _home(self, node: Node) -> list[Cell]:
        if node not in self._homes:
            for x in node.inputs:
                self._prepare(x)
            cells = [Cell() for _ in range(self._demand.words(node))]
            if node.kind in FLAGS:
                statement = self._add(self._test(node, own=True), [(cells[0], StoredPart.FLAG)])
            else:
                statement = self._add_value(node, self._load(node, own=True), cells)
            self._homes[node], self._recent[node] = cells, statement
        return self._homes[node]
