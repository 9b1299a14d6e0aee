"""The `dft` method."""

from ...model.estimators.dft import Dft
from ..arithmetic.cordic import cordic
from ..arithmetic.sliding_dft import sliding_dft
from ..core import Core
from ..flow import Flow, Wire


def dft(flow: Flow, spec: Dft, sample: Wire) -> dict[str, Wire]:
    phasor = sliding_dft(flow, spec.phasor, sample)
    polar = cordic(flow, spec.cordic, phasor["real"], phasor["imag"])
    return {"amplitude": polar["magnitude"], "phase": polar["phase"]}


class DftCore(Core[Dft]):
    """A sliding DFT and a CORDIC."""

    datapath = dft
