"""The exact square root."""

from amaranth.hdl import Cat, Const, Value, unsigned

from ...model.arithmetic.sqrt import Sqrt
from ..core import Core
from ..flow import Flow, Step, Wire, iterate, part
from .divide import try_subtracting


@part
def sqrt(flow: Flow, spec: Sqrt, radicand: Wire) -> dict[str, Wire]:
    bits = spec.root_bits

    def subtract(step: Step, rest: Value, digits: Value, complement: Value) -> dict[str, Value]:
        """Bring down two bits, and take off `4·root + 1` if that fits."""
        fits, rest = try_subtracting(Cat(digits[-2:], rest), Cat(Const(0b10, 2), complement))
        return {"rest": rest, "digits": digits.shift_left(2), "complement": Cat(~fits, complement)}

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
