"""The `harmonics` and `prime-split` methods."""

from ...model.estimators.harmonics import Harmonics, PrimeSplit
from ..arithmetic.fir import FirCore, filter_bank
from ..core import Core
from ..flow import Flow, Wire, delay, multiply, total

#: A bank with more taps than this takes minutes to compile unless it is folded.
_MOST_SIMULATED_TAPS = 400


def harmonics(flow: Flow, spec: Harmonics, sample: Wire) -> dict[str, Wire]:
    return filter_bank(flow, spec.filters, sample)


def prime_split(flow: Flow, spec: PrimeSplit, sample: Wire) -> dict[str, Wire]:
    opposite = delay(flow, sample, spec.samples_per_cycle // 2)
    ahead, even = (sample - opposite).register("odd"), (sample + opposite).register("even")
    if not spec.sixth:
        return {"odd": ahead, "even": even}
    odd = delay(flow, ahead, spec.sixth)
    thrice = total([ahead, odd << 1, delay(flow, odd, spec.sixth)])
    rest = multiply(flow, thrice, spec.third).rounded(spec.third_shift)
    rest = rest.register("non_triplen", spec.results["non_triplen"])
    return {
        "odd": odd,
        "even": delay(flow, even, spec.sixth),
        "triplen": (odd - rest).register("triplen", spec.results["triplen"]),
        "non_triplen": rest,
    }


class HarmonicsCore(Core[Harmonics]):
    """One window of samples, and a symmetric FIR filter for each harmonic."""

    datapath = harmonics

    @classmethod
    def folded_clocks(cls, spec: Harmonics) -> int:
        """Up to four harmonics share a multiplier."""
        clocks = max(FirCore.folded_clocks(fir) for fir in spec.filters.values())
        return min(clocks * min(len(spec.filters), 4), 4096)

    @classmethod
    def simulated_clocks(cls, spec: Harmonics) -> int:
        if len(spec.filters) * spec.samples_per_cycle <= _MOST_SIMULATED_TAPS:
            return 1
        return max(FirCore.folded_clocks(fir) for fir in spec.filters.values())


class PrimeSplitCore(Core[PrimeSplit]):
    """Delay lines, adders and one constant."""

    datapath = prime_split

    @classmethod
    def folded_clocks(cls, spec: PrimeSplit) -> int:
        return 8
