"""The `dft` method."""

from dataclasses import dataclass
from functools import cached_property

from ..arithmetic.cordic import Cordic
from ..arithmetic.sliding_dft import SlidingDft
from ..fixed import Floats, Ints
from ..parameters import parameter
from ..spec import CycleSpec, Field, amplitude_field


@dataclass(frozen=True, kw_only=True)
class Dft(CycleSpec):
    """Amplitude and phase by the full-cycle Fourier filter.

    The phase is that of a cosine at the first sample after reset, so it stands still for a
    steady signal at the nominal frequency.
    """

    harmonic: int = parameter(1, 0, 128, "the harmonic to measure")

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.phasor

    @cached_property
    def phasor(self) -> SlidingDft:
        return SlidingDft(**self.cycle, harmonic=self.harmonic)

    @cached_property
    def cordic(self) -> Cordic:
        return Cordic(input_bits=self.phasor.results["real"].bits)

    @property
    def results(self) -> dict[str, Field]:
        amplitude = amplitude_field(self.cordic.input_bits)
        return {"amplitude": amplitude, "phase": self.cordic.results["phase"]}

    @property
    def warmup(self) -> int:
        return self.phasor.warmup

    def compute(self, sample: Ints) -> dict[str, Ints]:
        polar = self.cordic.compute(*self.phasor.compute(sample).values())
        return {"amplitude": polar["magnitude"], "phase": polar["phase"]}

    def ideal(self, sample: Floats) -> dict[str, Floats]:
        polar = self.cordic.ideal(*self.phasor.ideal(sample).values())
        return {"amplitude": polar["magnitude"], "phase": polar["phase"]}

    def worst_case(self) -> Ints | None:
        return self.phasor.worst_case()
