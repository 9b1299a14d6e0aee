# amaranth: UnusedElaboratable=no
"""Every core, listed once. Verification, synthesis and the command line work from here."""

from dataclasses import dataclass
from typing import Any

from ..model.arithmetic.cordic import Cordic
from ..model.arithmetic.cordic_sqrt import CordicSqrt
from ..model.arithmetic.differentiator import Differentiator
from ..model.arithmetic.divide import Divide
from ..model.arithmetic.fir import Fir
from ..model.arithmetic.sliding_dft import SlidingDft
from ..model.arithmetic.two_sample import TwoSample
from ..model.estimators.accelerated import Accelerated, AcceleratedRms
from ..model.estimators.compensated import Compensated
from ..model.estimators.dft import Dft, HalfCycle
from ..model.estimators.filters import Cosine, LeastSquares, Orthogonal
from ..model.estimators.harmonics import Harmonics, PrimeSplit
from ..model.estimators.impedance import Impedance
from ..model.estimators.rate_of_rise import RateOfRise
from ..model.parameters import Parameter, ParameterError
from ..model.spec import Spec
from .arithmetic.cordic import CordicCore
from .arithmetic.cordic_sqrt import CordicSqrtCore
from .arithmetic.differentiator import DifferentiatorCore
from .arithmetic.divide import DivideCore
from .arithmetic.fir import FirCore
from .arithmetic.sliding_dft import SlidingDftCore
from .arithmetic.two_sample import TwoSampleCore
from .core import Core, Hardware
from .estimators.accelerated import AcceleratedCore, AcceleratedRmsCore
from .estimators.compensated import CompensatedCore
from .estimators.dft import DftCore
from .estimators.filters import FilterMethodCore
from .estimators.harmonics import HarmonicsCore, PrimeSplitCore
from .estimators.impedance import ImpedanceCore
from .estimators.rate_of_rise import RateOfRiseCore


@dataclass(frozen=True)
class Entry:
    """A core by name. Its methods take any of `parameters`, as values or as text."""

    name: str
    spec_type: type[Spec]
    core_type: type[Core[Any]]

    @property
    def summary(self) -> str:
        return (self.spec_type.__doc__ or "").partition("\n")[0].rstrip(".")

    @property
    def parameters(self) -> dict[str, Parameter]:
        return self.spec_type.parameters() | Hardware.parameters()

    def spec(self, **parameters: Any) -> Spec:
        return self._split(parameters)[0]

    def core(self, **parameters: Any) -> Core[Any]:
        """The hardware: pipelined, unless `clocks_per_sample` is given."""
        spec, hardware = self._split(parameters)
        return self.core_type(spec, **hardware)

    def folded(self, **parameters: Any) -> Core[Any]:
        """The hardware: fully folded, unless `clocks_per_sample` is given."""
        clocks = self.core_type.folded_clocks(self.spec(**parameters))
        return self.core(**{"clocks_per_sample": clocks} | parameters)

    def simulated(self, **parameters: Any) -> Core[Any]:
        """The hardware: pipelined, unless that is too large to simulate."""
        clocks = self.core_type.simulated_clocks(self.spec(**parameters))
        return self.core(**{"clocks_per_sample": clocks} | parameters)

    def _split(self, given: dict[str, Any]) -> tuple[Spec, dict[str, Any]]:
        if unknown := [name for name in given if name not in self.parameters]:
            raise ParameterError(
                f"{self.name} has no parameter {unknown[0]!r}; it has {', '.join(self.parameters)}"
            )
        rules = Hardware.parameters()
        hardware = {name: rules[name].check(x) for name, x in given.items() if name in rules}
        return self.spec_type(**{k: x for k, x in given.items() if k not in rules}), hardware


def _by_name(*entries: Entry) -> dict[str, Entry]:
    return {entry.name: entry for entry in entries}


#: The cores that measure a recording's channels: what `tripcore run -m` takes.
METHODS = _by_name(
    Entry("dft", Dft, DftCore),
    Entry("half-cycle", HalfCycle, DftCore),
    Entry("cosine", Cosine, FilterMethodCore),
    Entry("least-squares", LeastSquares, FilterMethodCore),
    Entry("orthogonal", Orthogonal, FilterMethodCore),
    Entry("compensated", Compensated, CompensatedCore),
    Entry("accelerated", Accelerated, AcceleratedCore),
    Entry("accelerated-rms", AcceleratedRms, AcceleratedRmsCore),
    Entry("impedance", Impedance, ImpedanceCore),
    Entry("harmonics", Harmonics, HarmonicsCore),
    Entry("prime-split", PrimeSplit, PrimeSplitCore),
    Entry("rate-of-rise", RateOfRise, RateOfRiseCore),
)

CATALOGUE = METHODS | _by_name(
    Entry("fir", Fir, FirCore),
    Entry("sliding-dft", SlidingDft, SlidingDftCore),
    Entry("two-sample", TwoSample, TwoSampleCore),
    Entry("cordic", Cordic, CordicCore),
    Entry("cordic-sqrt", CordicSqrt, CordicSqrtCore),
    Entry("divide", Divide, DivideCore),
    Entry("differentiator", Differentiator, DifferentiatorCore),
)


def lookup(name: str) -> Entry:
    if name not in CATALOGUE:
        raise ParameterError(f"there is no core {name!r}; choose from {', '.join(CATALOGUE)}")
    return CATALOGUE[name]
