"""Methods that filter out one sine and take its amplitude from two samples."""

from ...model.estimators.filters import FilterMethod
from ..arithmetic.fir import FirCore, fir
from ..arithmetic.two_sample import sample_pair
from ..core import Core
from ..flow import Flow, Wire


def filter_method(flow: Flow, spec: FilterMethod, sample: Wire) -> dict[str, Wire]:
    filtered = fir(flow, spec.fir, sample)["value"]
    return {"amplitude": sample_pair(flow, spec.pair, filtered)}


class FilterMethodCore(Core[FilterMethod]):
    """An FIR filter and the two-sample amplitude."""

    datapath = filter_method

    @classmethod
    def folded_clocks(cls, spec: FilterMethod) -> int:
        return max(FirCore.folded_clocks(spec.fir), 32)
