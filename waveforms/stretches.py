"""Finding the parts of a recording that are an unbroken waveform."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from .recording import Floats, list_names

#: Recorders keep slower stretches, but fill them with magnitudes rather than samples.
FEWEST_SAMPLES_PER_CYCLE = 8
# Rounded timestamps and frequency tracking change a step by far less; a lost sample doubles it.
_UNEVEN = 1.3


@dataclass(frozen=True)
class Stretch:
    """Samples `start` up to `stop`, taken at a steady `rate` a second with no gap."""

    start: int
    stop: int
    rate: float

    @property
    def samples(self) -> slice:
        return slice(self.start, self.stop)


def steady_stretches(times: Floats) -> list[Stretch]:
    """The stretches between gaps and changes of rate. A lone sample is in none."""
    steps = np.diff(times)
    changes = np.flatnonzero(abs(np.diff(np.log(steps))) > np.log(_UNEVEN)) + 1
    stretches: list[Stretch] = []
    for first, last in pairwise([0, *changes.tolist(), len(steps)]):
        # The sample at a change of rate goes with the faster side; a single odd step is a gap.
        start = first + bool(first and steps[first - 1] < steps[first])
        stop = last + 1 - bool(last < len(steps) and steps[last] < steps[last - 1])
        if stop - start > 1:
            rate = (stop - start - 1) / (times[stop - 1] - times[start])
            stretches.append(Stretch(start, stop, float(rate)))
    return stretches


def waveform_stretches(times: Floats, frequency: float) -> tuple[list[Stretch], list[str]]:
    """The stretches that can be measured at this line frequency, and warnings about the rest."""
    usable, slow, short = [], [], []
    for stretch in steady_stretches(times):
        span = f"{times[stretch.start]:.3f} to {times[stretch.stop - 1]:.3f} s"
        if round(stretch.rate / frequency) < FEWEST_SAMPLES_PER_CYCLE:
            slow.append(f"{span} at {stretch.rate:.4g} samples/s")
        elif not spans_a_cycle(times[stretch.samples], frequency):
            short.append(span)
        else:
            usable.append(stretch)
    restarts = [f"{times[stretch.start]:.3f} s" for stretch in usable[1:]]
    notes = {
        f"too slow to be a waveform (under {FEWEST_SAMPLES_PER_CYCLE} samples a cycle)": slow,
        "shorter than a cycle": short,
        "the waveform starts afresh after a gap or a change of rate": restarts,
    }
    return usable, [f"{note}: {list_names(places, 4)}" for note, places in notes.items() if places]


def spans_a_cycle(times: Floats, frequency: float) -> bool:
    return bool((times[-1] - times[0]) * frequency > 1 - 1e-6)


def runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and stop of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
