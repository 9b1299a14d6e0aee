"""`tracking` under the conditions of the synchrophasor P class. This is no certification."""

from dataclasses import dataclass

import numpy as np

from ..model.estimators.tracking import Tracking
from ..model.fixed import Floats
from .rig import Rig

#: In amplitudes of the test signal.
_FULL_SCALE = 1.6


@dataclass(frozen=True)
class Figure:
    condition: str
    quantity: str
    unit: str
    measured: float
    limit: float


def figures(rig: Rig, n: int = 24, nominal: float = 50.0) -> list[Figure]:
    """The worst of each error. A result is judged against the truth at its own sample's time."""
    settled = Tracking(samples_per_cycle=n).warmup

    def run(phasor: Floats, other: Floats | float = 0.0) -> tuple[dict[str, Floats], Floats]:
        """The results for a phasor in the nominal frame, and their total vector error in %."""
        signal = (phasor * np.exp(2j * np.pi * np.arange(len(phasor))[:, None] / n)).real + other
        got = rig.run("tracking", signal, _FULL_SCALE, samples_per_cycle=n, frequency=nominal)
        measured = got["amplitude"] * np.exp(1j * np.radians(got["phase"]))
        return got, 100 * np.abs(measured / phasor - 1)

    def errors(
        condition: str,
        limits: tuple[float, float],
        turns: Floats,
        hertz: Floats,
        other: Floats | float = 0.0,
    ) -> list[Figure]:
        got, vector = run(np.exp(2j * np.pi * turns), other)
        frequency = 1e3 * np.abs(got["frequency"] - nominal - hertz)
        return [
            Figure(condition, "total vector error", "%", float(vector[settled:].max()), limits[0]),
            Figure(
                condition, "frequency error", "mHz", float(frequency[settled:].max()), limits[1]
            ),
        ]

    t = np.arange(16 * n)[:, None] / (n * nominal)
    off = np.linspace(-5, 5, 21)
    found = errors("±5 Hz", (0.1, 5), off * t + 0.1, off)

    # Higher harmonics are for the anti-alias filter to stop.
    orders = np.arange(2, min(int(n / 2 * nominal / (nominal + 2)), 50) + 1)
    shift, order = (
        grid.ravel().astype(float) for grid in np.meshgrid(np.linspace(-2, 2, 5), orders)
    )
    harmonic = 0.01 * np.cos(order * (2 * np.pi * (nominal + shift) * t + 1))
    found += errors("±2 Hz, any one 1% harmonic", (1, 5), shift * t, shift, harmonic)

    seconds, way = np.arange(round(4 * n * nominal))[:, None] / (n * nominal), np.array([1, -1])
    found += errors(
        "1 Hz/s over ±2 Hz", (1, 10), way * (seconds / 2 - 2) * seconds, way * (seconds - 2)
    )

    start = np.exp(1j * np.radians(np.arange(0, 180, 15)))
    stepped = np.arange(16 * n)[:, None] >= 8 * n
    for condition, factors in (
        ("10% step", (1.1, 0.9)),
        ("10° step", np.exp([0.17453j, -0.17453j])),
    ):
        first, factor = (grid.ravel() for grid in np.meshgrid(start, factors))
        got, vector = run(first * np.where(stepped, factor, 1))
        ratio = got["amplitude"] * np.exp(1j * np.radians(got["phase"])) / first
        if "%" in condition:
            progress = (np.abs(ratio) - 1) / (factor - 1)
        else:
            progress = np.angle(ratio) / np.angle(factor)
        cycles = (np.flatnonzero((vector > 1).any(axis=1))[-1] + 1 - 8 * n) / n
        found += [
            Figure(condition, "back within 1%", "cycles", float(cycles), 2),
            Figure(condition, "overshoot", "%", 100 * float(progress[8 * n :].max() - 1), 5),
        ]
    return found
