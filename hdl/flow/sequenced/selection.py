"""Cutting the graph into statements.

A value that is used once is worked out where it is used, if the accumulator and the flag are free
there. Any other value has a statement of its own, and a place in memory.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .demand import Demand
from .graph import WORD, Memory, Node, NotSequenced, Routine
from .statements import (
    ALWAYS,
    IF_FLAG,
    KEEP,
    NEVER,
    SIGN,
    UNLESS_FLAG,
    Base,
    Block,
    Cell,
    Code,
    Constant,
    Operand,
    Output,
    Part,
    Port,
    Product,
    Ring,
    Source,
    Statement,
    Step,
    Table,
    Tap,
    Target,
    load_of,
    test_of,
)
from .tracing import Trace

_FLAGS = ("negative", "gate")
_LEAVES = ("port", "earlier", "argument", "result", "field")
Terms = list[tuple[int, Node]]


@dataclass
class Widths:
    """The signed bits that the accumulator and the multiplier's two factors need."""

    accumulator: int = WORD
    factors: tuple[int, int] = (0, 0)


def select(trace: Trace) -> tuple[Code, Widths]:
    demand, widths = Demand(trace.results.values()), Widths()
    selector = _Selector(trace.root, None, demand, widths)
    for name, node in trace.results.items():
        selector.store(node, [Output(name, k) for k in range(demand.words(node))])
    if widths.accumulator >= 2 * WORD:
        raise NotSequenced(f"it has a value of {widths.accumulator} bits, and {2 * WORD - 1} fit")
    # With a bit of the product unused, Yosys would leave its register outside the DSP, untimed.
    widths.accumulator = max(widths.accumulator, min(sum(widths.factors), 2 * WORD - 1))
    return selector.code, widths


class _Selector:
    """The statements of one routine."""

    def __init__(
        self, routine: Routine, caller: _Selector | None, demand: Demand, widths: Widths
    ) -> None:
        self.code = Code()
        self._routine, self._caller, self._demand, self._widths = routine, caller, demand, widths
        self._homes: dict[Node, list[Cell]] = {}
        self._recent: dict[Node, Statement] = {}
        self._visited: set[Node] = set()
        self._rings: dict[tuple[Node, int, int], list[Ring]] = {}
        self._arguments = {
            x: [Cell() for _ in range(demand.words(x))] for x in routine.arguments if demand.uses[x]
        }
        self.code.arguments = [cell for cells in self._arguments.values() for cell in cells]
        stored = set[Ring]()
        for effect in routine.effects:
            if isinstance(effect, Routine):
                self._call(effect)
            elif effect in demand.depths and stored.isdisjoint(rings := self._rings_of(effect)):
                stored.update(rings)
                self.store(effect.value, [Tap(ring) for ring in rings])

    def _rings_of(self, memory: Memory) -> list[Ring]:
        """Memories of one value share their words."""
        words = 1 if memory.bits or memory.value.bits <= WORD else 2
        key = memory.value, memory.copy, words
        rings = self._rings.setdefault(key, [Ring() for _ in range(words)])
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
                    self._recent[node] = self._add([load_of(cell)], [(copy, Part.LOW)])
                if len(self._homes[node]) > 1:
                    del self._recent[node]

    def store(self, node: Node, words: Sequence[Target]) -> None:
        self._prepare(node)
        as_flag = len(words) == 1 and (node.negates or node).kind in _FLAGS
        statement = self._recent.get(node)
        if statement and len(words) == 1:
            statement.stores.append((words[0], statement.stores[0][1]))
        elif as_flag and self._is_inline(node.negates or node):
            self._add(self._test(node), [(words[0], Part.FLAG)])
        else:
            self._add_value(node, self._load(node), words)

    def _add(self, steps: list[Step], stores: list[tuple[Target, Part]]) -> Statement:
        self.code.blocks[-1].statements.append(statement := Statement(steps, stores))
        return statement

    def _add_value(self, node: Node, steps: list[Step], words: Sequence[Target]) -> Statement:
        self._fit(self._demand.bits(node))
        statement = self._add(steps, list(zip(words, Part, strict=False)))
        statement.wide = node.bits > WORD
        return statement

    def _fit(self, bits: int) -> None:
        self._widths.accumulator = max(self._widths.accumulator, bits)

    def _prepare(self, result: Node) -> None:
        """Store the values that certainly need it, deepest first, to keep the recursion short."""
        waiting = [(result, False, False)]
        while waiting:
            node, sliced, ready = waiting.pop()
            if ready and node.kind not in _LEAVES and not node.is_view:
                if sliced or self._demand.uses[node] > 1:
                    self._words(node)
            elif not ready and node not in self._visited:
                self._visited.add(node)
                waiting.append((node, sliced, True))
                waiting += [(x, node.kind == "field", False) for x in reversed(node.inputs)]

    def _is_inline(self, node: Node) -> bool:
        if node.kind in _LEAVES or node.scope is not self._routine or node in self._homes:
            return False
        return self._demand.uses[node] == 1

    def _words(self, node: Node) -> Sequence[Source]:
        """Where its low word is, and its high one if it has one."""
        if node.kind == "port":
            return [Port(*node.data)]
        if node.scope is not self._routine:
            assert self._caller, "a value is used only within its routine"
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
            if node.kind in _FLAGS:
                statement = self._add(self._test(node, own=True), [(cells[0], Part.FLAG)])
            else:
                statement = self._add_value(node, self._load(node, own=True), cells)
            self._homes[node], self._recent[node] = cells, statement
        return self._homes[node]

    def _operands(self, node: Node) -> list[Operand]:
        """Operands whose sum it is."""
        if node.is_view and not node.inputs:
            return _constant(node.low)
        x, (start, width, signed) = node, (0, None, True)
        if node.kind == "field":
            (x,), (start, width, signed) = node.inputs, node.data
        words = self._words(x)
        bits, operands = WORD * len(words), []
        start = min(start, bits - 1)
        if width is None or x.fits(start, width, signed):
            width, signed = bits - start, True
        elif start + width > bits:  # A negative word, in an unsigned field that is wider
            operands.append(Operand(words[-1], WORD - 1, WORD - 1, False, width))
            width, signed = bits - start, True
        for k, word in enumerate(words):
            first, last = start - WORD * k, start + width - 1 - WORD * k
            if first < WORD and last >= 0:
                sign = signed and last < WORD
                operands.append(
                    Operand(word, max(first, 0), min(last, WORD - 1), sign, max(-first, 0))
                )
        return operands

    def _operand(self, node: Node) -> Operand:
        """One operand that equals a value of one word."""
        weight, x = 1, node
        if node.is_view and node.inputs and node.data[0][0] > 0 and not node.data[1]:
            (weight,), (x,) = node.data[0], node.inputs
        operands = self._operands(x)
        if len(operands) == 1 and not operands[0].inverted:
            return operands[0].times(weight)
        return Operand(Constant(node.low) if node.low == node.high else self._words(node)[0])

    def _terms(self, node: Node, weight: int, own: bool) -> tuple[Terms, int]:
        """`weight * node`, as weighted values and a constant."""
        opened = node.is_view or own or self._is_inline(node)
        if node.kind != "sum" or not opened:
            return [(weight, node)], 0
        terms, constant = Terms(), weight * node.data[1]
        for inner, x in zip(node.data[0], node.inputs, strict=True):
            more, offset = self._terms(x, weight * inner, False)
            terms, constant = terms + more, constant + offset
        return terms, constant

    def _needs_flag(self, node: Node) -> bool:
        terms, _ = self._terms(node, 1, False)
        return any(self._is_inline(x) and x.kind != "product" for _, x in terms)

    def _load(
        self, node: Node, *, own: bool = False, weight: int = 1, keep_flag: bool = False
    ) -> list[Step]:
        """Steps that leave `weight * node` in the accumulator."""
        terms, constant = self._terms(node, weight, own)
        first: list[Step] = []
        added: list[Operand] = []
        conditional: list[Step] = []
        base = Base.ZERO
        for factor, x in terms:
            inline = (own and x is node and x.kind not in _LEAVES) or self._is_inline(x)
            if inline and x.kind == "product" and abs(factor) == 1:
                added.append(self._product(x).times(factor))
            elif inline and not keep_flag and self._is_conditional(x, len(terms) > 1):
                conditional += self._add_if(x, factor)
            elif inline and abs(factor) == 1 and not first and not keep_flag:
                first = self._compute(x)
                base = Base.ACCUMULATOR if factor > 0 else Base.INVERTED
                constant += factor < 0
            else:
                added += (operand.times(factor) for operand in self._operands(x))
        # An inverted operand is one short of its negative, so each step's carry can make up for it.
        carries = sum(x.inverted for x in added) + constant
        if not 0 <= carries <= len(added):
            added += _constant(constant)
            carries = sum(x.inverted for x in added)
        steps = first
        order = sorted(range(len(added)), key=lambda k: not added[k].inverted)[:carries]
        for k, operand in enumerate(added):
            steps.append(Step(operand, base, k in order))
            base = Base.ACCUMULATOR
        if base != Base.ACCUMULATOR:
            steps.append(Step(base=base))
        return steps + conditional

    def _is_conditional(self, node: Node, among_others: bool) -> bool:
        """Whether it is best added by steps that a flag turns on."""
        if node.kind != "select":
            return node.kind in _FLAGS
        flag, *arms = node.inputs
        compares = self._is_inline(flag) and any(
            x.kind == "sum" and not x.is_view for x in flag.inputs
        )
        return among_others and not compares and not any(map(self._needs_flag, arms))

    def _add_if(self, node: Node, weight: int) -> list[Step]:
        if node.kind in _FLAGS:
            steps = self._test(node, keep_accumulator=True)
            return steps + [Step(x, carry=x.inverted, write=IF_FLAG) for x in _constant(weight)]
        steps = self._test(node.inputs[0], keep_accumulator=True)
        for arm, when in zip(node.inputs[1:], (IF_FLAG, UNLESS_FLAG), strict=True):
            added = (x for x in self._load(arm, weight=weight, keep_flag=True) if x.operand.source)
            steps += (replace(x, base=Base.ACCUMULATOR, write=when) for x in added)
        return steps

    def _product(self, node: Node) -> Operand:
        a, b = node.inputs
        most = self._widths.factors
        self._widths.factors = max(most[0], a.bits), max(most[1], b.bits)
        return Operand(Product(self._operand(a), self._operand(b)))

    def _compute(self, node: Node) -> list[Step]:
        """For the kinds that need the accumulator to themselves."""
        if node.kind == "select":
            return self._select(*node.inputs)
        if node.kind == "and":
            wide, mask = sorted(node.inputs, key=lambda x: (x.bits <= WORD, not self._is_inline(x)))
            return [*self._load(wide), Step(self._operand(mask), Base.MASKED, True)]
        (x,) = node.inputs
        self._fit(x.bits)
        if node.kind == "table":
            if node.bits > WORD:
                raise NotSequenced(f"it has a table of more than {WORD} bits")
            return [*self._load(x), load_of(Table(node.data))]
        inverted = Step(base=Base.INVERTED, carry=bool(node.data), write=IF_FLAG)
        return [*_with_sign(self._load(x), ALWAYS), inverted]

    def _select(self, flag: Node, a: Node, b: Node) -> list[Step]:
        arms = [(b, UNLESS_FLAG), (a, IF_FLAG)]
        if self._needs_flag(a) or self._needs_flag(b):
            arms = arms if self._needs_flag(b) else arms[::-1]
            steps = self._load(arms[0][0]) + self._test(flag, keep_accumulator=True)
        else:
            steps = self._test(flag)
            if self._load(a, keep_flag=True) == steps[-2:-1]:  # as a minimum has it already
                arms.reverse()
            steps += self._load(arms[0][0], keep_flag=True)
        other, when = arms[1]
        return steps + [replace(x, write=when) for x in self._load(other, keep_flag=True)]

    def _test(self, node: Node, *, own: bool = False, keep_accumulator: bool = False) -> list[Step]:
        """Steps that leave the flag `node` in the engine's flag."""
        if node.negates:
            *steps, last = self._test(node.negates, keep_accumulator=keep_accumulator)
            return [*steps, replace(last, flag=last.flag ^ 0b1111)]
        if node.kind != "gate" or not (own or self._is_inline(node)):
            return self._compare(node, own, keep_accumulator)
        a, b = sorted(node.inputs, key=lambda x: not self._is_inline_gate(x.negates or x))
        steps = self._test(a, keep_accumulator=keep_accumulator)
        *more, last = self._compare(b.negates or b, False, keep_accumulator)
        table = node.data
        if b.negates:
            table = table >> 1 & 0b0101 | table << 1 & 0b1010
        return [*steps, *more, replace(last, flag=table)]

    def _is_inline_gate(self, node: Node) -> bool:
        return node.kind == "gate" and self._is_inline(node)

    def _compare(self, node: Node, own: bool, keep_accumulator: bool) -> list[Step]:
        """As `_test`, but only the last step touches the flag."""
        if node.kind == "negative" and (own or self._is_inline(node)):
            self._fit(node.inputs[0].bits)
            steps = self._load(node.inputs[0], keep_flag=True)
        else:
            steps = self._load(node, weight=-1, keep_flag=True)
        if keep_accumulator and len(steps) > 1:
            return [test_of(self._words(node)[0])]
        return _with_sign(steps, NEVER)


def _with_sign(steps: list[Step], write: int) -> list[Step]:
    """These steps, and the flag then has the sign of their sum."""
    if steps[-1].write != ALWAYS or steps[-1].flag != KEEP:
        steps = [*steps, Step()]
    return [*steps[:-1], replace(steps[-1], write=write, flag=SIGN)]


def _constant(value: int) -> list[Operand]:
    """Operands whose sum is `value`, once each inverted one has its carry."""
    size, operands, left = abs(value), [], 0
    while size:
        if word := size % (1 << WORD - 1):
            operands.append(Operand(Constant(word), left=left, inverted=value < 0))
        size, left = size >> WORD - 1, left + WORD - 1
    return operands
