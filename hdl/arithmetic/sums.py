"""Running sums of a channel's samples."""

from amaranth.hdl import Shape, signed

from ...model.fixed import signed_bits
from ..flow import Flow, History, Wire, choose, delay, maximum, part


@part
def cycle_sum(flow: Flow, entering: Wire, leaving: Wire, samples: int, peak: int) -> Wire:
    """The sum of the last `samples` terms, given the newest and the one that drops out.

    The sum is kept in two parts: this cycle's terms, and what remains of the last cycle's. Each
    part starts afresh every cycle, so an upset bit is gone within two, as it would never be from
    a single running sum.
    """
    shape = signed(signed_bits(peak))
    time = max(entering.time, leaving.time)
    # Where there is time, choosing and adding take a clock each, and storing a third.
    roomy = flow.channels * flow.interval > 4
    history = History(flow, [shape, shape], max(time - roomy, 0), span=2 * roomy)
    fresh, remaining = history.values
    begins = flow.position(samples, fresh.time).first
    fresh, remaining = choose(begins, 0, fresh), choose(begins, fresh, remaining)
    if roomy:
        fresh, remaining = fresh.register("carried"), remaining.register("carried")
    parts = [x.named("part", shape) for x in (fresh + entering, remaining - leaving)]
    fresh, remaining = parts[0].register("fresh"), parts[1].register("remaining")
    history.store(*((fresh, remaining) if roomy else parts))
    return (fresh + remaining).register("sum", shape)


def moving_sum(flow: Flow, x: Wire, samples: int) -> Wire:
    """The sum of the last `samples` of a signed `x`."""
    return cycle_sum(flow, x, delay(flow, x, samples), samples, (samples << len(x) - 1) - 1)


@part
def leaky_sum(flow: Flow, x: Wire, shift: int, restart: Wire | None = None) -> tuple[Wire, Wire]:
    """A sum that loses a part in `2**shift` each sample: before `x` is added, and after."""
    shape = Shape(len(x) + shift, x.shape.signed)
    roomy = flow.channels * flow.interval > 4
    history = History(flow, [shape], max(x.time - roomy, 0), span=2 * roomy)
    (before,) = history.values
    kept = before - (before >> shift)
    if roomy:
        kept = kept.register("kept", shape)
    total = ((kept if restart is None else choose(restart, 0, kept)) + x).named("total", shape)
    after = total.register("level")
    history.store(after if roomy else total)
    return before, after


@part
def fading_peak(flow: Flow, x: Wire, shift: int) -> Wire:
    """The highest unsigned `x` so far, which loses a part in `2**shift` each sample."""
    x <<= shift
    roomy = flow.channels * flow.interval > 2
    history = History(flow, [x.shape], x.time, span=2 * roomy)
    faded = (history.values[0] - (history.values[0] >> shift)).named("faded", x.shape)
    peak = maximum(faded.register("faded") if roomy else faded, x)
    registered = peak.register("peak")
    history.store(registered if roomy else peak)
    return registered >> shift
