"""The exact square root."""

from amaranth.hdl import Cat, Const, Mux, Value, unsigned

from ...model.arithmetic.sqrt import Sqrt
from ..core import Core
from ..flow import Flow, Step, Wire, fitting, iterate, part


@part
def sqrt(flow: Flow, spec: Sqrt, radicand: Wire) -> dict[str, Wire]:
    """The `root` of an unsigned wire, rounded down."""
    fitting(flow, radicand, spec.inputs["radicand"], "the radicand of sqrt()")
    bits = spec.root_bits

    def subtract(step: Step, rest: Value, digits: Value, complement: Value) -> dict[str, Value]:
        """Bring down two bits, and take off `4·root + 1` if that fits.

        Keeping the root inverted spares an iCE40 a row of inverters before the adder.
        """
        before = Cat(digits[-2:], rest)
        after = before + Cat(Const(0b11, 2), complement)
        return {
            "rest": Mux(after[-1], after, before),
            "digits": digits.shift_left(2),
            "complement": Cat(~after[-1], complement),
        }

    state = iterate(
        flow,
        bits,
        subtract,
        rest=flow.constant(Const(0, bits)),
        digits=radicand.named("digits", unsigned(2 * bits)),
        complement=flow.constant(Const(-1, unsigned(bits))),
    )
    return {"root": ~state["complement"]}


class SqrtCore(Core[Sqrt]):
    """Restoring, a bit a step."""

    datapath = sqrt

    @classmethod
    def folded_clocks(cls, spec: Sqrt) -> int:
        return spec.root_bits + 1
