"""Which nodes a trace's results need, how often, and how many of their bits."""

from collections import Counter
from collections.abc import Iterable

from .graph import WORD, Memory, Node, Routine

_ALL = 1 << 20
#: Values that are used once are worked out within one another, by recursion, at most so deep.
_DEEPEST = 64


class Demand:
    def __init__(self, results: Iterable[Node]) -> None:
        self.uses: Counter[Node] = Counter()
        #: For each memory that is read, the greatest age.
        self.depths: dict[Memory, int] = {}
        #: For each routine that is called, the results that are read.
        self.results: dict[Routine, list[Node]] = {}
        self._top: dict[Node, int] = {}
        waiting = [(x, _ALL) for x in results]
        users: dict[Node, Node] = {}
        while waiting:
            node, top = waiting.pop()
            self.uses[node] += 1
            self._top[node] = max(top, self._top.get(node, 0))
            # A view costs nothing, so each of its uses is a use of the value behind it.
            if self.uses[node] == 1 or node.is_view:
                needs = self._needs(node)
                waiting += needs
                users |= {x: node for x, _ in needs}
        depths: dict[Node | None, int] = {}
        for node, uses in self.uses.items():
            depths[node] = depths.get(users.get(node), 0) + 1 if uses == 1 else 0
            if depths[node] > _DEEPEST and not node.is_view:
                self.uses[node], depths[node] = 2, 0

    def bits(self, node: Node) -> int:
        """How many of its low bits must be right."""
        return min(node.bits, self._top.get(node, _ALL))

    def words(self, node: Node) -> int:
        return 1 if self.bits(node) <= WORD else 2

    def _needs(self, node: Node) -> list[tuple[Node, int]]:
        if node.kind == "field" and node.data[1] is not None:
            return [(node.inputs[0], node.data[0] + node.data[1])]
        if node.kind == "argument":
            return [(job[node.data], _ALL) for job in node.scope.jobs]
        if node.kind == "result":
            routine, _, value = node.data
            read = self.results.setdefault(routine, [])
            is_new = all(x.data[2] is not value for x in read)
            read.append(node)
            return [(value, _ALL)] if is_new else []
        if node.kind == "earlier":
            memory = node.data.memory
            self.depths[memory] = node.data.age
            node.low, node.high = min(memory.value.low, 0), max(memory.value.high, 0)
            if node.bits > WORD * memory.words:  # Its top is not stored.
                most = 1 << WORD * memory.words - 1
                node.low, node.high = -most, most - 1
            return [(memory.value, memory.bits or _ALL)]
        return [(x, _ALL) for x in node.inputs]
