"""An array of samples through one method, in the caller's units."""

import math
import os
import warnings
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError
from ..hdl.catalogue import METHODS, Entry
from ..hdl.own import MethodLike
from ..model.fixed import Floats
from ..model.parameters import Parameter, ParameterError
from ..model.spec import CycleSpec
from ..settings.methods import find_methods, own_defaults
from ..waveforms.recording import Channel, Recording, check_type, real_array
from .replay import replay_recording
from .replay.settings import is_own

_RATE = Parameter("rate", float, 0, "", 1, 1e12)
_RULES = CycleSpec.parameters()


def measure(
    x: ArrayLike,
    *,
    rate: float,
    frequency: float = 50.0,
    method: MethodLike = "dft",
    axis: int | None = None,
    engine: str = "model",
    full_scale: float | None = None,
    vcd: str | os.PathLike[str] | None = None,
    **parameters: Any,
) -> dict[str, Floats]:
    """`time` in seconds, and each quantity of `method` in the units of `x`; NaN until ready.

    `x` holds `rate` samples a second, of one channel or several, on a line of `frequency` hertz.
    Time runs along `axis`, which is needed only where the shape leaves it in doubt. A quantity
    has the layout of `x`. With a whole number of samples a cycle, it has a value for each sample.

    Each channel is scaled to its own peak, unless `full_scale` gives the converter's range. After
    a sample that is not finite, that channel's core starts from reset. `parameters` are the
    method's, and `engine` is `model`, `rtl` or `float`. `vcd` gets the waveform of `rtl`.

    `method` is a name, or your own function `f(x, samples_per_cycle)`, spec or core.
    """
    if not is_own(method):
        check_type("method", method, str, "a method's name")
    check_type("rate", rate, Real | str, "a number of samples a second")
    check_type("frequency", frequency, Real | str, "a number of hertz")
    check_type("axis", axis, Integral | None, "a whole number")
    (entry,) = find_methods([method], parameters)
    if entry is METHODS["impedance"]:
        raise ParameterError(f"{entry.name} takes several inputs; use replay_recording with loops")
    if engine == "rtl" and entry.engine(engine) != engine:
        warnings.warn(f"{entry.name} has no core, so no RTL was simulated", stacklevel=2)
    parameters |= own_defaults([entry], {"frequency": None} | parameters)
    rate, frequency = _RATE.check(rate), _RULES["frequency"].check(frequency)
    cycle = rate / frequency
    samples = _samples(x)
    axis = _time_axis(samples.shape, cycle) if axis is None else axis
    if not -samples.ndim <= axis < samples.ndim:
        raise InputError(f"axis is {axis}, but x has the shape {samples.shape}")
    samples = np.moveaxis(samples, axis, 0)
    times = np.arange(len(samples)) / rate
    # With no unit and such a name, each channel has a scale of its own.
    channels = [
        Channel(f"channel {k}", "", values)
        for k, values in enumerate(samples.reshape(len(times), -1).T)
    ]
    a_row_each = math.isclose(cycle, round(cycle)) and "samples_per_cycle" not in parameters
    parameters["frequency"] = frequency
    if "samples_per_cycle" not in parameters:
        parameters["samples_per_cycle"] = _nearest_cycle(entry, cycle, parameters)
    replay = replay_recording(
        Recording(name="x", times=times, channels=tuple(channels)),
        channels=[channel.name for channel in channels],
        methods=[method],
        engine=engine,
        full_scale=full_scale,
        parameters=parameters,
        vcd=vcd,
    )
    for warning in replay.warnings:
        warnings.warn(warning.replace("--full-scale", "full_scale"), stacklevel=2)

    times = times if a_row_each else replay.times
    latest = np.searchsorted(replay.times, times + 1e-6 / rate) - 1
    results = {"time": times}
    for name in replay.fields[entry.name]:
        columns = [result.outputs[entry.name][name][latest] for result in replay.channels.values()]
        values = np.column_stack(columns).astype(float).reshape(len(times), *samples.shape[1:])
        results[name] = np.moveaxis(values, 0, axis)
    return results


def _samples(x: ArrayLike) -> Floats:
    given = real_array("x", x)
    if given.ndim not in (1, 2) or not given.size:
        raise InputError(
            f"x must have the shape (samples,) or (samples, channels), not {given.shape}"
        )
    return np.where(np.isfinite(given), given, np.nan).astype(np.float64, copy=False)


def _time_axis(shape: tuple[int, ...], cycle: float) -> int:
    if shape[0] >= shape[-1]:
        return 0
    if shape[0] <= cycle:  # Too short to be time.
        return 1
    raise InputError(
        f"x has the shape {shape}, so either axis may be time; give axis=0 for "
        f"{shape[0]} samples, or axis=1 for {shape[0]} channels"
    )


def _nearest_cycle(entry: Entry, cycle: float, parameters: dict[str, Any]) -> int:
    """The samples a cycle, of those that the method takes, nearest to `cycle`."""
    rule, errors = _RULES["samples_per_cycle"], []
    # A threshold is still in the caller's units, and suits any cycle.
    others = {k: x for k, x in parameters.items() if k != "threshold" and k in entry.parameters}
    for n in sorted(range(int(rule.low), int(rule.high) + 1), key=lambda n: abs(n - cycle)):
        try:
            entry.spec(**others | ({rule.name: n} if rule.name in entry.parameters else {}))
        except ParameterError as error:
            errors.append(error)
        else:
            return n
    raise errors[0]
