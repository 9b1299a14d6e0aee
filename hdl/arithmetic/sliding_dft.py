"""The sliding DFT."""

from amaranth.hdl import signed

from ...model.arithmetic.sliding_dft import SlidingDft
from ...model.fixed import signed_bits
from ..core import Core
from ..flow import READ_CLOCKS, Flow, History, Wire, choose, delay, each, look_up, multiply, part


@part
def sliding_dft(flow: Flow, spec: SlidingDft, sample: Wire) -> dict[str, Wire]:
    position = flow.position(spec.samples_per_cycle, max(sample.time - READ_CLOCKS, 0)).value
    leaving = delay(flow, sample, spec.span)

    def component(flow: Flow, sample: Wire, leaving: Wire, weight: Wire) -> dict[str, Wire]:
        earlier = (-weight).register("negated", weight.shape) if spec.half_cycle else weight
        products = multiply(flow, sample, weight), multiply(flow, leaving, earlier)
        exact = cycle_sum(flow, *products, spec.span, spec.peak_sum)
        return {"value": exact.rounded(spec.shift).register("component", spec.results["real"])}

    weights = [look_up(flow, row, position, "weight") for row in spec.coefficients.values()]
    real, imag = each(flow, component, [(sample, leaving, w) for w in weights], clocks=8)
    return {"real": real["value"], "imag": imag["value"]}


@part
def cycle_sum(flow: Flow, entering: Wire, leaving: Wire, samples: int, peak: int) -> Wire:
    """The sum of the last `samples` terms, given the newest and the one that drops out.

    The sum is kept in two parts: this cycle's terms, and what remains of the last cycle's. Each
    part starts afresh every cycle, so an upset bit is gone within two, as it would never be from
    a single running sum.
    """
    shape = signed(signed_bits(peak))
    history = History(flow, [shape, shape], max(entering.time, leaving.time))
    fresh, remaining = history.values
    begins = flow.position(samples, fresh.time).first
    remaining = choose(begins, fresh, remaining) - leaving
    fresh = choose(begins, 0, fresh) + entering
    history.store(fresh, remaining)
    parts = fresh.register("fresh", shape) + remaining.register("remaining", shape)
    return parts.register("sum", shape)


class SlidingDftCore(Core[SlidingDft]):
    """Four multipliers pipelined and one folded, for any length of cycle."""

    datapath = sliding_dft
