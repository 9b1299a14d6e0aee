"""The impedance of a loop."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arithmetic.divide import Divide
from ..arithmetic.sine import PHASE, components, wrapped
from ..fixed import Floats, Ints, shift_to_nearest
from ..parameters import choice
from ..spec import FLAG, CycleSpec, Field
from .compensated import Compensated
from .dft import Dft

#: The largest impedance is 2**RANGE_BITS voltage counts for a count of current.
RANGE_BITS = 10
SIZE = Field(RANGE_BITS + 17, signed=False, lsb=2.0**-16, unit="ratio")


@dataclass(frozen=True, kw_only=True)
class Impedance(CycleSpec):
    """Resistance and reactance from a voltage and a current (Romaniuk et al. 2020).

    The unit is voltage counts over current counts, and an inductive reactance is positive. From
    1024 up, as with no current, the result is 1024 at 0° and is flagged `overrange`.
    """

    meanings: ClassVar = {
        "voltage": "A sample of the loop's voltage",
        "current": "A sample of the loop's current",
        "other_voltage": "The second phase's voltage, which is subtracted",
        "other_current": "The second phase's current, which is subtracted",
        "resistance": "R, in voltage counts over current counts",
        "reactance": "X, in the same unit; positive when inductive",
        "impedance": "The size of Z, in the same unit",
        "angle": "By how much the voltage leads the current",
        "overrange": "High if Z is too large to give, as with no current",
    }

    method: str = choice(("dft", "compensated"), "the method that gives the two phasors")
    loop: str = choice(
        ("phase", "phase-to-phase"), "phase-to-phase subtracts other_voltage and other_current"
    )

    @cached_property
    def estimator(self) -> Dft | Compensated:
        return Dft(**self.cycle) if self.method == "dft" else Compensated(**self.cycle)

    @cached_property
    def divider(self) -> Divide:
        """With one more bit below the point than the result, to round by."""
        bits = self.estimator.results["amplitude"].bits
        return Divide(input_bits=bits, fraction_bits=17, quotient_bits=SIZE.bits)

    @property
    def inputs(self) -> dict[str, Field]:
        names = ["voltage", "current"]
        if self.loop == "phase-to-phase":
            names += ["other_voltage", "other_current"]
        return dict.fromkeys(names, Field(self.sample_bits))

    @property
    def results(self) -> dict[str, Field]:
        part = replace(SIZE, bits=SIZE.bits + 1, signed=True)
        polar = {"impedance": SIZE, "angle": PHASE}
        return {"resistance": part, "reactance": part} | polar | {"overrange": FLAG}

    @property
    def warmup(self) -> int:
        return self.estimator.warmup

    def equations(self) -> list[str]:
        lines, phasor = [], Dft(**self.cycle).phasor
        for symbol, name in (("V", "voltage"), ("I", "current")):
            other = f" - other_{name}[n]" * (self.loop == "phase-to-phase")
            lines.append(f"loop_{name}[n] = {name}[n]{other}")
            lines += [symbol + x.removeprefix("X") for x in phasor.equations_of(f"loop_{name}")]
        if self.method != "dft":
            lines.append(f"# Off the nominal frequency, the method {self.method} corrects V and I.")
        return [
            *lines,
            "resistance[n] = (V[n] / I[n]).real",
            "reactance[n] = (V[n] / I[n]).imag",
            "impedance[n] = abs(V[n] / I[n])",
            "angle[n] = degrees(arg(V[n] / I[n]))",
        ]

    def compute(self, voltage: Ints, current: Ints, *others: Ints) -> dict[str, Ints]:
        if others:
            # Halved, a difference fits a sample. The filters stop the offset that this leaves.
            voltage, current = (voltage - others[0]) >> 1, (current - others[1]) >> 1
        v, i = self.estimator.compute(voltage), self.estimator.compute(current)
        ratio = self.divider.compute(v["amplitude"], i["amplitude"])
        size = shift_to_nearest(ratio["quotient"], 1)
        angle = np.where(ratio["saturated"], 0, wrapped(v["phase"] - i["phase"]))
        results = (*components(size, angle), size, angle, ratio["saturated"])
        return dict(zip(self.results, results, strict=True))

    def ideal(self, voltage: Floats, current: Floats, *others: Floats) -> dict[str, Floats]:
        if others:
            voltage, current = voltage - others[0], current - others[1]
        polar = (self.estimator.ideal(x) for x in (voltage, current))
        v, i = (x["amplitude"] * np.exp(1j * np.radians(x["phase"])) for x in polar)
        overrange = np.abs(v) >= np.abs(i) * 2**RANGE_BITS
        z = np.divide(v, i, out=np.full_like(v, 2**RANGE_BITS), where=~overrange)
        results = (z.real, z.imag, np.abs(z), np.angle(z, deg=True), overrange.astype(np.float64))
        return dict(zip(self.results, results, strict=True))

    def worst_case(self) -> Ints | None:
        return self.estimator.worst_case()
