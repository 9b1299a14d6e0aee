"""Test signals through a core, and what is read from its response."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...hdl.catalogue import lookup
from ...hdl.core import Core
from ...model.fixed import Floats
from ...model.parameters import ParameterError
from ...model.spec import Payloads
from ...sim.replay import replay
from ..replay.engines import MismatchError

ENGINES = ("rtl", "model", "float")


class Rig:
    """Runs cores on one engine. `rtl` raises `MismatchError` if a bit differs from the model's."""

    def __init__(self, engine: str = "rtl") -> None:
        if engine not in ENGINES:
            raise ParameterError(f"engine must be one of {', '.join(ENGINES)}, not {engine!r}")
        self.engine = engine
        self._cores: dict[str, Core[Any]] = {}

    def run(
        self, name: str, signal: Floats | Mapping[str, Floats], full_scale: float, **parameters: Any
    ) -> dict[str, Floats]:
        """A core's results from reset, in the signal's units. Each column is a run of its own."""
        spec = lookup(name).spec(**parameters)
        first = next(iter(spec.inputs))
        lsb = full_scale / -spec.inputs[first].low
        named = signal if isinstance(signal, Mapping) else {first: signal}
        counts = {port: values / lsb for port, values in named.items()}
        if self.engine == "float":
            results = spec.reference(counts)
        else:
            whole = {port: np.rint(values).astype(np.int64) for port, values in counts.items()}
            exact = spec.exact(whole)
            if self.engine == "rtl":
                simulated = self._simulate(name, parameters, whole)
                if wrong := np.count_nonzero(simulated != exact):
                    raise MismatchError(
                        f"the RTL of {name} differs from its model in {wrong} of "
                        f"{exact.size} results"
                    )
                exact = simulated
            results = spec.decode(exact)
        return {
            output: results[output] * (lsb if field.unit.startswith("counts") else 1)
            for output, field in spec.results.items()
        }

    def amplitude(self, name: str, signal: Floats, full_scale: float, **parameters: Any) -> Floats:
        return self.run(name, signal, full_scale, **parameters)["amplitude"]

    def _simulate(self, name: str, parameters: dict[str, Any], data: dict[str, Any]) -> Payloads:
        key = repr((name, sorted(parameters.items())))
        if key not in self._cores:
            self._cores[key] = lookup(name).simulated(**parameters | {"channels": 1})
        shape = next(iter(data.values())).shape
        runs = [
            replay(self._cores[key], {port: values[:, *column] for port, values in data.items()})
            for column in np.ndindex(shape[1:])
        ]
        return np.stack(runs, axis=-1).reshape(shape)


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
