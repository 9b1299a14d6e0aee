"""A mimic filter ahead of the DFT, three times over: as a function, as a spec and as a core.

The filter y[n] = g * (x[n] - d * x[n - 1]) removes an offset that decays by d in each sample.
g gives it a gain of 1 at the line frequency. To score it beside the plain DFT:

    tripcore bench methods dft examples/mimic.py:mimic examples/mimic.py:MimicCore
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from tripcore.hdl.arithmetic.fir import fir
from tripcore.hdl.core import Core
from tripcore.hdl.estimators.dft import dft
from tripcore.model import Dft, Fir
from tripcore.model.parameters import parameter
from tripcore.model.spec import CycleSpec


def mimic_taps(samples_per_cycle, time_constant):
    """The filter's taps, oldest sample first. `time_constant` is in cycles."""
    decay = np.exp(-1 / (time_constant * samples_per_cycle))
    gain = 1 / abs(1 - decay * np.exp(-2j * np.pi / samples_per_cycle))
    return -gain * decay, gain


def mimic(x, samples_per_cycle, time_constant=2.0):
    """The function: one channel of floats in, and a peak amplitude for each sample out."""
    n = samples_per_cycle
    filtered = np.convolve(x, mimic_taps(n, time_constant)[::-1])
    phasor = np.convolve(filtered, 2 / n * np.exp(2j * np.pi * np.arange(n) / n))
    amplitude = abs(phasor[: len(x)])
    amplitude[:n] = np.nan  # The window has not filled yet.
    return amplitude


@dataclass(frozen=True, kw_only=True)
class Mimic(CycleSpec):
    """Amplitude by the full-cycle DFT, behind a mimic filter that removes a decaying offset."""

    time_constant: float = parameter(2.0, 0.1, 50, "of the offset to remove, in cycles")

    @cached_property
    def filter(self):
        return Fir.within(self, mimic_taps(self.samples_per_cycle, self.time_constant))

    @cached_property
    def dft(self):
        # The filter amplifies high frequencies, so its output is wider than a sample.
        return Dft(**self.cycle | {"sample_bits": self.filter.results["value"].bits})

    @property
    def results(self):
        return {"amplitude": self.dft.results["amplitude"]}

    @property
    def warmup(self):
        return self.filter.warmup + self.dft.warmup

    def compute(self, sample):  # The integer model, which the hardware must equal.
        return self.dft.compute(self.filter.compute(sample)["value"])

    def ideal(self, sample):  # The float model.
        return self.dft.ideal(self.filter.ideal(sample)["value"])


def mimic_datapath(flow, spec, sample):
    filtered = fir(flow, spec.filter, sample)["value"]
    return {"amplitude": dft(flow, spec.dft, filtered)["amplitude"]}


class MimicCore(Core[Mimic]):
    """The core: a filter of two taps, a sliding DFT and a CORDIC."""

    datapath = mimic_datapath
