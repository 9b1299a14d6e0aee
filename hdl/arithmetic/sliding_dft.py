"""The sliding DFT."""

from ...model.arithmetic.sliding_dft import SlidingDft
from ..core import Core
from ..flow import Flow, Wire, delay, each, multiply, part, periodic, signed_sample
from .sums import cycle_sum


@part
def sliding_dft(flow: Flow, spec: SlidingDft, sample: Wire) -> dict[str, Wire]:
    sample = signed_sample(flow, sample, spec.inputs["sample"], "the sample of sliding_dft()")
    weights = [periodic(flow, row, sample.time, "weight") for row in spec.coefficients.values()]
    leaving = delay(flow, sample, spec.span)

    def component(flow: Flow, sample: Wire, leaving: Wire, weight: Wire) -> dict[str, Wire]:
        earlier = (-weight).register("negated", weight.shape) if spec.half_cycle else weight
        new, old = multiply(flow, sample, weight), multiply(flow, leaving, earlier)
        if flow.interval == 1:  # the multiplier's register can then stand by it, not by the adder
            new, old = new.register("product"), old.register("product")
        exact = cycle_sum(flow, new, old, spec.span, spec.peak_sum)
        return {"value": exact.rounded(spec.shift).register("component", spec.results["real"])}

    real, imag = each(flow, component, [(sample, leaving, w) for w in weights], clocks=8)
    return {"real": real["value"], "imag": imag["value"]}


class SlidingDftCore(Core[SlidingDft]):
    """Four multipliers pipelined and one folded, for any length of cycle."""

    datapath = sliding_dft
