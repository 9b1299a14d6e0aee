"""How far a core's integers are from the mathematics in floating point."""

from dataclasses import dataclass

import numpy as np

from ....model.spec import Spec
from ....sim.verification.stimulus import stimuli


@dataclass(frozen=True)
class Accuracy:
    """`worst_lsb` is None for a core that gives only flags; those have `flags_differing`."""

    worst_lsb: float | None
    #: Every result was the true one, rounded down.
    exact: bool
    flags_differing: float | None = None

    def __str__(self) -> str:
        if self.worst_lsb is None:
            return f"{self.flags_differing:.2%} of flags"
        return "exact" if self.exact else f"{self.worst_lsb:.2f} LSB"


def accuracy(spec: Spec) -> Accuracy:
    """The worst error of the integer model, which the RTL equals, once it has settled.

    A core with a memory gets faults, and is judged on its first result and all in the same unit.
    Any other gets noise and corner values too, and is judged on every number it gives.
    """
    scenarios = stimuli(spec, 24 if spec.warmup else 256)
    chosen = [scenarios["faults"]] if spec.warmup else list(scenarios.values())
    data = {name: np.concatenate([part[name] for part in chosen]) for name in spec.inputs}
    got, true = spec.exact(data)[spec.warmup :], spec.reference(data)[spec.warmup :]
    numbers = {name: field for name, field in spec.results.items() if field.unit != "flag"}
    if not numbers:
        differing = np.mean([got[name] != true[name] for name in spec.results])
        return Accuracy(None, not differing, float(differing))
    first, worst, exact = next(iter(numbers.values())), 0.0, True
    for name, field in numbers.items():
        if spec.warmup and field.unit != first.unit:
            continue
        error = got[name] - true[name] / field.lsb
        if field.unit == "degrees":
            turn = 360 / field.lsb
            error = (error + turn / 2) % turn - turn / 2
        worst = max(worst, float(np.abs(error).max()))
        exact &= bool(np.all((error > -1) & (error <= 0)))
    return Accuracy(worst, exact)
