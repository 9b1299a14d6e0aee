"""CORDIC magnitude and phase."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..fixed import Floats, Ints, bit_length, piecewise, scaled, shift_to_nearest
from ..parameters import ParameterError, parameter
from ..spec import Field, Spec

#: Bits of the angle below its LSB.
ANGLE_GUARD = 5


@dataclass(frozen=True, kw_only=True)
class Cordic(Spec):
    """Magnitude and phase of a vector by CORDIC, each within 1 LSB.

    The vector is first scaled up to fill the word, so that a short one has as good a phase as a
    long one. The phase runs from -180° to just under 180°, and is 0 for no vector.

    Each step doubles what is left of `y` instead of halving `x`. That loses no bits, and `x`
    is final half way through.
    """

    meanings: ClassVar = {
        "x": "The vector's real part",
        "y": "The vector's imaginary part",
        "magnitude": "The vector's length",
        "phase": "Its angle from the x axis towards the y axis; 0 for no vector",
    }

    input_bits: int = parameter(16, 4, 36, "width of the signed inputs")
    phase_bits: int = parameter(16, 0, 24, "width of the phase; 0 leaves it out")

    def __post_init__(self) -> None:
        super().__post_init__()
        if 0 < self.phase_bits < 4:
            raise ParameterError(f"phase_bits must be 0, or from 4 to 24, not {self.phase_bits}")

    @property
    def inputs(self) -> dict[str, Field]:
        return {"x": Field(self.input_bits), "y": Field(self.input_bits)}

    @property
    def results(self) -> dict[str, Field]:
        fields = {"magnitude": Field(self.input_bits, signed=False)}
        if self.phase_bits:
            fields["phase"] = Field(self.phase_bits, lsb=360 / 2**self.phase_bits, unit="degrees")
        return fields

    @property
    def magnitude_steps(self) -> int:
        """After n steps the magnitude is short by at most 2**(1 - 2n): here, under 0.18 LSB."""
        return (max(self.input_bits, self.phase_bits) + 4) // 2

    @property
    def steps(self) -> int:
        """After n steps the angle is off by at most 2**(1 - n) radians: here, 0.16 LSB."""
        return max(self.magnitude_steps, self.phase_bits + 1)

    @property
    def guard_bits(self) -> int:
        """Enough that half a unit lost in each step adds up to a fifth of an LSB."""
        return (4 if self.input_bits <= 18 else 5) + max(self.phase_bits - self.input_bits, 0)

    @cached_property
    def angles(self) -> tuple[int, ...]:
        turn = 1 << self.phase_bits + ANGLE_GUARD
        angles = [round(math.atan(2.0**-k) / math.tau * turn) for k in range(self.steps)]
        angles[-1] += 1 - sum(angles) % 2  # an odd sum is never a tie, so rounding has no bias
        return tuple(angles)

    @property
    def gain_shift(self) -> int:
        return self.input_bits + 3

    @cached_property
    def inverse_gain(self) -> int:
        """`2**gain_shift` over the factor by which the steps lengthen a vector."""
        gain = math.prod(math.hypot(1, 2.0**-k) for k in range(self.magnitude_steps))
        return round(2.0**self.gain_shift / gain)

    def equations(self) -> list[str]:
        phase = ["phase[n] = degrees(atan2(y[n], x[n]))"] * ("phase" in self.results)
        return ["magnitude[n] = hypot(x[n], y[n])", *phase]

    def compute(self, x: Ints, y: Ints) -> dict[str, Ints]:
        return piecewise(self._turn, x, y)

    def _turn(self, x: Ints, y: Ints) -> dict[str, Ints]:
        spare = np.zeros_like(x)
        if self.phase_bits:
            spare = self.input_bits - 1 - bit_length((x ^ x >> 63) | (y ^ y >> 63))
        present = (x | y) != 0
        x, rest = x << spare + self.guard_bits, y << spare + self.guard_bits
        mirrored = x >> 63  # all ones where a step turns the other way
        angle = (mirrored << self.phase_bits + ANGLE_GUARD - 1) + (1 << ANGLE_GUARD - 1)
        x = x ^ mirrored
        for k in range(self.steps):
            negative = rest >> 63
            size = rest ^ negative
            rest = (size - x) << 1
            if k < self.magnitude_steps:
                x += shift_to_nearest(size, 2 * k)
            if self.phase_bits:
                mirrored ^= negative
                angle += (mirrored | 1) * self.angles[k]

        length = scaled(x, self.inverse_gain, self.gain_shift)
        results = {"magnitude": shift_to_nearest(length, spare + self.guard_bits)}
        if self.phase_bits:
            half = 1 << self.phase_bits - 1
            results["phase"] = (((angle >> ANGLE_GUARD) + half) % (2 * half) - half) * present
        return results

    def ideal(self, x: Floats, y: Floats) -> dict[str, Floats]:
        return {"magnitude": np.hypot(x, y), "phase": np.degrees(np.arctan2(y, x))}
