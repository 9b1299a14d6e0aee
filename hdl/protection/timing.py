"""The latch and the timer that every element has."""

from amaranth.hdl import unsigned

from ..flow import Flow, History, Wire, choose, join, part


@part
def latch(flow: Flow, on: Wire, hold: Wire) -> Wire:
    """High from `on`, for as long as `hold` or `on` stays high."""
    history = History(flow, [unsigned(1)], max(on.time, hold.time))
    state = on | (history.values[0] & hold)
    history.store(state)
    return state.register("latched")


@part
def travel(flow: Flow, running: Wire, increment: Wire, bits: int) -> Wire:
    """The sum of `increment` since `running` rose, the first counting half.

    It never falls back below `2**bits`.
    """
    began = History(flow, [unsigned(1)], max(running.time, increment.time))
    began.store(running)
    step = choose(began.values[0], increment, increment >> 1).register("step")

    history = History(flow, [unsigned(bits + 1)], step.time)
    (before,) = history.values
    total = before + step
    total = choose(running, join(total[:bits], total[bits] | before[bits]), 0)
    history.store(total)
    return total.register("travel")
