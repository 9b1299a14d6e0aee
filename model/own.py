"""A user's function as a spec, and the checks on what a user's code returns."""

import inspect
import re
from collections.abc import Callable, Mapping
from contextvars import Context
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.user_code import blamed, mistake
from .fixed import Floats, Ints
from .spec import CycleSpec, Field, Payloads, Spec

#: A function may give NaN, for "not ready", for so many cycles after its input starts.
WARMUP_CYCLES = 8
_TRIAL_SHAPE = (50, 2)


@dataclass(frozen=True, kw_only=True)
class FunctionSpec(CycleSpec):
    """A user's `function(x, samples_per_cycle)`. It has a float model and no other."""

    function: Callable[..., Any]
    name: str
    #: One count, in the units that the function works in.
    lsb: float = 1.0

    @property
    def results(self) -> dict[str, Field]:
        return {"amplitude": Field(self.sample_bits, signed=False)}

    def compute(self, sample: Ints) -> dict[str, Ints]:
        raise mistake(self.function, f"{self.name} is a function, and has no integer model")

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        columns = [self._call(x * self.lsb) for x in sample.reshape(len(sample), -1).T]
        return {"amplitude": np.column_stack(columns).reshape(sample.shape) / self.lsb}

    def _call(self, x: Floats) -> Floats:
        with blamed(self.function):
            returned = self.function(x, self.samples_per_cycle)
            y = _array(self.function, self.name, returned, x.shape, "iuf").astype(float)
        y[np.ma.getmaskarray(returned)] = np.nan
        waiting = np.logical_and.accumulate(np.isnan(y))
        waiting[WARMUP_CYCLES * self.samples_per_cycle :] = False
        if len(wrong := np.flatnonzero(~np.isfinite(y) & ~waiting)):
            raise mistake(
                self.function,
                f"{self.name} returned {y[wrong[0]]} for sample {wrong[0]}; an amplitude must be "
                f"finite, but for NaN before the first one, for up to {WARMUP_CYCLES} cycles",
            )
        return y


def check_call(function: Callable[..., Any], name: str, *arguments: str) -> None:
    """Refuse a function that cannot be called with these positional arguments."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # A compiled function may have none.
        return
    try:
        signature.bind(*arguments)
    except TypeError:
        wanted, has = ", ".join(arguments), ", ".join(signature.parameters)
        raise mistake(function, f"{name} must take ({wanted}), but takes ({has})") from None


def check_spec(spec: Spec) -> None:
    """Try both models of a user's spec on a little noise, so that a mistake shows at once."""
    kind = type(spec)
    with blamed(kind):
        for side in ("inputs", "results"):
            fields = getattr(spec, side)
            if not (isinstance(fields, dict) and fields and all(map(_is_port, fields.items()))):
                raise mistake(
                    getattr(kind, side),
                    f"{kind.__name__}.{side} must be a property that gives a dict of Fields, "
                    "with names of ASCII letters, digits and _",
                )
        rng = np.random.default_rng(0)
        noise = {
            name: rng.integers(x.low, x.high, _TRIAL_SHAPE, endpoint=True)
            for name, x in spec.inputs.items()
        }
        # Apart from the caller's context, which may be a run in blocks.
        Context().run(checked_exact, spec, noise)
        Context().run(checked_reference, spec, noise)


def _is_port(item: tuple[object, object]) -> bool:
    return isinstance(item[1], Field) and bool(re.fullmatch(r"[A-Za-z]\w*", str(item[0]), re.ASCII))


def checked_exact(spec: Spec, data: Mapping[str, Ints]) -> Payloads:
    """`spec.exact(data)`, which itself would cut floats and spread a wrong shape in silence."""
    results = _results(spec, "compute", [x.copy() for x in spec.check(data).values()], "iub")
    for name, field in spec.results.items():
        low, high = results[name].min(), results[name].max()
        if low < field.low or high > field.high:
            raise mistake(
                spec.compute,
                f"{type(spec).__name__}.compute returned {name} from {low} to {high}, but its "
                f"Field of {field.bits} bits holds {field.low} to {field.high}",
            )
    return spec._pack(results, np.int64)


def checked_reference(spec: Spec, data: Mapping[str, NDArray[Any]]) -> Payloads:
    """The same for `spec.reference(data)`."""
    if isinstance(spec, FunctionSpec):
        return spec.reference(data)
    inputs = [data[name] * float(x.lsb) for name, x in spec.inputs.items()]
    results = _results(spec, "ideal", inputs, "iubf")
    for name, field in spec.results.items():
        if not field.valid_if and not np.isfinite(results[name][spec.warmup :]).all():
            message = f"returned NaN or infinity in {name}, after the warm-up"
            raise mistake(spec.ideal, f"{type(spec).__name__}.ideal {message}")
    return spec._pack(results, np.float64)


def _results(
    spec: Spec, model: str, inputs: list[NDArray[Any]], kinds: str
) -> dict[str, NDArray[Any]]:
    function, title = getattr(spec, model), f"{type(spec).__name__}.{model}"
    check_call(function, title, *spec.inputs)
    with blamed(function):
        given = function(*inputs)
        if not isinstance(given, Mapping) or spec.results.keys() - given.keys():
            raise mistake(function, f"{title} must return a dict with {', '.join(spec.results)}")
        return {
            name: _array(function, f"{title}, for {name},", given[name], inputs[0].shape, kinds)
            for name in spec.results
        }


def _array(
    function: object, title: str, given: object, shape: tuple[int, ...], kinds: str
) -> NDArray[Any]:
    values = np.asarray(given)
    if values.shape != shape:
        found = "None" if given is None else f"the shape {values.shape}"
        message = f"returned {found}, but must return a value for each sample: the shape {shape}"
        raise mistake(function, f"{title} {message}")
    if values.dtype.kind not in kinds:
        wanted = "real numbers" if "f" in kinds else "integers"
        raise mistake(function, f"{title} returned {values.dtype}, but must return {wanted}")
    return values
