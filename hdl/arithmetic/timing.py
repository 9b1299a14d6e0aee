"""Latches and timers."""

from amaranth.hdl import unsigned

from ..flow import Flow, History, Wire, channel_register, choose, join, part


@part
def latch(flow: Flow, on: Wire, hold: Wire) -> Wire:
    """High from `on`, for as long as `hold` or `on` stays high."""
    state = channel_register(flow, 1, max(on.time, hold.time), lambda before: on | (before & hold))
    return state.register("latched")


@part
def integrate_timer(flow: Flow, running: Wire, increment: Wire, bits: int) -> Wire:
    """The sum of `increment` since `running` rose, the first counting half.

    It never falls back below `2**bits`.
    """
    span = int(flow.channels * flow.interval > 1)  # where there is time, store the registered sum
    time = max(running.time, increment.time)
    history = History(flow, [unsigned(1), unsigned(bits + 1)], time, span=span)
    began, before = history.values
    total = before + choose(began, increment, increment >> 1)
    total = choose(running, join(total[:bits], total[bits] | before[bits]), 0)
    registered = total.register("travel")
    history.store(running, registered if span else total)
    return registered


def definite_time(flow: Flow, running: Wire, samples: Wire) -> Wire:
    """High once `running` has been so for this sample and `samples` more before it."""
    waited = integrate_timer(flow, running, flow.constant(2), len(samples) + 1) >> 1
    return running & (waited >= samples)


def stretch_pulse(flow: Flow, event: Wire, samples: int, cancel: Wire | None = None) -> Wire:
    """High for `samples` samples from each on which `event` is, or until an earlier `cancel`."""

    def count_down(left: Wire) -> Wire:
        left -= left.any()
        return choose(event, samples, left if cancel is None else choose(cancel, 0, left))

    return (
        channel_register(flow, samples.bit_length(), event.time, count_down)
        .any()
        .register("stretched")
    )


def lasted(flow: Flow, state: Wire, samples: int) -> Wire:
    """High unless `state` was low within the last `samples` samples."""
    return ~stretch_pulse(flow, ~state, samples)


def previous(flow: Flow, flag: Wire) -> Wire:
    """This channel's `flag` of the sample before."""
    pair = channel_register(flow, 2, flag.time, lambda last: join(flag, last[0]))
    return pair[1].register("previous")
