"""Every core, listed once. Verification, synthesis and the command line work from here."""

from dataclasses import replace
from typing import Any

from ..common.user_code import names_code
from ..model.arithmetic.cordic import Cordic
from ..model.arithmetic.cordic_sqrt import CordicSqrt
from ..model.arithmetic.differentiator import Differentiator
from ..model.arithmetic.divide import Divide
from ..model.arithmetic.fir import Fir
from ..model.arithmetic.sliding_dft import SlidingDft
from ..model.arithmetic.sqrt import Sqrt
from ..model.arithmetic.two_sample import TwoSample
from ..model.parameters import Parameter, ParameterError
from ..model.protection.overcurrent import Overcurrent
from ..model.protection.polyphase import Polyphase
from ..model.protection.relay import Relay
from ..model.spec import CycleSpec, Spec
from .arithmetic.cordic import CordicCore
from .arithmetic.cordic_sqrt import CordicSqrtCore
from .arithmetic.differentiator import DifferentiatorCore
from .arithmetic.divide import DivideCore
from .arithmetic.fir import FirCore
from .arithmetic.sliding_dft import SlidingDftCore
from .arithmetic.sqrt import SqrtCore
from .arithmetic.two_sample import TwoSampleCore
from .entry import Entry, by_name
from .estimators.methods import METHODS
from .own import OwnEntry, own_entry
from .protection.overcurrent import OvercurrentCore
from .protection.polyphase import PolyphaseCore
from .protection.relay import RelayCore

__all__ = ["CATALOGUE", "METHODS", "Entry", "is_method", "lookup"]


class RelayEntry(Entry):
    """The relay takes its method by name, and that method's parameters beside its own."""

    @property
    def parameters(self) -> dict[str, Parameter]:
        names = tuple(
            name for name, entry in METHODS.items() if "amplitude" in entry.spec().results
        )
        method = Parameter("method", str, "dft", "the amplitude method", choices=names)
        return {"method": method} | CycleSpec.parameters() | super().parameters

    def _split(self, given: dict[str, Any]) -> tuple[Spec, dict[str, Any]]:
        given = dict(given)
        method = METHODS[self.parameters["method"].check(given.pop("method", "dft"))]
        theirs = {name: given.pop(name) for name in method.spec_type.parameters() if name in given}
        spec, hardware = super()._split(given)
        return replace(spec, method=method.spec(**theirs)), hardware  # type: ignore[call-arg]


CATALOGUE = METHODS | by_name(
    Entry("fir", Fir, FirCore),
    Entry("sliding-dft", SlidingDft, SlidingDftCore),
    Entry("two-sample", TwoSample, TwoSampleCore),
    Entry("cordic", Cordic, CordicCore),
    Entry("cordic-sqrt", CordicSqrt, CordicSqrtCore),
    Entry("sqrt", Sqrt, SqrtCore),
    Entry("divide", Divide, DivideCore),
    Entry("differentiator", Differentiator, DifferentiatorCore),
    Entry("overcurrent", Overcurrent, OvercurrentCore),
    Entry("distance", Polyphase, PolyphaseCore),
    RelayEntry("relay", Relay, RelayCore),
)


def lookup(name: str) -> Entry:
    """A core of the catalogue, or a user's own, which `FILE.py:NAME` names and loads."""
    if names_code(name):
        entry = own_entry(name, CATALOGUE)
        entry.need_core()
        return entry
    if name not in CATALOGUE:
        raise ParameterError(
            f"there is no core {name!r}; choose from {', '.join(CATALOGUE)}, "
            "or name your own as FILE.py:NAME"
        )
    return CATALOGUE[name]


def is_method(entry: Entry) -> bool:
    """Whether it is one of `METHODS`, or a user's own that is tuned to the power cycle."""
    if isinstance(entry, OwnEntry):
        return entry.has_cycle
    return entry.name in METHODS
