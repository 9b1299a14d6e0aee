"""From a method, a sampling rate and a settings file to the jobs that are timed."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...common.user_code import mistake, names_code
from ...hdl.catalogue import CATALOGUE, METHODS, lookup
from ...hdl.core import Core
from ...hdl.entry import Entry
from ...hdl.flow import Flow, Wire
from ...hdl.io.ad7606 import BITS
from ...hdl.own import own_entry
from ...model.chain import Chain, rescaled
from ...model.fixed import Floats, Ints
from ...model.own import FunctionSpec
from ...model.spec import AMPLITUDE_LSB, CycleSpec, Field, amplitude_field
from ...settings.elements import ElementSettings
from ...settings.relay import RelaySettings
from ...studies.relay import read_settings
from .job import PATHS, SAMPLES_PER_CYCLE, Job

_LISTED_AS = "your-method"


@dataclass(frozen=True)
class Choice:
    jobs: list[Job]
    #: A sentence for each element of the settings that is not timed.
    left_out: list[str] = field(default_factory=list)


@contextmanager
def chosen(
    method: str | None = None, rate: int | None = None, file: os.PathLike[str] | None = None
) -> Iterator[Choice]:
    """The jobs for `method`, at `rate` samples a cycle. Both override those of the `file`.

    A relay finds its method's core in the catalogue, so a user's core is listed there until the
    block ends.
    """
    paths = PATHS if method is None else (PATHS[method == "rate-of-rise"],)
    ours = None if method in (None, "rate-of-rise") or names_code(method or "") else method
    if ours and ours not in (names := lookup("relay").parameters["method"].choices):
        known = ", ".join((*names, "rate-of-rise"))
        raise InputError(f"a relay cannot trip on {ours!r}; choose from {known}, or FILE.py:NAME")
    given: dict[str, Any] = {"samples_per_cycle": rate} if rate else {}
    settings = read_settings(file, method=ours, parameters=given) if file else None
    if settings:
        given = settings.method_spec.cycle
    name, core = ours or (settings.method if settings else "dft"), None
    if method and names_code(method):
        name, (spec, core) = method, _users(method, given)
        if settings:
            own = {key: getattr(spec, key) for key in spec.parameters()}
            kept = {k: x for k, x in settings.parameters.items() if k == "clocks_per_sample"}
            settings = replace(
                settings, method=_LISTED_AS, method_type=type(spec), parameters=kept | own
            )
    else:
        spec = settings.method_spec if settings else _made(METHODS[name].spec_type, given)
    if spec.sample_bits != BITS:
        raise InputError(
            f"the converter gives {BITS} bits, so sample_bits is not {spec.sample_bits}"
        )
    job = Job(PATHS[0], method=spec, method_name=name, settings=settings)
    choice = _elements(job, paths) if settings else Choice([replace(job, path=x) for x in paths])
    if core:
        METHODS[_LISTED_AS] = Entry(_LISTED_AS, type(spec), core)
    try:
        yield choice
    finally:
        if core:
            del METHODS[_LISTED_AS]


def _made(spec_type: type[Any], given: dict[str, Any]) -> Any:
    return spec_type(**{"samples_per_cycle": SAMPLES_PER_CYCLE} | given)


def _users(name: str, given: dict[str, Any]) -> tuple[CycleSpec, type[Core[Any]] | None]:
    """The spec of a user's function, spec or core, and its core if a relay can hold that."""
    entry = own_entry(name, CATALOGUE)
    if entry.spec_type is Chain:
        raise InputError(f"{name} is a chain, which a relay cannot hold: name one of its cores")
    if not issubclass(entry.spec_type, CycleSpec):
        raise InputError(
            f"{name} is not a method: name a function f(x, samples_per_cycle), a CycleSpec, or a "
            "class that derives from Core[YourSpec]"
        )
    usual = (
        {} if entry.instance and not entry.is_function else {"samples_per_cycle": SAMPLES_PER_CYCLE}
    )
    spec: Any = entry.spec(**usual | given)
    if entry.is_function:
        return _InCounts(**vars(spec)), None
    spec_type = type(spec)
    amplitude = spec.results.get("amplitude")
    if not amplitude or math.log2(amplitude.lsb) % 1 or list(spec.inputs) != ["sample"]:
        raise InputError(
            f"{name} must take `sample`, and give an `amplitude` whose lsb is a power of two"
        )
    # A relay takes a core's datapath and nothing else of it.
    plain = entry.core_type is not Core and entry.core_type.elaborate is Core.elaborate
    core = entry.core_type if plain and not spec.settings else None
    # With a type of its own, it is never mistaken for the method of ours that has the same spec.
    members: dict[str, Any] = {}
    if amplitude.lsb != AMPLITUDE_LSB:
        members, core = _in_half_counts(spec, core)
    own_type = type(spec_type.__name__, (spec_type,), members)
    fields = (k for k, x in spec.__dataclass_fields__.items() if x.init and k in vars(spec))
    return own_type(**{key: getattr(spec, key) for key in fields}), core


def _in_half_counts(
    spec: CycleSpec, core: type[Core[Any]] | None
) -> tuple[dict[str, Any], type[Core[Any]] | None]:
    """The members of a spec like `spec`, and its core, with the amplitude that a relay takes."""
    given = spec.results["amplitude"]
    shift = round(math.log2(AMPLITUDE_LSB / given.lsb))
    halves = replace(given, bits=given.bits - shift + (shift > 0), lsb=AMPLITUDE_LSB)

    def compute(_: CycleSpec, sample: Ints) -> dict[str, Ints]:
        results = spec.compute(sample)
        return {**results, "amplitude": rescaled(results["amplitude"], shift)}

    def datapath(flow: Flow, _: CycleSpec, sample: Wire) -> dict[str, Wire]:
        assert core
        wires = core.datapath(flow, spec, sample)
        return {**wires, "amplitude": wires["amplitude"].rounded(shift).named("halves", halves)}

    results = spec.results | {"amplitude": halves}
    members = {"results": results, "compute": compute, "ideal": staticmethod(spec.ideal)}
    return members, core and type(core.__name__, (core,), {"datapath": datapath})


class _InCounts(FunctionSpec):
    """A user's function as a relay takes a method: in half counts, and 0 for two cycles."""

    @property
    def results(self) -> dict[str, Field]:
        return {"amplitude": amplitude_field(self.sample_bits + 3)}

    @property
    def warmup(self) -> int:
        return 2 * self.samples_per_cycle

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        amplitude = np.zeros(sample.shape)
        if len(sample) > self.warmup:
            amplitude[self.warmup :] = super().ideal(sample)["amplitude"][self.warmup :]
        if np.isnan(amplitude).any():
            raise mistake(self.function, f"{self.name} gives NaN after its first two cycles")
        return {"amplitude": amplitude}

    def compute(self, sample: Ints) -> dict[str, Ints]:
        halves = self.ideal(sample.astype(np.float64))["amplitude"] / AMPLITUDE_LSB
        return {
            "amplitude": np.rint(halves.clip(0, self.results["amplitude"].high)).astype(np.int64)
        }


def _elements(job: Job, paths: tuple[str, ...]) -> Choice:
    """A job for each element that trips as soon as it picks up."""
    assert job.settings
    settings, choice = job.settings, Choice([])
    for slot, element in settings.by_slot.items():
        if reason := _why_not(settings, element, paths):
            choice.left_out.append(f"{element.name}: {reason}")
        else:
            choice.jobs.append(replace(job, path=element.kind, slot=slot))
    if not choice.jobs:
        raise InputError(
            f"{settings.source.file} has no instantaneous {' or '.join(paths)} element to time"
            + "".join(f"; {text}" for text in choice.left_out)
        )
    return choice


def _why_not(settings: RelaySettings, element: ElementSettings, paths: tuple[str, ...]) -> str:
    values = element.values
    if element.declared.name not in paths:
        return f"only {' and '.join(paths)} elements are timed"
    if element.alarm:
        return "an alarm raises no trip pin"
    if values.get("delay") or values.get("curve", "definite") != "definite":
        return "it waits for its timer"
    if values.get("inrush_restraint") or settings.blockers(element):
        return "it waits for its restraint or its blocking elements"
    return ""
