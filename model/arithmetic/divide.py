"""The divider."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..fixed import Floats, Ints
from ..parameters import ParameterError, parameter
from ..spec import FLAG, Field, Spec


@dataclass(frozen=True, kw_only=True)
class Divide(Spec):
    """Unsigned division, exact to the quotient's last bit.

    The quotient is rounded down, as by `//`. One that does not fit, as any over zero, is all ones
    and is flagged `saturated`.
    """

    meanings: ClassVar = {
        "dividend": "The number to divide",
        "divisor": "The number to divide by",
        "quotient": "Their quotient, rounded down; all ones if it does not fit",
        "saturated": "High if the quotient does not fit, or the divisor is 0",
    }

    input_bits: int = parameter(32, 2, 61, "width of the unsigned inputs")
    fraction_bits: int = parameter(0, 0, 32, "bits of the quotient below one")
    quotient_bits: int | None = parameter(
        None, 2, 60, "width of the quotient; by default enough for any divisor but zero"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.fraction_bits <= self.steps <= 60:
            raise ParameterError(
                f"quotient_bits must be from {max(self.fraction_bits, 2)} to 60 with "
                f"{self.fraction_bits} fraction_bits, not {self.steps}"
            )

    @property
    def steps(self) -> int:
        """One for each bit of the quotient."""
        return self.quotient_bits or self.input_bits + self.fraction_bits

    @property
    def inputs(self) -> dict[str, Field]:
        return dict.fromkeys(("dividend", "divisor"), Field(self.input_bits, signed=False))

    @property
    def results(self) -> dict[str, Field]:
        quotient = Field(self.steps, signed=False, lsb=2.0**-self.fraction_bits, unit="ratio")
        return {"quotient": quotient, "saturated": FLAG}

    def equations(self) -> list[str]:
        return ["quotient[n] = dividend[n] / divisor[n]"]

    def compute(self, dividend: Ints, divisor: Ints) -> dict[str, Ints]:
        saturated = dividend >> self.steps - self.fraction_bits >= divisor
        divisor = np.maximum(divisor, 1)
        quotient, rest = np.divmod(np.where(saturated, 0, dividend), divisor)
        room = 63 - self.input_bits
        for done in range(0, self.fraction_bits, room):
            bits = min(room, self.fraction_bits - done)
            more, rest = np.divmod(rest << bits, divisor)
            quotient = (quotient << bits) + more
        quotient = np.where(saturated, self.results["quotient"].high, quotient)
        return {"quotient": quotient, "saturated": saturated.astype(np.int64)}

    def ideal(self, dividend: Floats, divisor: Floats) -> dict[str, Floats]:
        field = self.results["quotient"]
        saturated = dividend >= divisor * (field.high + 1) * field.lsb
        quotient = np.where(saturated, field.high * field.lsb, dividend / (divisor + saturated))
        return {"quotient": quotient, "saturated": saturated.astype(np.float64)}
