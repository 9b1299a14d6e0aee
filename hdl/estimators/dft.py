"""The `dft` and `half-cycle` methods."""

from ...model.estimators.dft import Dft
from ..arithmetic.cordic import cordic
from ..arithmetic.fir import FirCore, fir
from ..arithmetic.sliding_dft import sliding_dft
from ..core import Core
from ..flow import Flow, Wire, signed_sample


def dft(flow: Flow, spec: Dft, sample: Wire) -> dict[str, Wire]:
    """The `amplitude` and `phase` of the last cycle of samples."""
    sample = signed_sample(flow, sample, spec.inputs["sample"], "the sample of dft()")
    if spec.smoother:
        sample = fir(flow, spec.smoother, sample)["value"]
    phasor = sliding_dft(flow, spec.phasor, sample)
    polar = cordic(flow, spec.cordic, phasor["real"], phasor["imag"])
    return {"amplitude": polar["magnitude"], "phase": polar["phase"]}


class DftCore(Core[Dft]):
    """A sliding DFT and a CORDIC."""

    datapath = dft

    @classmethod
    def folded_clocks(cls, spec: Dft) -> int:
        return max(FirCore.folded_clocks(spec.smoother) if spec.smoother else 0, 32)
