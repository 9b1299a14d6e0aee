"""From Amaranth's expressions to the graph."""

from functools import partial, reduce
from typing import Any

from amaranth.hdl import Const, Shape, Signal, Value, _ast

from .graph import AND, OR, XOR, Graph, Node, NotSequenced

# Amaranth has no public way to take an expression apart. `pyproject.toml` pins its minor version.
_AST: Any = _ast
Concat, Operator, Part, Slice = _AST.Concat, _AST.Operator, _AST.Part, _AST.Slice
_GATES = {"&": AND, "|": OR, "^": XOR}


class Lowering:
    """Gives the node that equals an expression of the signals that `stand_in` has made."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        # By identity, as `==` makes hardware. An entry keeps its expression, and so its `id`.
        self._known: dict[int, tuple[Value, Node]] = {}
        self._made: dict[int, int] = {}
        self._time = 0

    def stand_in(self, signal: Signal, node: Node, time: int) -> None:
        """From clock `time` on, `signal` is `node`."""
        self._known[id(signal)], self._made[id(signal)] = (signal, node), time

    def at(self, value: Value, time: int) -> Node:
        self._time = time
        return self._node(Value.cast(value))

    def wrapped(self, value: Value, shape: Shape, time: int) -> Node:
        """What a signal of `shape` has after `.eq(value)`."""
        return self._graph.field(self.at(value, time), 0, shape.width, shape.signed)

    def _node(self, value: Value) -> Node:
        if self._made.get(id(value), 0) > self._time:
            raise NotSequenced("it reads a register before the clock that writes it")
        if id(value) not in self._known:
            self._known[id(value)] = value, self._lower(value)
        return self._known[id(value)][1]

    def _lower(self, value: Any) -> Node:
        graph = self._graph
        if isinstance(value, Const):
            return graph.constant(value.value)
        if isinstance(value, Slice):
            return graph.field(self._node(value.value), value.start, len(value), False)
        if isinstance(value, Part):
            moved = self._shifted(self._node(value.value), value.offset, -value.stride)
            return graph.field(moved, 0, value.width, False)
        if isinstance(value, Concat):
            return self._joined(value.parts, signed=False)
        if isinstance(value, _AST.SwitchValue):
            return self._switched(value)
        if isinstance(value, Operator):
            lower: Any = self._unary if len(value.operands) == 1 else self._binary
            return lower(value.operator, *value.operands)  # type: ignore[no-any-return]
        raise NotSequenced(f"it uses {value!r}, which no wire drives")

    def _joined(self, parts: Any, *, signed: bool) -> Node:
        graph, parts = self._graph, [x for x in parts if len(x)]
        if len(parts) > 1 and len(parts[0]) == 1 and all(x is parts[0] for x in parts):
            ones = graph.constant(-1 if signed else (1 << len(parts)) - 1)
            return graph.select(graph.nonzero(self._node(parts[0])), ones, graph.constant(0))
        terms, place = [], 0
        for k, x in enumerate(parts, 1):
            bits = graph.field(self._node(x), 0, len(x), signed and k == len(parts))
            terms.append((1 << place, bits))
            place += len(x)
        return graph.sum(terms)

    def _switched(self, switch: Any) -> Node:
        graph, chosen = self._graph, self._graph.constant(0)
        for patterns, value in reversed(switch.cases):
            matches = graph.constant(patterns is None)
            for pattern in patterns or ():
                test = switch.test.matches(pattern) if "1" in pattern or "-" in pattern else None
                match = graph.opposite(self._any(switch.test)) if test is None else self._node(test)
                matches = graph.bitwise(OR, matches, match)
            chosen = graph.select(matches, self._node(value), chosen)
        return chosen

    def _any(self, value: Any) -> Node:
        parts = map(self._any, value.parts) if isinstance(value, Concat) else None
        if parts is None:
            return self._graph.nonzero(self._node(value))
        return reduce(partial(self._graph.bitwise, OR), parts, self._graph.constant(0))

    def _shifted(self, x: Node, amount: Value, stride: int) -> Node:
        """By `amount * stride` to the left, as a barrel shifter would."""
        graph, steps = self._graph, self._node(amount)
        if steps.high * stride > 64:
            raise NotSequenced("it shifts to the left by more than 64 bits")
        for k in range(steps.high.bit_length()):
            bits = max(stride << k, -x.bits)
            x = graph.select(graph.field(steps, k, 1, False), graph.shifted(x, bits), x)
        return x

    def _unary(self, operator: str, value: Any) -> Node:
        graph, (width, signed) = self._graph, (len(value), value.shape().signed)
        if operator in ("b", "r|"):
            return self._any(value)
        if operator == "s" and isinstance(value, Concat):
            return self._joined(value.parts, signed=True)
        x, ones = self._node(value), -1 if signed else (1 << width) - 1
        if operator in ("u", "s"):
            return graph.field(x, 0, width, operator == "s")
        if operator in ("-", "~"):
            return graph.subtracted_from(ones if operator == "~" else 0, x)
        if operator == "r&":
            return graph.opposite(graph.nonzero(graph.subtracted_from(ones, x)))
        if operator == "r^":
            bits = (graph.field(x, k, 1, False) for k in range(width))
            return reduce(partial(graph.bitwise, XOR), bits, graph.constant(0))
        return x

    def _binary(self, operator: str, left: Any, right: Any) -> Node:
        graph, a = self._graph, self._node(left)
        if operator in ("<<", ">>"):
            return self._shifted(a, right, 1 if operator == "<<" else -1)
        if operator == "^" and _is_sign_of(right, left):
            return graph.fold(self._node(left.value), 0)
        b = self._node(right)
        if operator in _GATES:
            return graph.bitwise(_GATES[operator], a, b)
        if operator in ("+", "-"):
            return graph.sum([(1, a), (1 if operator == "+" else -1, b)])
        if operator == "*":
            return graph.product(a, b)
        if operator in ("!=", "=="):
            flag = graph.nonzero(graph.difference(a, b))
        elif operator in ("<", ">="):
            flag = graph.negative(graph.difference(a, b))
        elif operator in (">", "<="):
            flag = graph.negative(graph.difference(b, a))
        else:
            raise NotSequenced(f"it uses the operator {operator}")
        return flag if operator in ("!=", "<", ">") else graph.opposite(flag)


def _is_sign_of(mask: Any, rest: Any) -> bool:
    """Whether these are `x[-1].replicate(len(x) - 1)` and `x[:-1]`, for one signed `x`."""
    if not (isinstance(mask, Concat) and isinstance(rest, Slice) and len(mask) == len(rest) > 0):
        return False
    x, sign = rest.value, mask.parts[0]
    return (
        isinstance(sign, Slice)
        and sign.value is x
        and x.shape().signed
        and (rest.start, rest.stop, sign.start) == (0, len(x) - 1, len(x) - 1)
        and all(part is sign for part in mask.parts)
    )
