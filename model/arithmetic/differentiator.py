"""The recursive differentiator."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from .. import blocks
from ..design.differentiators import Recursion, butterworth, ho_kalman, lanczos
from ..fixed import Floats, Ints, best_shift, convolve, quantise, round_shift, signed_bits
from ..parameters import ParameterError, choice, parameter
from ..spec import CycleSpec, Field

_FARTHEST_POLE = 0.9995
_WORST_ERROR = 0.005


@dataclass(frozen=True)
class Section:
    """`y[n] = (x[n]·2**input_shift + a1·y[n-1] + a2·y[n-2]) / 2**shift`, to nearest."""

    a1: int
    a2: int
    shift: int
    input_shift: int
    bits: int

    def compute(self, x: Ints) -> Ints:
        a1, a2, shift, input_shift = self.a1, self.a2, self.shift, self.input_shift
        half = 1 << shift - 1
        y, latest = np.empty(x.shape, np.int64), blocks.memory()
        for channel in np.ndindex(x.shape[1:]):
            y1, y2 = latest.get(str(channel), (0, 0))
            column = x[:, *channel].tolist()
            for n, drive in enumerate(column):  # Python's integers: the sum may pass 64 bits
                y1, y2 = ((drive << input_shift) + half + a1 * y1 + a2 * y2) >> shift, y1
                column[n] = y1
            y[:, *channel], latest[str(channel)] = column, (y1, y2)
        return y


@dataclass(frozen=True, kw_only=True)
class Differentiator(CycleSpec):
    """Band-limited rate of change, by a recursive or an FIR filter.

    The recursion keeps so many guard bits that all its rounding, amplified as far as the poles
    can, stays under half an output LSB. A constant input therefore gives exactly zero: no limit
    cycle reaches the output.
    """

    meanings: ClassVar = {
        "rate": "The sample's rate of change, after the filter",
    }

    design: str = choice(("butterworth", "lanczos", "ho-kalman"), "how the filter is designed")
    order: int | None = parameter(
        None, 1, 16, "the recursion's order; by default 2 for butterworth, terms for ho-kalman"
    )
    time_constant: float = parameter(1.6e-3, 2e-4, 1e-2, "butterworth: T, in seconds")
    terms: int = parameter(8, 2, 64, "lanczos and ho-kalman: taps on each side of the centre")
    cutoff: float = parameter(
        math.pi / 2, 0.05, math.pi, "lanczos and ho-kalman: the band's edge, in radians a sample"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        remedy = "choose another order, cutoff or time_constant"
        if (radius := self.recursion.pole_radius) > _FARTHEST_POLE:
            raise ParameterError(
                f"the {self.design} design has a pole at radius {radius:.4f}; to be stable once "
                f"quantised it must be from 0 to {_FARTHEST_POLE}: {remedy}"
            )
        designed, built = self.recursion.response(), self.quantised.response()
        if (error := np.abs(built - designed).max() / np.abs(designed).max()) > _WORST_ERROR:
            raise ParameterError(
                f"quantising the {self.design} design moves its response by {error:.1%}, where "
                f"0 to {_WORST_ERROR:.1%} is allowed: {remedy}, or more sample_bits"
            )
        if (bits := max((section.bits for section in self.sections), default=0)) > 62:
            raise ParameterError(
                f"the {self.design} design needs a state of {bits} bits to keep limit cycles from "
                f"its output, where up to 62 are allowed: {remedy}"
            )

    @cached_property
    def recursion(self) -> Recursion:
        """The filter as designed."""
        if self.design == "butterworth":
            return butterworth(self.sample_rate, self.time_constant, self.order or 2)
        fir = lanczos(self.sample_rate, self.terms, self.cutoff)
        if self.design == "lanczos":
            return fir
        order, most = self.order or self.terms, min(2 * self.terms - 2, 16)
        if not 2 <= order <= most:
            raise ParameterError(
                f"order must be from 2 to {most} for ho-kalman with {self.terms} terms, not {order}"
            )
        return ho_kalman(fir, order)

    @cached_property
    def _pole_shifts(self) -> list[int]:
        # A section amplifies an error in its coefficients as it does its input.
        gains = (_reach(Recursion(1, (1,), (poles,))) for poles in self.recursion.sections)
        return [self.precision - 2 + math.ceil(math.log2(gain)) for gain in gains]

    @cached_property
    def quantised(self) -> Recursion:
        """The filter as built. Its numerator is whole numbers, and sums to zero."""
        design = self.recursion
        whole = all(float(b).is_integer() for b in design.numerator)
        shift = 0 if whole else best_shift(design.numerator, self.precision)
        sections = tuple(
            (round(a1 * 2**bits) / 2**bits, round(a2 * 2**bits) / 2**bits)
            for (a1, a2), bits in zip(design.sections, self._pole_shifts, strict=True)
        )
        return Recursion(design.gain / 2**shift, quantise(design.numerator, shift), sections)

    @property
    def coefficients(self) -> tuple[int, ...]:
        """The numerator's taps, oldest sample first."""
        return tuple(int(b) for b in reversed(self.quantised.numerator))

    def _peak(self, sections: int) -> float:
        """The largest value after so many sections, in units of the numerator's sum."""
        part = replace(self.quantised, gain=1, sections=self.quantised.sections[:sections])
        return self.full_scale * _reach(part)

    @cached_property
    def _exponents(self) -> list[int]:
        """log2 of the LSB of the numerator's sum, of each section, and of the output."""
        poles = self.quantised.sections
        output = math.ceil(math.log2(1.001 * self._peak(len(poles)))) - self.sample_bits - 1
        noise_gains = (_reach(Recursion(1, (1,), poles[k:])) for k in range(len(poles)))
        guards = (math.ceil(math.log2(1.001 * len(poles) * gain)) for gain in noise_gains)
        return [0, *(output - guard for guard in guards), output]

    @cached_property
    def sections(self) -> tuple[Section, ...]:
        sections = []
        for k, poles in enumerate(self.quantised.sections):
            before, own = self._exponents[k : k + 2]
            shift = max(self._pole_shifts[k], own - before + 1)
            a1, a2 = (round(a * 2**shift) for a in poles)
            bits = signed_bits(1.001 * self._peak(k + 1) / 2.0**own)
            sections.append(Section(a1, a2, shift, shift + before - own, bits))
        return tuple(sections)

    @property
    def shift(self) -> int:
        """How many bits are rounded away at the output."""
        return self._exponents[-1] - self._exponents[-2]

    @property
    def results(self) -> dict[str, Field]:
        lsb = self.quantised.gain * 2.0 ** self._exponents[-1]
        return {"rate": Field(self.sample_bits + 2, lsb=lsb, unit="counts/s")}

    @cached_property
    def settling(self) -> int:
        """Samples until the answer to a step has fallen for good to 1% of its peak."""
        response = np.abs(np.cumsum(self.quantised.impulse_response()))
        tail = int(np.flatnonzero(response > 0.01 * response.max())[-1]) + 1
        return max(tail, len(self.coefficients) - 1)

    @property
    def warmup(self) -> int:
        return self.settling

    def equations(self) -> list[str]:
        built, count = self.quantised, len(self.coefficients)
        lines = [
            f"rate_taps = {list(self.coefficients)}",
            f"y0[n] = sum(rate_taps[k] * sample[n - {count - 1} + k] for k in range({count}))",
        ]
        for k, (a1, a2) in enumerate(built.sections, 1):
            lines.append(f"y{k}[n] = y{k - 1}[n] + {a1} * y{k}[n - 1] + {a2} * y{k}[n - 2]")
        return [*lines, f"rate[n] = {built.gain:.9g} * y{len(built.sections)}[n]"]

    def compute(self, sample: Ints) -> dict[str, Ints]:
        y = convolve(sample, self.coefficients)
        for section in self.sections:
            y = section.compute(y)
        return {"rate": round_shift(y, self.shift)}

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        return {"rate": self.recursion.filter(sample)}

    def worst_case(self) -> Ints:
        return self.extremes(self.quantised.impulse_response()[: 2 * self.settling][::-1])


def _reach(recursion: Recursion) -> float:
    """The largest output for an input within ±1."""
    return float(np.abs(recursion.impulse_response()).sum())
