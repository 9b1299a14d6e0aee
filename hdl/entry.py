# amaranth: UnusedElaboratable=no
"""A line of the catalogue: how a name and some parameters become a spec and a core."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, get_args

from ..model.parameters import Parameter, ParameterError
from ..model.spec import Spec
from .core import MOST_CLOCKS, Core, Hardware


@dataclass(frozen=True, eq=False)
class Entry:
    """A core by name. Its methods take any of `parameters`, as values or as text."""

    name: str
    spec_type: type[Spec]
    core_type: type[Core[Any]]
    #: Those of `Hardware`'s parameters that a user's core was built with. They beat any default.
    hardware: Mapping[str, Any] = field(default_factory=dict)

    @property
    def reference(self) -> str:
        """What `lookup` finds it by."""
        return self.name

    def engine(self, asked: str) -> str:
        """The engine that it runs on, if that one is asked for."""
        return asked

    @property
    def summary(self) -> str:
        return (self.spec_type.__doc__ or "").partition("\n")[0].rstrip(".")

    @property
    def parameters(self) -> dict[str, Parameter]:
        return self.spec_type.parameters() | Hardware.parameters()

    def spec(self, **parameters: Any) -> Spec:
        return self._split(parameters)[0]

    def core(self, **parameters: Any) -> Core[Any]:
        """The hardware: pipelined if it can be, unless `clocks_per_sample` is given."""
        return self.build(*self._split(parameters))

    def folded(self, **parameters: Any) -> Core[Any]:
        """The hardware: fully folded, unless `clocks_per_sample` is given."""
        clocks = self.core_type.folded_clocks(self.spec(**parameters))
        return self.core(**{"clocks_per_sample": clocks} | parameters)

    def sequenced(
        self, make: Callable[..., Core[Any]] | None = None, /, **parameters: Any
    ) -> Core[Any]:
        """The hardware: sequenced, in its fewest clocks unless `clocks_per_sample` is given.

        `make` takes the place of `core`. Raises `ParameterError` if there is no such form.
        """
        make, key = make or self.core, "clocks_per_sample"
        slowest = make(**parameters | {key: MOST_CLOCKS})
        if reason := slowest.why_not_sequenced:
            raise ParameterError(f"{self.name} has no sequenced form: {reason}")
        least = slowest.sequenced_clocks or MOST_CLOCKS
        clocks = self.parameters[key].check(parameters.get(key, least))
        if clocks < least and clocks != self.hardware.get(key):
            raise ParameterError(
                f"{self.name} is sequenced from clocks_per_sample={least}, not at {clocks}"
            )
        return make(**parameters | {key: max(clocks, least)})

    def simulated(self, **parameters: Any) -> Core[Any]:
        """The hardware: pipelined, unless that is too large to simulate."""
        clocks = self.core_type.simulated_clocks(self.spec(**parameters))
        return self.core(**{"clocks_per_sample": clocks} | parameters)

    def make_spec(self, values: Mapping[str, Any]) -> Spec:
        return self.spec_type(**values)

    def build(self, spec: Spec, hardware: Mapping[str, Any]) -> Core[Any]:
        return self.core_type(spec, **hardware)

    def _split(self, given: dict[str, Any]) -> tuple[Spec, dict[str, Any]]:
        if unknown := [name for name in given if name not in self.parameters]:
            raise ParameterError(
                f"{self.name} has no parameter {unknown[0]!r}; it has {', '.join(self.parameters)}"
            )
        rules = Hardware.parameters()
        hardware = {name: rules[name].check(x) for name, x in given.items() if name in rules}
        return self.make_spec({k: x for k, x in given.items() if k not in rules}), hardware


def spec_type_of(core_type: type[Core[Any]]) -> type[Spec] | None:
    """The `X` of the `Core[X]` that it derives from."""
    for each in core_type.__mro__:
        for base in vars(each).get("__orig_bases__", ()):
            for found in get_args(base):
                if isinstance(found, type) and issubclass(found, Spec):
                    return found
    return None


def by_name(*entries: Entry) -> dict[str, Entry]:
    return {entry.name: entry for entry in entries}
