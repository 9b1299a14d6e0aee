"""The hyperbolic CORDIC square root."""

from amaranth.hdl import Cat, Value, signed, unsigned

from ...model.arithmetic.cordic_sqrt import GUARD_BITS, CordicSqrt
from ..core import Core
from ..flow import Flow, Step, Wire, iterate, part, scale
from .cordic import size_of
from .shifter import denormalise, normalise


@part
def cordic_sqrt(flow: Flow, spec: CordicSqrt, radicand: Wire) -> dict[str, Wire]:
    (v,), spare = normalise(flow, [radicand.named("v", unsigned(2 * spec.root_bits))], stride=2)
    v = (v << GUARD_BITS) >> spec.root_bits
    quarter = 1 << len(v) - 2

    def turn(step: Step, x: Value, y: Value) -> dict[str, Value]:
        def less(a: Value, b: Value) -> Value:
            """`a` less this step's share of `b`, to nearest."""
            shares = {shift: b[shift - 1 :] for shift in spec.shifts}
            return (Cat(0, a) - step.pick(lambda k: shares[spec.shifts[k]])).shift_right(1)

        size = size_of(y)
        return {"x": less(x, size), "y": less(size, x)}

    x = (v + quarter).named("x", unsigned(len(v) + 1))
    y = (v - quarter).named("y", signed(len(v) + 1))
    length = iterate(flow, len(spec.shifts), turn, x=x, y=y)["x"]
    root = scale(flow, length, spec.inverse_gain, spec.gain_shift)[: len(x)]
    root = denormalise(flow, root, spare, GUARD_BITS)
    return {"root": root.register("root", spec.results["root"])}


class CordicSqrtCore(Core[CordicSqrt]):
    """Needs no multiplier: the gain is removed on adders."""

    datapath = cordic_sqrt

    @classmethod
    def folded_clocks(cls, spec: CordicSqrt) -> int:
        return len(spec.shifts) + 1
