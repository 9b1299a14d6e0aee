"""The Fourier filter's two turning outputs, which `compensated` and `accelerated` build on."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arithmetic.cordic import Cordic
from ..arithmetic.fir import Fir
from ..arithmetic.sine import PHASE, wrapped
from ..design.filters import fourier
from ..fixed import Floats, Ints, best_shift, delayed, periodic, round_shift, signed_bits
from ..spec import CycleSpec


@dataclass(frozen=True, kw_only=True)
class QuadratureMethod(CycleSpec):
    """A method on the cosine and sine filters' outputs, `c` and `s`.

    Either one, `v`, has a two-sample amplitude: the length of `(v, quadrature(v))`.
    """

    meanings: ClassVar = {
        "cosine": "The cosine filter's output, after the method's correction. It is a waveform",
        "sine": "The sine filter's output, likewise",
        "gain": "The factor, 1 or more, by which a rising amplitude was multiplied",
    }

    #: The number that the method's paper gives its oldest tap.
    first_tap: ClassVar[int] = 0

    @property
    def step(self) -> float:
        return math.tau / self.samples_per_cycle

    @property
    def fraction_bits(self) -> int:
        """Of `c` and `s`: their difference over a sample is amplified, and its rounding with it."""
        return math.ceil(-math.log2(math.sin(self.step)) - 1e-9)

    @cached_property
    def filters(self) -> dict[str, Fir]:
        rows = fourier(self.step, self.samples_per_cycle, self.first_tap)
        return {name: Fir.within(self, taps, self.fraction_bits) for name, taps in rows.items()}

    @property
    def _weights(self) -> tuple[float, float]:
        return 1 / math.sin(self.step), math.tan(self.step / 2)

    @property
    def weight_shift(self) -> int:
        return best_shift(self._weights, self.precision + 2)

    @property
    def weights(self) -> list[int]:
        """`quadrature(v)` is `v[n-1] - v[n]` times the first, plus `v[n]` times the second."""
        return [round(weight * 2.0**self.weight_shift) for weight in self._weights]

    @cached_property
    def _responses(self) -> list[Floats]:
        """The taps that give `c` and `s`, and those that give their quadratures."""
        taps = [np.array(fir.taps) for fir in self.filters.values()]
        return taps + [self.ideal_quadrature(np.append(t[::-1], 0))[::-1] for t in taps]

    @cached_property
    def cordic(self) -> Cordic:
        """Wide enough for `c`, `s` and their quadratures."""
        reach = 1.001 * max(np.abs(row).sum() for row in self._responses)
        return Cordic(input_bits=signed_bits(reach * (self.full_scale << self.fraction_bits)))

    @property
    def frame(self) -> list[int]:
        """How far `c - js` has turned from the phasor that `dft` gives, over a cycle."""
        n = self.samples_per_cycle
        return [round((k + 1 - self.first_tap) / n * 2**PHASE.bits) for k in range(n)]

    @property
    def warmup(self) -> int:
        return self.samples_per_cycle

    def filter_equations(self) -> list[str]:
        """Of `c` and `s`, and of their two-sample amplitudes `Uc` and `Us`."""
        lines, step = [], f"2 * pi / {self.samples_per_cycle}"
        for v, fir in zip("cs", self.filters.values(), strict=True):
            quadrature = f"({v}[n - 1] - {v}[n] * cos({step})) / sin({step})"
            lines += [*fir.equations_of(v), f"U{v}[n] = hypot({v}[n], {quadrature})"]
        return lines

    def filtered(self, sample: Ints) -> list[Ints]:
        return [fir.compute(sample)["value"] for fir in self.filters.values()]

    def quadrature(self, v: Ints) -> Ints:
        of_change, of_value = self.weights
        return round_shift((delayed(v, 1) - v) * of_change + v * of_value, self.weight_shift)

    def phase(self, angle: Ints) -> Ints:
        """The phase as `dft` gives it, from the angle of `c + js`."""
        return wrapped(-angle - periodic(self.frame, angle))

    def ideal_filtered(self, sample: Floats) -> list[Floats]:
        return [fir.ideal(sample)["value"] for fir in self.filters.values()]

    def ideal_quadrature(self, v: Floats) -> Floats:
        return (delayed(v, 1) - v * math.cos(self.step)) / math.sin(self.step)

    def ideal_results(self, c: Floats, s: Floats) -> dict[str, Floats]:
        turned = self.step * periodic(np.arange(self.samples_per_cycle) + 1 - self.first_tap, c)
        phase = np.angle((c - 1j * s) * np.exp(-1j * turned), deg=True)
        return {"amplitude": np.hypot(c, s), "phase": phase, "cosine": c, "sine": s}

    def worst_case(self) -> Ints:
        return self.extremes(*self._responses)
