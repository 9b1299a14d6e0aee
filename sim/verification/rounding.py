"""What fixed point costs: the integer model against the same mathematics in floating point."""

import numpy as np

from ...model.estimators.dft import Dft
from ...model.fixed import Array, Floats
from ...model.protection.relay import Relay
from ...model.spec import CycleSpec, Spec
from .stimulus import Inputs

#: The share of full scale below which a sine is too small for its phase to be judged.
LEAST_SIGNAL = 0.01


def rounding_errors(spec: Spec, data: Inputs) -> dict[str, Floats]:
    """Each result's errors in LSBs, where it is settled and valid.

    An angle's are the short way round, and only where there is a signal to have a phase.
    """
    got, true = spec.exact(data)[spec.warmup :], spec.reference(data)[spec.warmup :]
    errors = {}
    for name, field in spec.results.items():
        error = got[name] - true[name] / field.lsb
        if field.unit == "degrees":
            turn = 360 / field.lsb
            error = (error + turn / 2) % turn - turn / 2
        judged = got[field.valid_if] > 0 if field.valid_if else np.ones(error.shape, bool)
        errors[name] = error[
            judged & _has_signal(spec, data) if field.unit == "degrees" else judged
        ]
    return errors


def _has_signal(spec: Spec, data: Inputs) -> Array:
    if not isinstance(spec, CycleSpec | Relay):
        return np.asarray(np.any([x != 0 for x in data.values()], axis=0))[spec.warmup :]
    method = spec.method if isinstance(spec, Relay) else spec
    if "amplitude" in spec.results:
        sizes = [spec.reference(data)["amplitude"]]
    else:
        sizes = [Dft(**method.cycle).reference(x)["amplitude"] for x in data.values()]
    return np.asarray(np.min(sizes, axis=0)[spec.warmup :] >= LEAST_SIGNAL * method.full_scale)
