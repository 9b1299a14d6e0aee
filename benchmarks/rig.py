"""Test signals through a core, and what is read from its response."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..hdl.catalogue import Entry
from ..model.fixed import Floats
from ..studies.replay.engines import Engine, Method


class Rig:
    """Runs cores on one engine. `rtl` raises `MismatchError` if a bit differs from the model's."""

    def __init__(self, engine: str = "rtl") -> None:
        self.engine = Engine(engine)

    def run(
        self,
        name: str | Entry,
        signal: Floats | Mapping[str, Floats],
        full_scale: float,
        **parameters: Any,
    ) -> dict[str, Floats]:
        """A core's results from reset, in the signal's units. Each column is a run of its own."""
        has_channels = isinstance(name, str) or "channels" in name.parameters
        method = Method.of(name, parameters | ({"channels": 1} if has_channels else {}))
        ports = method.spec.inputs
        lsb = full_scale / -next(iter(ports.values())).low
        method = method.counting(lsb)
        inputs = [signal[port] for port in ports] if isinstance(signal, Mapping) else [signal]
        shape = inputs[0].shape
        counts = np.hstack([values.reshape(shape[0], -1) / lsb for values in inputs])
        width = counts.shape[1] // len(ports)
        methods = [replace(method, columns=range(k, counts.shape[1], width)) for k in range(width)]
        runs = self.engine.run(methods if len(ports) > 1 else [method], counts)
        results = np.stack(list(runs), axis=-1).reshape(shape)
        return {
            output: results[output] * (lsb if field.unit.startswith("counts") else 1)
            for output, field in method.spec.results.items()
        }

    def amplitude(
        self, name: str | Entry, signal: Floats, full_scale: float, **parameters: Any
    ) -> Floats:
        return self.run(name, signal, full_scale, **parameters)["amplitude"]


def sines(
    cycles: float, frequency: ArrayLike = 50.0, degrees: ArrayLike = 0.0, *, n: int = 24
) -> Floats:
    """Unit sines over `cycles` of 50 Hz: a column for each frequency or starting angle."""
    hertz, angle = np.broadcast_arrays(frequency, np.radians(degrees))
    times = np.arange(round(cycles * n)) / (50 * n)
    return np.asarray(np.sin(np.multiply.outer(times, 2 * np.pi * hertz) + angle))


def time_to(response: Floats, level: float) -> Floats:
    """The index of each column's first sample at or above `level`; infinite if there is none."""
    reached = response >= level
    return np.where(reached.any(axis=0), reached.argmax(axis=0), np.inf)


def settling(response: Floats, level: float, band: float = 0.05) -> Floats:
    """The index from which each column stays within `band` of `level`; infinite if never."""
    outside = abs(response / level - 1) > band
    index = np.where(outside.any(axis=0), len(response) - outside[::-1].argmax(axis=0), 0)
    return np.where(outside[-1], np.inf, index)
