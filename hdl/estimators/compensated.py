"""The `compensated` method."""

from ...model.arithmetic.sine import PHASE, QUARTER_TURN
from ...model.estimators.compensated import Compensated
from ..arithmetic.fir import filter_bank
from ..arithmetic.sine import components, project
from ..flow import Flow, Wire, choose, part
from .quadrature import QuadratureCore, standing_phase, two_sample_vectors


@part
def refined(flow: Flow, spec: Compensated, sample: Wire) -> dict[str, Wire]:
    """The refined vector's `amplitude`, its turning `angle`, and its standing `phase`."""
    c, s = filter_bank(flow, spec.filters, sample).values()
    of_c, of_s = two_sample_vectors(flow, spec, spec.cordic, c, s)
    first, second = of_c["phase"], (QUARTER_TURN - of_s["phase"]).register("second")
    lengths = (of_c["magnitude"] + of_s["magnitude"]).register("lengths")
    apart = (first - second).register("apart").rounded(1).register("half_apart", PHASE)
    amplitude = project(flow, lengths, (apart + QUARTER_TURN).register("ahead"), spec.fraction_bits)

    angle = (first + second).register("together").rounded(1).register("mean", PHASE)
    angle = choose(c[-1], 2 * QUARTER_TURN - angle, angle).register("half_plane", PHASE)
    angle = choose(s[-1], -angle, angle).register("angle", PHASE)
    return {"amplitude": amplitude[:-1], "angle": angle, "phase": standing_phase(flow, spec, angle)}


def compensated(flow: Flow, spec: Compensated, sample: Wire) -> dict[str, Wire]:
    polar = refined(flow, spec, sample)
    cosine, sine = components(flow, polar["amplitude"], polar["angle"])
    return polar | {"cosine": cosine, "sine": sine}


class CompensatedCore(QuadratureCore[Compensated]):
    """Two filters, two CORDICs and a sine table; no divider and no square root."""

    datapath = compensated
