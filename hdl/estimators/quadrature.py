"""The Fourier filter's two turning outputs, which `compensated` and `accelerated` build on."""

from typing import TypeVar

from ...model.arithmetic.cordic import Cordic
from ...model.arithmetic.sine import PHASE
from ...model.estimators.quadrature import QuadratureMethod
from ..arithmetic.cordic import CordicCore, cordic
from ..arithmetic.fir import FirCore
from ..core import Core
from ..flow import Flow, Wire, delay, dot, each, part, periodic

Method = TypeVar("Method", bound=QuadratureMethod)


@part
def two_sample_vectors(
    flow: Flow, spec: QuadratureMethod, polar: Cordic, c: Wire, s: Wire
) -> list[dict[str, Wire]]:
    """For `c` and for `s`, the polar form of `(|v|, |quadrature(v)|)`."""

    def vector(flow: Flow, v: Wire) -> dict[str, Wire]:
        change = (delay(flow, v, 1) - v).register("change")
        exact = dot(flow, zip((change, v), spec.weights, strict=True))
        quadrature = exact.rounded(spec.weight_shift).register("quadrature", polar.inputs["y"])
        if polar.phase_bits:
            v, quadrature = abs(v).register("size"), abs(quadrature).register("quadrature_size")
            # Neither reaches its most negative value, so its size fits beside a sign.
            v, quadrature = (x.named("size", polar.inputs["x"]) for x in (v, quadrature))
        return cordic(flow, polar, v, quadrature)

    return each(flow, vector, [(c,), (s,)], clocks=CordicCore.folded_clocks(polar))


@part
def standing_phase(flow: Flow, spec: QuadratureMethod, angle: Wire) -> Wire:
    """The phase as `dft` gives it, from the angle of `c + js`."""
    back = periodic(flow, [-turn % (1 << PHASE.bits) for turn in spec.frame], angle.time, "frame")
    return (back - angle).register("phase", PHASE)


class QuadratureCore(Core[Method]):
    """Folded, `c` and `s` take turns on one CORDIC."""

    @classmethod
    def folded_clocks(cls, spec: Method) -> int:
        cordics = 2 * CordicCore.folded_clocks(spec.cordic)
        return max(2 * FirCore.folded_clocks(spec.filters["cosine"]), cordics)
