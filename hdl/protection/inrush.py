"""Telling a transformer's inrush from a fault, by the second harmonic."""

from amaranth.hdl import Shape

from ...model.arithmetic.sliding_dft import SlidingDft
from ...model.protection.channels import CHANNELS_PER_SET, CURRENTS
from ...model.protection.inrush import CLEAN_SHIFT, LASTING_SHIFT, Restraint
from ..arithmetic.cordic import cordic
from ..arithmetic.sliding_dft import sliding_dft
from ..flow import Flow, History, Wire, choose, common_register, delay, join, part


@part
def free_of_restraint(flow: Flow, spec: Restraint, sample: Wire, first: Wire | None) -> Wire:
    n = spec.fundamental.samples_per_cycle

    def size(phasor: SlidingDft) -> Wire:
        return cordic(flow, spec.cordic, *sliding_dft(flow, phasor, sample).values())["magnitude"]

    first, second = size(spec.fundamental) if first is None else first, size(spec.second)
    most = (first + (first << 2)).register("most")  # times LASTING_PARTS
    own = _left(flow, ~(second << LASTING_SHIFT < most).register("clean"), n) == 0

    # Every channel takes these steps, but only the last phase has the sums of all three.
    now, harmonic = _summed(flow, first), _summed(flow, second)
    before = delay(flow, now, n)
    left = _left(flow, (now > before << 1).register("rose"), 3 * n)
    grows = (now > (before + (before >> 3)).register("steady")).register("grows")
    clean = (harmonic << CLEAN_SHIFT < now).register("clean")
    together = (clean | grows & left.any() & (left <= 2 * n)).register("together")
    return (own | _of_last_set(flow, together)).register("free")


def _left(flow: Flow, event: Wire, samples: int) -> Wire:
    """`samples` at an `event`, and one less on each sample after it, down to 0."""
    history = History(flow, [Shape.cast(range(samples + 1))], event.time)
    (left,) = history.values
    left = choose(event, samples, left - left.any())
    left = left.named("left", history.values[0].shape)
    history.store(left)
    return left.register("left")


def _summed(flow: Flow, x: Wire) -> Wire:
    """The sum of `x` over this set's channels so far. It holds three."""
    later = flow.channel(x.time)[:3].any()
    return common_register(flow, Shape(len(x) + 2), x.time, lambda y: choose(later, y, 0) + x)[1]


def _of_last_set(flow: Flow, flag: Wire) -> Wire:
    """What `flag` was on the last phase of this channel's set, a sample ago."""
    channel, sets = flow.channel(flag.time), -(-flow.channels // CHANNELS_PER_SET)
    place, own = channel[:3], channel[3:]
    last = (place == CURRENTS[-1]) | (channel == flow.channels - 1) & (place < CURRENTS[-1])

    def keep(flags: Wire) -> Wire:
        return join(*(choose(last & (own == k), flag, flags[k]) for k in range(sets)))

    kept, _ = common_register(flow, Shape(sets), flag.time, keep)
    now = (kept >> own)[0]
    return common_register(flow, Shape(1), flag.time, lambda x: choose(place.any(), x, now))[1]
