"""Delaying the strobe that marks a sample, to each clock on which it is needed."""

from collections.abc import Mapping
from itertools import pairwise

from amaranth.hdl import Cat, Module, Signal, Value

#: From this many clocks on, a counter is smaller than a flip-flop for each.
_COUNTED = 24


def delay_strobes(m: Module, strobes: Mapping[int, Value], interval: int) -> None:
    """Drive `strobes[t]` with `strobes[0]`, `t` clocks late; it comes at least `interval` apart."""
    runs = [[0]]
    for before, time in pairwise(sorted(strobes)):
        if _COUNTED <= time - before <= interval:
            m.d.comb += strobes[time].eq(_counted(m, strobes[before], time - before))
            runs.append([time])
        else:
            runs[-1].append(time)
    for first, *later in runs:
        if later:
            chain = Signal(later[-1] - first, name="strobes")
            m.d.sync += chain.eq(Cat(strobes[first], chain))
            m.d.comb += [strobes[time].eq(chain[time - first - 1]) for time in later]


def _counted(m: Module, strobe: Value, clocks: int) -> Signal:
    left, due = Signal(range(-1, clocks - 1), init=-1, name="wait"), Signal(name="due")
    m.d.sync += due.eq(left == 0)
    with m.If(strobe):
        m.d.sync += left.eq(clocks - 2)
    with m.Elif(~left[-1]):
        m.d.sync += left.eq(left - 1)
    return due
