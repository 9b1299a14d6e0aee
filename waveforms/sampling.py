"""A recording as a relay would have sampled it: N samples a cycle, wherever there is waveform."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .recording import Channel, Floats, Recording, RecordingError
from .resample import delay, resample
from .stretches import Stretch, runs, spans_a_cycle, waveform_stretches

# Timestamps are rounded, and some recorders follow the line frequency.
_SAME_RATE = 1e-3


@dataclass(frozen=True, eq=False)
class Segment:
    """Unbroken samples of some channels, a column each, at `rows` of `Sampling.times`."""

    rows: slice
    values: Floats


class Sampling:
    """The sample times for a recording, and its channels at those times.

    There are no times in a gap, or in a stretch too slow to be a waveform. A stretch that already
    has `samples_per_cycle` keeps its own samples.
    """

    #: For a stream that marks some samples: at each time, a bit for each channel that is invalid.
    invalid: NDArray[np.int64] | None = None

    def __init__(self, recording: Recording, samples_per_cycle: float, frequency: float) -> None:
        self.recording = recording
        self.samples_per_cycle = samples_per_cycle
        self.frequency = frequency
        self.rate = samples_per_cycle * frequency
        self.stretches, self.warnings = waveform_stretches(recording.times, frequency)
        if not self.stretches:
            cause = "; ".join(self.warnings) or "there is only one sample"
            if "too slow" in cause:
                cause += "; if the times are wrong, give --time-unit or --rate"
            raise RecordingError(f"{recording.name}: nothing can be measured: {cause}")
        grids = [self._grid(stretch) for stretch in self.stretches]
        self.times: Floats = np.concatenate(grids)
        #: The row of `times` at which each stretch starts.
        self.starts: list[int] = np.cumsum([0, *map(len, grids[:-1])]).tolist()

    @property
    def delay(self) -> float:
        """The most that resampling delays the fundamental, in seconds; 0 if there is none."""
        rates = [stretch.rate for stretch in self.stretches if not self._keeps(stretch)]
        return max((delay(rate, self.rate, self.frequency) for rate in rates), default=0.0)

    def segments(self, channels: Sequence[Channel]) -> Iterator[Segment]:
        """Each run of a cycle or more in which none of `channels` misses a sample."""
        for stretch in self.stretches:
            missing = np.any([np.isnan(c.values[stretch.samples]) for c in channels], axis=0)
            for start, stop in runs(~missing):
                part = slice(stretch.start + start, stretch.start + stop)
                times = self.recording.times[part]
                if spans_a_cycle(times, self.frequency):
                    yield self._segment(stretch, times, [c.values[part] for c in channels])

    def _segment(self, stretch: Stretch, times: Floats, columns: list[Floats]) -> Segment:
        rows = slice(*np.searchsorted(self.times, [times[0], times[-1] + 1e-9]).tolist())
        if self._keeps(stretch):
            return Segment(rows, np.column_stack(columns))
        grid = self.times[rows]
        values = resample(times, columns, grid, new_rate=self.rate, frequency=self.frequency)
        return Segment(rows, values)

    def _keeps(self, stretch: Stretch) -> bool:
        return math.isclose(stretch.rate, self.rate, rel_tol=_SAME_RATE)

    def _grid(self, stretch: Stretch) -> Floats:
        times = self.recording.times[stretch.samples]
        if self._keeps(stretch):
            return times
        count = math.floor((times[-1] - times[0] + 5e-10) * self.rate) + 1
        grid: Floats = times[0] + np.arange(count) / self.rate
        return grid
