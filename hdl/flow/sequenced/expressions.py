"""The steps that bring one value into the accumulator, or into the flag."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .graph import WORD, Node, NotSequenced
from .statements import (
    ALWAYS,
    IF_FLAG,
    KEEP,
    NEVER,
    SIGN,
    UNLESS_FLAG,
    AdderStep,
    Base,
    Constant,
    Factors,
    Operand,
    Source,
    Table,
    load_of,
    test_of,
)

#: The kinds of node that the flag works out, and those that an operand reads.
FLAGS = ("negative", "gate")
LEAVES = ("port", "earlier", "argument", "result", "field")
Terms = list[tuple[int, Node]]


@dataclass
class Widths:
    """The signed bits that the accumulator and the multiplier's two factors need."""

    accumulator: int = WORD
    factors: tuple[int, int] = (0, 0)


class Expressions(ABC):
    """`own` asks for a node itself to be worked out, though it is used more than once."""

    _widths: Widths

    @abstractmethod
    def _is_inline(self, node: Node) -> bool:
        """Whether it may be worked out where it is used."""

    @abstractmethod
    def _words(self, node: Node) -> Sequence[Source]:
        """Where its low word is, and its high one if it has one. It is stored first if need be."""

    def _fit(self, bits: int) -> None:
        self._widths.accumulator = max(self._widths.accumulator, bits)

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
        if width is None or x.fits(start, width, signed) or (signed and start + width > bits):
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
    ) -> list[AdderStep]:
        """Steps that leave `weight * node` in the accumulator."""
        terms, constant = self._terms(node, weight, own)
        first: list[AdderStep] = []
        added: list[Operand] = []
        conditional: list[AdderStep] = []
        base = Base.ZERO
        for factor, x in terms:
            inline = (own and x is node and x.kind not in LEAVES) or self._is_inline(x)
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
            steps.append(AdderStep(operand, base, k in order))
            base = Base.ACCUMULATOR
        if base != Base.ACCUMULATOR:
            steps.append(AdderStep(base=base))
        return steps + conditional

    def _is_conditional(self, node: Node, among_others: bool) -> bool:
        """Whether it is best added by steps that a flag turns on."""
        if node.kind != "select":
            return node.kind in FLAGS
        flag, *arms = node.inputs
        compares = self._is_inline(flag) and any(
            x.kind == "sum" and not x.is_view for x in flag.inputs
        )
        return among_others and not compares and not any(map(self._needs_flag, arms))

    def _add_if(self, node: Node, weight: int) -> list[AdderStep]:
        if node.kind in FLAGS:
            steps = self._test(node, keep_accumulator=True)
            return steps + [
                AdderStep(x, carry=x.inverted, write=IF_FLAG) for x in _constant(weight)
            ]
        steps = self._test(node.inputs[0], keep_accumulator=True)
        for arm, when in zip(node.inputs[1:], (IF_FLAG, UNLESS_FLAG), strict=True):
            added = (x for x in self._load(arm, weight=weight, keep_flag=True) if x.operand.source)
            steps += (replace(x, base=Base.ACCUMULATOR, write=when) for x in added)
        return steps

    def _product(self, node: Node) -> Operand:
        a, b = node.inputs
        most = self._widths.factors
        self._widths.factors = max(most[0], a.bits), max(most[1], b.bits)
        return Operand(Factors(self._operand(a), self._operand(b)))

    def _compute(self, node: Node) -> list[AdderStep]:
        """For the kinds that need the accumulator to themselves."""
        if node.kind == "select":
            return self._select(*node.inputs)
        if node.kind == "and":
            wide, mask = sorted(node.inputs, key=lambda x: (x.bits <= WORD, not self._is_inline(x)))
            return [*self._load(wide), AdderStep(self._operand(mask), Base.MASKED, True)]
        (x,) = node.inputs
        self._fit(x.bits)
        if node.kind == "table":
            if node.bits > WORD:
                raise NotSequenced(f"it has a table of more than {WORD} bits")
            return [*self._load(x), load_of(Table(node.data))]
        inverted = AdderStep(base=Base.INVERTED, carry=bool(node.data), write=IF_FLAG)
        return [*_with_sign(self._load(x), ALWAYS), inverted]

    def _select(self, flag: Node, a: Node, b: Node) -> list[AdderStep]:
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

    def _test(
        self, node: Node, *, own: bool = False, keep_accumulator: bool = False
    ) -> list[AdderStep]:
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

    def _compare(self, node: Node, own: bool, keep_accumulator: bool) -> list[AdderStep]:
        """As `_test`, but only the last step touches the flag."""
        if node.kind == "negative" and (own or self._is_inline(node)):
            self._fit(node.inputs[0].bits)
            steps = self._load(node.inputs[0], keep_flag=True)
        else:
            steps = self._load(node, weight=-1, keep_flag=True)
        if keep_accumulator and len(steps) > 1:
            return [test_of(self._words(node)[0])]
        return _with_sign(steps, NEVER)


def _with_sign(steps: list[AdderStep], write: int) -> list[AdderStep]:
    """These steps, and the flag then has the sign of their sum."""
    if steps[-1].write != ALWAYS or steps[-1].flag != KEEP:
        steps = [*steps, AdderStep()]
    return [*steps[:-1], replace(steps[-1], write=write, flag=SIGN)]


def _constant(value: int) -> list[Operand]:
    """Operands whose sum is `value`, once each inverted one has its carry."""
    size, operands, left = abs(value), [], 0
    while size:
        if word := size % (1 << WORD - 1):
            operands.append(Operand(Constant(word), left=left, inverted=value < 0))
        size, left = size >> WORD - 1, left + WORD - 1
    return operands
