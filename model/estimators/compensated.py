"""The `compensated` method."""

from dataclasses import dataclass

import numpy as np

from ..arithmetic.sine import PHASE, QUARTER_TURN, components, project
from ..fixed import Floats, Ints, round_shift
from ..spec import AMPLITUDE_LSB, Field, amplitude_field
from .quadrature import QuadratureMethod


@dataclass(frozen=True, kw_only=True)
class Compensated(QuadratureMethod):
    """Amplitude and phase with the off-frequency ripple cancelled (Romaniuk et al. 2020).

    The two-sample amplitudes of `c` and `s` ripple in opposition, so their mean `U` is flat. Each
    of `c` and `s`, scaled to `U`, fixes a vector of that length, and the refined components are
    those of the two vectors' mean. The paper's equations for this step are a reconstruction.

    `ideal` takes the steps as they stand, with square roots that lose half their bits near zero.
    `compute` uses the two vectors' angles instead, which the CORDIC gives with their lengths.
    """

    @property
    def results(self) -> dict[str, Field]:
        bits = self.cordic.input_bits - self.fraction_bits + 1
        component = Field(bits + 1, lsb=AMPLITUDE_LSB)
        polar = {"amplitude": amplitude_field(bits), "phase": PHASE}
        return polar | {"cosine": component, "sine": component}

    def equations(self) -> list[str]:
        return [
            *self.filter_equations(),
            "U[n] = (Uc[n] + Us[n]) / 2",
            "c1[n] = U[n] * c[n] / Uc[n]",
            "s1[n] = U[n] * s[n] / Us[n]",
            "cosine[n] = (c1[n] + copysign(sqrt(U[n]**2 - s1[n]**2), c[n])) / 2",
            "sine[n] = (s1[n] + copysign(sqrt(U[n]**2 - c1[n]**2), s[n])) / 2",
            "amplitude[n] = hypot(cosine[n], sine[n])",
        ]

    def compute(self, sample: Ints) -> dict[str, Ints]:
        c, s = self.filtered(sample)
        of_c, of_s = (self.cordic.compute(np.abs(v), np.abs(self.quadrature(v))) for v in (c, s))
        first, second = of_c["phase"], QUARTER_TURN - of_s["phase"]
        lengths = of_c["magnitude"] + of_s["magnitude"]
        apart = round_shift(first - second, 1)
        amplitude = project(lengths, apart + QUARTER_TURN, self.fraction_bits)
        angle = round_shift(first + second, 1)
        angle = np.where(c < 0, 2 * QUARTER_TURN - angle, angle) * np.where(s < 0, -1, 1)
        cosine, sine = components(amplitude, angle)
        return {"amplitude": amplitude, "phase": self.phase(angle), "cosine": cosine, "sine": sine}

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        c, s = self.ideal_filtered(sample)
        uc, us = (np.hypot(v, self.ideal_quadrature(v)) for v in (c, s))
        u = (uc + us) / 2
        c1 = u * np.divide(c, uc, out=np.ones_like(c), where=uc > 0)
        s2 = u * np.divide(s, us, out=np.ones_like(s), where=us > 0)
        s1 = np.copysign(np.sqrt(np.maximum(u**2 - c1**2, 0)), s)
        c2 = np.copysign(np.sqrt(np.maximum(u**2 - s2**2, 0)), c)
        return self.ideal_results((c1 + c2) / 2, (s1 + s2) / 2)
