"""The `accelerated` and `accelerated-rms` methods."""

from amaranth.hdl import unsigned

from ...model.estimators.accelerated import GAIN, GAIN_SHIFT, Accelerated, AcceleratedRms, Boosted
from ..arithmetic.cordic import cordic
from ..arithmetic.divide import divide
from ..arithmetic.fir import filter_bank
from ..arithmetic.sums import cycle_sum
from ..flow import Flow, Wire, delay, maximum, minimum, multiply, part
from .quadrature import QuadratureCore, standing_phase, two_sample_vectors


def accelerated(flow: Flow, spec: Accelerated, sample: Wire) -> dict[str, Wire]:
    c, s = filter_bank(flow, spec.filters, sample).values()
    uc, us = (x["magnitude"] for x in two_sample_vectors(flow, spec, spec.length, c, s))
    level = cordic(flow, spec.level, uc, us)["magnitude"]
    dividend = multiply(flow, level, spec.inverse_ratio).rounded(GAIN_SHIFT).register("dividend")
    dividend = dividend.named("dividend", spec.divider.inputs["dividend"])
    gain = growth = divide(flow, spec.divider, dividend, delay(flow, level, spec.z))["quotient"]
    for _ in range(spec.exponent - 1):
        limited = minimum(gain, spec.most_gain).register("limited", GAIN)
        gain = multiply(flow, limited, growth).rounded(GAIN_SHIFT).register("power")
    return _boost(flow, spec, c, s, cordic(flow, spec.cordic, c, s), gain)


def accelerated_rms(flow: Flow, spec: AcceleratedRms, sample: Wire) -> dict[str, Wire]:
    n = spec.samples_per_cycle
    c, s = filter_bank(flow, spec.filters, sample).values()
    polar = cordic(flow, spec.cordic, c, s)
    amplitude = polar["magnitude"].rounded(spec.fraction_bits - 1).register("amplitude")
    squared = multiply(flow, amplitude, amplitude).named("squared", unsigned(2 * len(amplitude)))
    divisor = multiply(flow, squared, n)

    late = sample.at(polar["magnitude"].time)  # a sample is narrower to delay than its energy
    entering, leaving = (multiply(flow, x, x) for x in (late, delay(flow, late, n)))
    energy = cycle_sum(flow, entering, leaving, n, spec.peak_energy)
    operands = (x.named("operand", spec.divider.inputs["divisor"]) for x in (energy << 3, divisor))
    return _boost(flow, spec, c, s, polar, divide(flow, spec.divider, *operands)["quotient"])


@part
def _boost(
    flow: Flow, spec: Boosted, c: Wire, s: Wire, polar: dict[str, Wire], gain: Wire
) -> dict[str, Wire]:
    gain = minimum(gain, spec.most_gain).register("limited", GAIN)
    gain = maximum(gain, 1 << GAIN_SHIFT).register("gain", GAIN)
    plain = {"amplitude": polar["magnitude"], "cosine": c, "sine": s}
    boosted = {
        name: multiply(flow, x, gain).rounded(spec.shift).register(name, spec.results[name])
        for name, x in plain.items()
    }
    return boosted | {"phase": standing_phase(flow, spec, polar["phase"]), "gain": gain}


class AcceleratedCore(QuadratureCore[Accelerated]):
    """Two filters, four CORDICs and a divider."""

    datapath = accelerated


class AcceleratedRmsCore(QuadratureCore[AcceleratedRms]):
    """Two filters, a sum of squares, a CORDIC and a divider."""

    datapath = accelerated_rms
