"""The exact square root."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..fixed import Floats, Ints
from ..parameters import parameter
from ..spec import Field, Spec


@dataclass(frozen=True, kw_only=True)
class RootSpec(Spec):
    """A core that takes a square root."""

    meanings: ClassVar = {
        "radicand": "The number to take the root of",
        "root": "Its square root",
    }

    input_bits: int = parameter(32, 4, 62, "width of the unsigned input")

    @property
    def root_bits(self) -> int:
        return (self.input_bits + 1) // 2

    @property
    def inputs(self) -> dict[str, Field]:
        return {"radicand": Field(self.input_bits, signed=False)}

    def ideal(self, radicand: Floats) -> dict[str, Floats]:
        return {"root": np.sqrt(radicand)}


@dataclass(frozen=True, kw_only=True)
class Sqrt(RootSpec):
    """Square root a digit at a time, exact to its last bit.

    The root is rounded down, as by `math.isqrt`. It is far smaller than the CORDIC one.
    """

    @property
    def results(self) -> dict[str, Field]:
        return {"root": Field(self.root_bits, signed=False)}

    def equations(self) -> list[str]:
        return ["root[n] = sqrt(radicand[n])"]

    def compute(self, radicand: Ints) -> dict[str, Ints]:
        root = np.sqrt(radicand).astype(np.int64)  # past 2**53, a float may be one out
        root -= root * root > radicand
        return {"root": root + ((root + 1) * (root + 1) <= radicand)}
