"""The divider."""

from amaranth.hdl import Cat, Value, unsigned

from ...model.arithmetic.divide import Divide
from ..core import Core
from ..flow import Flow, Step, Wire, add_or_subtract, fitting, iterate, part


@part
def divide(flow: Flow, spec: Divide, dividend: Wire, divisor: Wire) -> dict[str, Wire]:
    """The `quotient` of two unsigned wires, rounded down, and whether it is `saturated`."""
    width = spec.input_bits
    fitting(flow, dividend, unsigned(width), "the dividend of divide()")
    fitting(flow, divisor, unsigned(width), "the divisor of divide()")
    divisor = divisor.named("divisor", unsigned(width))
    numerator = dividend.named("dividend", unsigned(width)) << spec.fraction_bits
    rest = numerator >> spec.steps

    def subtract(
        step: Step, rest: Value, fits: Value, digits: Value, divisor: Value, saturated: Value
    ) -> dict[str, Value]:
        """The dividend's bits leave `digits` at the top as the quotient's enter at the bottom.

        Where the divisor did not fit, the rest is left negative, and the next step adds.
        """
        rest = add_or_subtract(Cat(digits[-1], rest), Cat(divisor, 0), fits)
        fits = ~rest[width]
        return {"rest": rest, "fits": fits, "digits": Cat(fits | saturated, digits)}

    state = iterate(
        flow,
        spec.steps,
        subtract,
        rest=rest.named("rest", unsigned(width)),
        fits=flow.constant(1),
        digits=numerator.named("digits", unsigned(spec.steps)),
        divisor=divisor,
        saturated=rest >= divisor if len(rest) else ~divisor.any(),
    )
    return {"quotient": state["digits"], "saturated": state["saturated"]}


class DivideCore(Core[Divide]):
    """Non-restoring division, a bit a step."""

    datapath = divide

    @classmethod
    def folded_clocks(cls, spec: Divide) -> int:
        return spec.steps + 1
