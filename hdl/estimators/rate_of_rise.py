"""The `rate-of-rise` method."""

from ...model.estimators.rate_of_rise import RateOfRise
from ..arithmetic.differentiator import DifferentiatorCore, differentiator
from ..core import Core
from ..flow import Flow, History, Wire, choose, maximum, part


@part
def rate_of_rise(flow: Flow, spec: RateOfRise, sample: Wire) -> dict[str, Wire]:
    rate = differentiator(flow, spec, sample)["rate"]
    size = size_of_rate(rate)
    pickup = size > spec.least_level
    if spec.threshold is None:
        pickup &= size > learnt_peak(flow, spec, size) << 1
    return {
        "rate": rate,
        "pickup": (pickup & flow.after(spec.warmup, pickup.time)).register("pickup"),
    }


def size_of_rate(rate: Wire) -> Wire:
    return abs(rate)[:-1].register("size")  # the rate never reaches its most negative value


@part
def learnt_peak(flow: Flow, spec: RateOfRise, size: Wire) -> Wire:
    """The peak of `size` in the two blocks before the last complete one."""
    history = History(flow, [size.shape] * 4, size.time)
    current, last, before, learnt = history.values
    begins = flow.position(spec.block, current.time).first
    learnt = choose(begins, maximum(last, before), learnt)
    history.store(
        choose(begins | (size > current), size, current),
        choose(begins, current, last),
        choose(begins, last, before),
        learnt,
    )
    return learnt.register("learnt")


class RateOfRiseCore(Core[RateOfRise]):
    """A differentiator, a peak detector and a comparator."""

    datapath = rate_of_rise

    @classmethod
    def folded_clocks(cls, spec: RateOfRise) -> int:
        return DifferentiatorCore.folded_clocks(spec)
