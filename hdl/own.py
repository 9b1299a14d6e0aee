# amaranth: UnusedElaboratable=no
"""A user's own function, spec or core, as an entry like those of the catalogue."""

import dataclasses
import inspect
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from ..common.user_code import UserCodeError, blamed, load, mistake
from ..model.chain import Chain
from ..model.own import FunctionSpec, check_call, check_spec
from ..model.parameters import Parameter, ParameterError
from ..model.spec import CycleSpec, Spec
from .core import Core, Hardware
from .entry import Entry, spec_type_of
from .flow.target import TARGETS

#: A method's name, `FILE.py:NAME`, or a function, a spec or a core. A class counts as callable.
MethodLike: TypeAlias = str | Callable[..., Any] | Spec | Core[Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnEntry(Entry):
    """Its `core_type` is `Core` itself if it has no hardware."""

    #: The `FILE.py:NAME` that named it, if any did.
    named: str = ""
    #: A spec whose values take the place of the defaults.
    instance: Spec | None = None
    _checked: list[Spec] = field(default_factory=list)

    @property
    def reference(self) -> str:
        return self.named

    @property
    def is_function(self) -> bool:
        return self.spec_type is FunctionSpec

    @property
    def has_cycle(self) -> bool:
        """Whether it takes samples, and is tuned to the power cycle."""
        if isinstance(self.instance, Chain):
            return self.instance.cycle.keys() == CycleSpec.parameters().keys()
        return issubclass(self.spec_type, CycleSpec)

    @property
    def summary(self) -> str:
        text = (self.spec_type.__doc__ or "").strip()
        # `dataclass` gives its signature to a class that has no docstring.
        written = text and not text.startswith(f"{self.spec_type.__name__}(")
        return text.splitlines()[0].rstrip(".") if written else self.name

    @property
    def parameters(self) -> dict[str, Parameter]:
        rules = self.spec_type.parameters()
        if isinstance(self.instance, Chain):
            rules = {name: CycleSpec.parameters()[name] for name in self.instance.cycle}
        if self.instance:
            rules = {k: replace(x, default=getattr(self.instance, k)) for k, x in rules.items()}
        return rules if self.core_type is Core else rules | Hardware.parameters()

    def engine(self, asked: str) -> str:
        if self.is_function:
            return "float"
        lacking = asked == "board" or (asked == "rtl" and self.core_type is Core)
        return "model" if lacking else asked

    def need_core(self) -> None:
        if self.is_function:
            raise UserCodeError(
                f"{self.name} is a function, which has no hardware: this needs a spec and its "
                "core, as in `class MyCore(Core[MySpec])` with a `datapath`"
            )
        if self.core_type is Core:
            raise UserCodeError(
                f"{self.name} is a spec, and its file has no core for it, or several: name a "
                f"`class MyCore(Core[{self.spec_type.__name__}])` with a `datapath`"
            )

    def build(self, spec: Spec, hardware: Mapping[str, Any]) -> Core[Any]:
        self.need_core()
        with blamed(self.datapath):
            return super().build(spec, {**self.hardware, **hardware})

    @property
    def datapath(self) -> object:
        """What is blamed for hardware that cannot be built."""
        return getattr(self.core_type, "datapath", self.core_type)

    def make_spec(self, values: Mapping[str, Any]) -> Spec:
        try:
            spec = self._with(values)
        except ParameterError:
            raise
        except Exception:
            with blamed(self.spec_type):
                raise
        if not self.is_function and not any(_same(spec, x) for x in self._checked):
            check_spec(spec)
            self._checked.append(spec)
        return spec

    def _with(self, values: Mapping[str, Any]) -> Spec:
        if isinstance(self.instance, Chain):
            return self.instance.resampled(values)
        return replace(self.instance, **values) if self.instance else self.spec_type(**values)


def _same(a: Spec, b: Spec) -> bool:
    return all(getattr(a, name) == getattr(b, name) for name in a.parameters())


def own_entry(given: object, catalogue: Mapping[str, Entry]) -> OwnEntry:
    """The entry of an object, or of the one that `FILE.py:NAME` names."""
    named = given if isinstance(given, str) else ""
    thing = load(named) if named else given
    kind: Any = thing if isinstance(thing, type) else type(thing)
    name = named.rpartition(":")[2] or getattr(thing, "__name__", kind.__name__)
    name = re.sub(r"\W", "", name)
    instance: Spec | None = None
    hardware: dict[str, Any] = {}
    if isinstance(thing, Core):
        instance, hardware = thing.spec, _hardware_of(thing)
        spec_type, core_type = type(thing.spec), kind
    elif issubclass(kind, Core):
        if not (found := spec_type_of(kind)):
            raise mistake(kind, f"{name} must name its spec, as in `class {name}(Core[MySpec])`")
        spec_type, core_type = found, kind
    elif issubclass(kind, Spec):
        instance = thing if isinstance(thing, Spec) else None
        spec_type, core_type = kind, _core_of(kind, catalogue)
    elif callable(thing) and not isinstance(thing, type):
        check_call(thing, name, "x", "samples_per_cycle")
        instance = FunctionSpec(function=thing, name=name)
        spec_type, core_type = FunctionSpec, Core
    else:
        raise UserCodeError(
            f"{named or name} is {'a class' if thing is kind else f'of type {kind.__name__}'}, "
            "not a function f(x, samples_per_cycle), a Spec or a Core"
        )
    if any(isinstance(x, dataclasses.Field) for x in vars(spec_type).values()):
        message = "has parameters, so it needs @dataclass(frozen=True, kw_only=True)"
        raise mistake(spec_type, f"{spec_type.__name__} {message}")
    return OwnEntry(name, spec_type, core_type, hardware, named=named, instance=instance)


def _core_of(spec_type: type[Spec], catalogue: Mapping[str, Entry]) -> type[Core[Any]]:
    """Ours for a spec of ours, or else the one core for it in its own file."""
    found = {entry.core_type for entry in catalogue.values() if entry.spec_type is spec_type}
    found = found or {
        each
        for each in getattr(sys.modules.get(spec_type.__module__), "__dict__", {}).values()
        if isinstance(each, type) and issubclass(each, Core) and spec_type_of(each) is spec_type
    }
    return found.pop() if len(found) == 1 else Core


def _hardware_of(core: Core[Any]) -> dict[str, Any]:
    """The keywords that build `core` again, less those that it left to their defaults."""
    kind, rules = type(core), Hardware.parameters()
    _, *keywords = inspect.signature(kind).parameters.values()
    if extra := [x.name for x in keywords if x.name not in rules and x.kind != x.VAR_KEYWORD]:
        message = f"cannot be built again with its {extra[0]}: make that a parameter of its spec"
        raise mistake(kind, f"{kind.__name__} {message}")
    core._MustUse__used = True  # type: ignore[attr-defined]  # Or Amaranth warns of it at exit.
    # The family follows the clocks that were asked for, so another family shows that they were.
    asked = core.target != Hardware(clocks_per_sample=kind.default_clocks).family
    usual = {name: rule.default for name, rule in rules.items()} | {
        "clocks_per_sample": max(kind.default_clocks, 1 if asked else kind.least_clocks(core.spec)),
        "target": Hardware(clocks_per_sample=core.clocks_per_sample).family,
        "multiplier_bits": TARGETS[core.target].multiplier_bits,
    }
    return {name: getattr(core, name) for name, x in usual.items() if getattr(core, name) != x}
