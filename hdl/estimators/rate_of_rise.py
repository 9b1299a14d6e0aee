"""The `rate-of-rise` method."""

from ...model.estimators.rate_of_rise import RateOfRise
from ..arithmetic.differentiator import DifferentiatorCore, differentiator
from ..core import Core
from ..flow import Flow, History, Wire, choose, part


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
    folded = flow.interval > 2  # then comparing and choosing take a clock each
    history = History(flow, [size.shape] * 4, size.time, span=int(folded))
    current, last, before, learnt = history.values
    grew, higher = last > before, size > current
    if folded:
        grew, higher = grew.register("grew"), higher.register("higher")
    begins = flow.position(spec.block, grew.time).first
    learnt = choose(begins, choose(grew, last, before), learnt)
    history.store(
        choose(begins | higher, size, current),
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
