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
        step: Step, rest: Value, digits: Value, complement: Value, saturated: Value
    ) -> dict[str, Value]:
        """The dividend's bits leave `digits` at the top as the quotient's enter at the bottom."""
        fits, rest = try_subtracting(Cat(digits[-1], rest), Cat(complement, 1))
        return {"rest": rest, "digits": Cat(fits | saturated, digits)}

    state = iterate(
        flow,
        spec.steps,
        subtract,
        rest=rest.named("rest", width),
        digits=numerator.named("digits", unsigned(spec.steps)),
        complement=~divisor,
        saturated=rest >= divisor if len(rest) else ~divisor.any(),
    )
    return {"quotient": state["digits"], "saturated": state["saturated"]}


def try_subtracting(a: Value, complement: Value) -> tuple[Value, Value]:
    """Whether `b <= a`, and `a - b` if so or else `a`, given `~b` as wide as `a`.

    Keeping `b` inverted in its register spares an iCE40 a row of inverters before the adder.
    """
    less = (Cat(1, a) + Cat(1, complement))[1:]
    return less[-1], Mux(less[-1], less[:-1], a)


class DivideCore(Core[Divide]):
    """Restoring division, a bit a step."""

    datapath = divide

    @classmethod
    def folded_clocks(cls, spec: Divide) -> int:
        return spec.steps + 1
