"""The hyperbolic CORDIC square root."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Value, signed, unsigned

from ...model.arithmetic.cordic_sqrt import GUARD_BITS, CordicSqrt
from ..core import Core
from ..flow import Flow, Step, Wire, fitting, iterate, part, scale
from .cordic import size_of
from .shifter import denormalise, normalise

Values = dict[str, Value]


@part
def cordic_sqrt(flow: Flow, spec: CordicSqrt, radicand: Wire) -> dict[str, Wire]:
    fitting(flow, radicand, spec.inputs["radicand"], "the radicand of cordic_sqrt()")
    (v,), spare = normalise(flow, [radicand.named("v", unsigned(2 * spec.root_bits))], stride=2)
    v = (v << GUARD_BITS) >> spec.root_bits
    quarter = 1 << len(v) - 2

    def shares(step: Step, shifts: Sequence[int | None], x: Value, y: Value) -> Values:
        """Twice this step's share of each, or with no shift nothing."""

        def share(a: Value) -> Value:
            options = {shift: a[shift - 1 :] if shift else 0 for shift in shifts}
            return step.pick(lambda k: options[shifts[k]])

        return {"of_x": share(x), "of_y": share(size_of(y))}

    def turned(x: Value, y: Value, of_x: Value, of_y: Value) -> Values:
        doubled = {"x": Cat(0, x) - of_y, "y": Cat(0, size_of(y)) - of_x}
        return {name: value.shift_right(1) for name, value in doubled.items()}

    def turn(step: Step, x: Value, y: Value) -> Values:
        return turned(x, y, **shares(step, spec.shifts, x, y))

    def half_turn(step: Step, x: Value, y: Value, **taken: Value) -> Values:
        """Shifting and subtracting on alternate clocks, for a faster clock."""
        shifts = [shift for whole in spec.shifts for shift in (whole, None)]
        return turned(x, y, **taken) | shares(step, shifts, x, y)

    x = (v + quarter).named("x", unsigned(len(v) + 1))
    y = (v - quarter).named("y", signed(len(v) + 1))
    if flow.interval > 2 * len(spec.shifts):
        none = flow.constant(Const(0, len(x)))
        state = iterate(flow, 2 * len(spec.shifts), half_turn, x=x, y=y, of_x=none, of_y=none)
    else:
        state = iterate(flow, len(spec.shifts), turn, x=x, y=y)
    length = state["x"]
    root = scale(flow, length, spec.inverse_gain, spec.gain_shift)[: len(x)]
    root = denormalise(flow, root, spare, GUARD_BITS)
    return {"root": root.register("root", spec.results["root"])}


class CordicSqrtCore(Core[CordicSqrt]):
    """Needs no multiplier: the gain is removed on adders."""

    datapath = cordic_sqrt

    @classmethod
    def folded_clocks(cls, spec: CordicSqrt) -> int:
        return 2 * len(spec.shifts) + 1
