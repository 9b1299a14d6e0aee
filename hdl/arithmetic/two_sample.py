"""Amplitude from two samples of a sine."""

from amaranth.hdl import signed

from ...model.arithmetic.two_sample import SamplePair, TwoSample
from ...model.fixed import signed_bits
from ..core import Core
from ..flow import Flow, Wire, delay, multiply, part
from .cordic import cordic


@part
def sample_pair(flow: Flow, pair: SamplePair, value: Wire) -> Wire:
    earlier = delay(flow, value, pair.lag)
    components = []
    for wire, peak, gain in zip(
        (value + earlier, value - earlier), pair.peaks, pair.gains, strict=True
    ):
        mixed = wire.register("mixed", signed(min(signed_bits(peak), len(wire))))
        product = multiply(flow, mixed, gain.factor).rounded(gain.shift)
        components.append(product.register("component", pair.cordic.inputs["x"]))
    return cordic(flow, pair.cordic, *components)["magnitude"]


def two_sample(flow: Flow, spec: TwoSample, sample: Wire) -> dict[str, Wire]:
    return {"amplitude": sample_pair(flow, spec.pair, sample)}


class TwoSampleCore(Core[TwoSample]):
    """A delay, two constant multiplications and a CORDIC."""

    datapath = two_sample
