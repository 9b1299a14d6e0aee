"""The hyperbolic CORDIC square root."""

import math
from dataclasses import dataclass
from functools import cached_property

from ..fixed import Ints, bit_length, scaled, shift_to_nearest
from ..parameters import parameter
from ..spec import Field
from .sqrt import RootSpec

GUARD_BITS = 5


@dataclass(frozen=True, kw_only=True)
class CordicSqrt(RootSpec):
    """Square root by hyperbolic CORDIC, within 1 LSB over the whole input range.

    The input is scaled by a power of four to a `v` between 1/4 and 1, where the steps converge.
    They turn `(v + 1/4, v - 1/4)` onto the axis, and it meets it at the root of `v`.
    """

    input_bits: int = parameter(32, 4, 52, "width of the unsigned input")

    @property
    def results(self) -> dict[str, Field]:
        # The largest root rounds up to 2**root_bits.
        return {"root": Field(self.root_bits + 1, signed=False)}

    @cached_property
    def shifts(self) -> tuple[int, ...]:
        """Each step's shift. Hyperbolic steps converge only if 4 and 13 are taken twice."""
        last = max((self.root_bits + 4) // 2, 4)
        return tuple(sorted([*range(1, last + 1), *(k for k in (4, 13) if k <= last)]))

    @property
    def gain_shift(self) -> int:
        return self.root_bits + 3

    @cached_property
    def inverse_gain(self) -> int:
        return round(2.0**self.gain_shift / math.prod(math.sqrt(1 - 4.0**-k) for k in self.shifts))

    def equations(self) -> list[str]:
        return ["root[n] = sqrt(radicand[n])"]

    def compute(self, radicand: Ints) -> dict[str, Ints]:
        spare = self.root_bits - (bit_length(radicand | 1) + 1) // 2
        v = (radicand << 2 * spare + GUARD_BITS) >> self.root_bits
        quarter = 1 << self.root_bits + GUARD_BITS - 2
        x, y = v + quarter, v - quarter
        for shift in self.shifts:
            size = y ^ y >> 63
            x, y = x - shift_to_nearest(size, shift), size - shift_to_nearest(x, shift)
        root = scaled(x, self.inverse_gain, self.gain_shift)
        return {"root": shift_to_nearest(root, spare + GUARD_BITS)}
