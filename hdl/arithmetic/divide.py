"""The divider."""

from amaranth.hdl import Cat, Mux, Value, unsigned

from ...model.arithmetic.divide import Divide
from ..core import Core
from ..flow import Flow, Step, Wire, iterate, part


@part
def divide(flow: Flow, spec: Divide, dividend: Wire, divisor: Wire) -> dict[str, Wire]:
    width = unsigned(spec.input_bits)
    divisor = divisor.named("divisor", width)
    numerator = dividend.named("dividend", width) << spec.fraction_bits
    rest = numerator >> spec.steps

    def subtract(
        step: Step, rest: Value, digits: Value, divisor: Value, saturated: Value
    ) -> dict[str, Value]:
        """The dividend's bits leave `digits` at the top as the quotient's enter at the bottom."""
        partial = Cat(digits[-1], rest)
        less = partial - divisor
        fits = ~less[-1]
        return {"rest": Mux(fits, less, partial), "digits": Cat(fits | saturated, digits)}

    state = iterate(
        flow,
        spec.steps,
        subtract,
        rest=rest.named("rest", width),
        digits=numerator.named("digits", unsigned(spec.steps)),
        divisor=divisor,
        saturated=rest >= divisor if len(rest) else ~divisor.any(),
    )
    return {"quotient": state["digits"], "saturated": state["saturated"]}


class DivideCore(Core[Divide]):
    """Restoring division, a bit a step."""

    datapath = divide

    @classmethod
    def folded_clocks(cls, spec: Divide) -> int:
        return spec.steps + 1
