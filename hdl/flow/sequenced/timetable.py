"""Overlapping a block's statements in the engine's pipeline.

The engine never waits and never forwards, so every delay in it is kept here. A slot is one clock at
the memory's single port.
"""

from itertools import count
from typing import NamedTuple

from .statements import (
    ALWAYS,
    KEEP,
    NEVER,
    AdderStep,
    Base,
    Block,
    Cell,
    Factors,
    Operand,
    Statement,
    StoredPart,
    Table,
    Target,
    load_of,
    test_of,
)

#: From a step's slot to the first in which a store takes its result.
STORE_SLOTS = 5
#: From the step that leaves an index in the accumulator to the one that reads the table.
TABLE_SLOTS = STORE_SLOTS + 3
#: How many of the statements that wait may go ahead of the first.
_LOOKAHEAD = 128
#: How many of those are tried, and what an empty slot later in a chain counts against one now.
#: They change only a program's length, and that by under 2% within a factor of two.
_TRIED, _URGENCY = 16, 0.5


class Factor(NamedTuple):
    """An operand on its way to the multiplier. The second, in place 1, starts it."""

    operand: Operand
    place: int


class Store(NamedTuple):
    target: Target
    part: StoredPart


Slot = AdderStep | Factor | Store


def timetable(block: Block, product_slots: int) -> dict[int, Slot]:
    """`product_slots` is from a second factor to the step that takes the product."""
    pipeline, waiting = _Pipeline(product_slots), list(block.statements)
    unwritten = {target for statement in waiting for target, _ in statement.stores}
    lengths = _chain_lengths(waiting)
    while waiting:
        ready = [x for x in waiting[:_LOOKAHEAD] if unwritten.isdisjoint(x.sources)]
        urgent = sorted(ready, key=lambda x: -lengths[x])[:_TRIED]
        trials = ((x, *pipeline.after(x)) for x in urgent)
        statement, pipeline, _ = min(trials, key=lambda x: x[2] - _URGENCY * lengths[x[0]])
        waiting.remove(statement)
        unwritten.difference_update(target for target, _ in statement.stores)
    return pipeline.slots


def _chain_lengths(statements: list[Statement]) -> dict[Statement, int]:
    """For each, the slots that it and the statements that wait for it would leave empty."""
    lengths, after = dict[Statement, int](), dict[object, int]()
    for statement in reversed(statements):
        slow = {type(x) for x in statement.sources} & {Table, Factors}
        waits = STORE_SLOTS * (1 + len(slow))
        lengths[statement] = waits + max(after.get(target, 0) for target, _ in statement.stores)
        for source in statement.sources:
            after[source] = max(after.get(source, 0), lengths[statement])
    return lengths


class _Pipeline:
    def __init__(self, product_slots: int) -> None:
        self._product_slots = product_slots
        self.slots: dict[int, Slot] = {}
        #: The first slot for another step.
        self.next = 0
        self._last_factor = -1
        self._factor: Operand | None = None
        self._written: dict[object, int] = {}
        #: Steps that would change nothing: they give what the accumulator or the flag has.
        self._accumulator: AdderStep | None = None
        self._flag: AdderStep | None = None

    def after(self, statement: Statement) -> tuple["_Pipeline", int]:
        """A copy with `statement` placed, and its cost: slots left empty, less steps saved."""
        other = _Pipeline(self._product_slots)
        other.__dict__ |= self.__dict__ | {"slots": {**self.slots}, "_written": {**self._written}}
        saved = len(statement.steps) - other._place(statement)
        return other, sum(x not in other.slots for x in range(self.next, other.next)) - saved

    def _place(self, statement: Statement) -> int:
        """Returns the number of its steps that were needed."""
        last, steps = self.next - 1, 0
        for step in statement.steps:
            if step not in (self._accumulator, self._flag):
                last = self._place_step(step)
                self.next, steps = last + 1, steps + 1
        for target, part in statement.stores:
            slot = self._free(last + STORE_SLOTS)
            self.slots[slot], self._written[target] = Store(target, part), slot
            self.next = max(self.next, slot - STORE_SLOTS + 1)
        target, part = statement.stores[0]
        if isinstance(target, Cell) and part == StoredPart.FLAG:
            self._flag = test_of(target)
        elif isinstance(target, Cell) and not statement.wide:
            self._accumulator = load_of(target)
        return steps

    def _place_step(self, step: AdderStep) -> int:
        source = step.operand.source
        if isinstance(source, Factors):
            slot = self._place_product(source)
        elif isinstance(source, Table):
            slot = self._free(self.next - 1 + TABLE_SLOTS)
        else:
            slot = self._free(max(self.next, self._ready(step.operand)))
        self.slots[slot] = step
        if step.write != NEVER:
            plain = (step.base, step.write, step.flag) == (Base.ZERO, ALWAYS, KEEP)
            self._accumulator = step if plain and not isinstance(source, Table) else None
        if step.flag != KEEP:
            self._flag = None
        return slot

    def _place_product(self, product: Factors) -> int:
        """The first factor stays in its register, so a next product may need only its second."""
        first = self._last_factor
        if product.a != self._factor:
            first = self._free(max(first + 1, self._ready(product.a)))
            self.slots[first], self._factor = Factor(product.a, 0), product.a
        earliest = max(first + 1, self._ready(product.b), self.next - self._product_slots)
        second = next(
            x for x in count(earliest) if self.slots.keys().isdisjoint((x, x + self._product_slots))
        )
        self.slots[second] = Factor(product.b, 1)
        self._last_factor = second
        return second + self._product_slots

    def _ready(self, operand: Operand) -> int:
        return self._written.get(operand.source, -1) + 1

    def _free(self, earliest: int) -> int:
        return next(x for x in count(earliest) if x not in self.slots)
