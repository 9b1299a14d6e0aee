"""How fast and how true each amplitude method is, on the same signals."""

import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..boards.building.netlist import Area, area
from ..boards.building.synthesis import core_for
from ..boards.building.toolchain import synthesise
from ..common.user_code import names_code
from ..constraints.devices import Device
from ..hdl.catalogue import METHODS, Entry, is_method
from ..hdl.own import OwnEntry
from ..hdl.verilog import emit
from ..model.fixed import Floats
from ..model.parameters import ParameterError
from ..settings.methods import find_methods, own_defaults
from .faults import saturated
from .rig import Rig, settling, sines, time_to

ANGLES = np.arange(0, 180, 15)
LOAD = 0.1
TIME_CONSTANT = 0.05
NOISE = 0.01
#: In fault amplitudes: room for a full offset.
FULL_SCALE = 4.0
#: Cycles of load before the fault, enough for any method to have settled.
_BEFORE = 8


@dataclass(frozen=True)
class Quality:
    """One method's figures. A time is None if its level is not reached or kept in 12 cycles."""

    time_to_80_ms: float | None
    settling_ms: float | None
    #: With a full offset, and at the worst of all inception angles.
    overshoot_percent: float
    worst_overshoot_percent: float
    off_frequency_error_percent: float
    saturation_error_percent: float
    noise_gain: float


def amplitude_methods() -> list[str]:
    """The methods that take one stream of samples and give an amplitude."""
    specs = {name: entry.spec() for name, entry in METHODS.items()}
    return [
        n for n, s in specs.items() if list(s.inputs) == ["sample"] and "amplitude" in s.results
    ]


def configure(names: list[str], parameters: Mapping[str, Any]) -> dict[Entry, dict[str, Any]]:
    """Each method, by default all, with those of `parameters` that it has."""
    known = amplitude_methods()
    if unknown := [name for name in names if name not in known and not names_code(name)]:
        raise ParameterError(
            f"{unknown[0]!r} is no amplitude method; choose from {', '.join(known)}, "
            "or name your own as FILE.py:NAME"
        )
    chosen = {
        entry: {key: x for key, x in parameters.items() if key in entry.parameters}
        for entry in find_methods(names or known, {})
    }
    for key in parameters:
        if not any(key in own for own in chosen.values()):
            listed = ", ".join(entry.name for entry in chosen)
            raise ParameterError(f"none of {listed} has a parameter {key!r}")
    shared = own_defaults(chosen, parameters)
    for entry, own in chosen.items():
        own |= {key: x for key, x in shared.items() if key in entry.parameters}
        spec: Any = entry.spec(**own)
        if not is_method(entry) or "amplitude" not in spec.results:
            raise ParameterError(
                f"{entry.name} is no amplitude method: it must be a CycleSpec with a result "
                "called amplitude"
            )
        if spec.warmup > _BEFORE * spec.samples_per_cycle and isinstance(entry, OwnEntry):
            raise ParameterError(f"{entry.name} must settle in the {_BEFORE} cycles before a fault")
        if spec.frequency != 50 or spec.samples_per_cycle % 1:
            raise ParameterError("the test signals are of 50 Hz, at whole samples a cycle")
    return chosen


def quality(method: str | Entry, rig: Rig, **parameters: Any) -> Quality:
    """Measure a method. `docs/choosing.md` defines each figure."""
    entry = METHODS[method] if isinstance(method, str) else method
    spec: Any = entry.spec(**parameters)
    n = round(spec.samples_per_cycle)
    onset = _BEFORE * n

    def response(signal: Floats) -> Floats:
        return rig.amplitude(entry, signal, FULL_SCALE, **parameters)[onset:]

    def milliseconds(samples: Floats | float) -> float | None:
        return float(samples * 20 / n) if np.isfinite(samples) else None

    faults = response(continuous_faults(n))
    if isinstance(entry, OwnEntry):
        early = response(continuous_faults(n)[: onset + n // 2])
        if not np.allclose(early, faults[: len(early)], rtol=0, atol=1e-6):
            message = "depends on later samples, which a relay does not have yet"
            warnings.warn(f"{entry.name} {message}, so its times are too short", stacklevel=1)
    full_offset = np.flatnonzero(ANGLES == 90)[0]
    detuned = response(sines(_BEFORE + 25, [48, 52], n=n))
    distorted = response(np.concatenate([np.zeros(onset), saturated(n)]))
    steady = sines(_BEFORE + 400, n=n)
    noisy = response(steady + np.random.default_rng(0).normal(0, NOISE, len(steady)))
    return Quality(
        time_to_80_ms=milliseconds(np.median(time_to(faults, 0.8))),
        settling_ms=milliseconds(settling(faults, 1).max()),
        overshoot_percent=max(100 * float(faults[:, full_offset].max() - 1), 0),
        worst_overshoot_percent=max(100 * float(faults.max() - 1), 0),
        off_frequency_error_percent=100 * float(abs(detuned - 1).max()),
        saturation_error_percent=100 * float(np.sqrt(np.mean((distorted[n : 6 * n] - 1) ** 2))),
        noise_gain=float(np.sqrt(np.mean((noisy - 1) ** 2))) / NOISE,
    )


def continuous_faults(n: int) -> Floats:
    """Load that rises to 1 without a step, a column an angle. At 90° the offset is full."""
    wave = sines(_BEFORE + 12, degrees=ANGLES, n=n)
    since = (np.arange(len(wave))[:, None] - _BEFORE * n) / (50 * n)
    offset = (LOAD - 1) * wave[_BEFORE * n] * np.exp(-since / TIME_CONSTANT)
    return np.where(since < 0, LOAD * wave, wave + offset)


def synthesised_area(entry: Entry, device: Device, **parameters: Any) -> Area:
    """The cells of the method in the form that suits `device`, with no placing or routing."""
    core = core_for(entry, device, **parameters)
    with tempfile.TemporaryDirectory(prefix="tripcore-") as folder:
        Path(folder, "core.v").write_text(emit(core, "core"), encoding="utf-8")
        return area(synthesise(["core.v"], "core", device, Path(folder))["core"])
