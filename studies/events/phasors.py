"""Phasors of a recording's own samples: a track of every cycle, and a fit to any window."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...waveforms.recording import Channel, Floats, Recording
from ...waveforms.stretches import FEWEST_SAMPLES_PER_CYCLE, runs

Phasors = NDArray[np.complex128]
Window = tuple[float, float]

TURN = np.exp(2j * np.pi / 3)
TINY = 1e-30
# A hole of under a quarter of a cycle is bridged. A longer one ends the track.
_LONGEST_HOLE = 0.24
# Half cycles that are interpolated at a time, which bounds the memory.
_BLOCK = 2048
# The median of this many half cycles follows the frequency, and ignores a fault's jump in phase.
_DRIFT_SPAN = 17


class PhasorFit(NamedTuple):
    #: The rms phasor of each channel.
    phasors: Phasors
    #: The rms of what the fit leaves over, in each channel.
    misfit: Floats
    #: The rms phasor of each channel's second harmonic, if that was asked for.
    second: Phasors


def sequences(phases: Phasors) -> tuple[Phasors, Phasors, Phasors]:
    """The zero sequence, and those that rotate as ABC and as ACB, of the last axis."""
    a, b, c = np.moveaxis(phases, -1, 0)
    return (a + b + c) / 3, (a + TURN * b + TURN**2 * c) / 3, (a + TURN**2 * b + TURN * c) / 3


def unbalance(phases: Phasors) -> Floats:
    """The negative sequence over the positive, whichever way the phases rotate."""
    _, abc, acb = map(abs, sequences(phases))
    return np.asarray(np.minimum(abc, acb) / (np.maximum(abc, acb) + TINY))


def between(phases: Phasors) -> Phasors:
    """A − B, B − C and C − A."""
    return phases - np.roll(phases, -1, axis=-1)


def samples(times: Floats, channels: Sequence[Channel], window: Window) -> tuple[Floats, Floats]:
    """The times in a window at which every channel has a sample, and a column for each channel."""
    span = slice(np.searchsorted(times, window[0]), np.searchsorted(times, window[1], "right"))
    values = np.column_stack([channel.values[span] for channel in channels]).astype(float)
    whole = np.isfinite(values).all(axis=1)
    return times[span][whole], values[whole]


def fit(times: Floats, values: Floats, frequency: float, *, second: bool = False) -> PhasorFit:
    """A sine, by least squares. An offset and its decay are fitted too, if there is room."""
    if len(times) < 3:
        nothing = np.zeros(values.shape[1], complex)
        return PhasorFit(nothing, nothing.real, nothing)
    cycles = (times - times.mean()) * frequency
    length = cycles[-1] - cycles[0]
    orders = (1, 2) if second else (1,)
    columns = [f(math.tau * n * frequency * times) for n in orders for f in (np.cos, np.sin)]
    columns += [cycles**n for n, needs in enumerate((0.55, 0.95, 1.7)) if length > needs]
    basis = np.column_stack(columns)
    weights = np.linalg.lstsq(basis, values, rcond=None)[0]
    waves = [(weights[2 * n - 2] - 1j * weights[2 * n - 1]) / math.sqrt(2) for n in orders]
    return PhasorFit(waves[0], np.sqrt(((values - basis @ weights) ** 2).mean(axis=0)), waves[-1])


@dataclass(frozen=True, eq=False)
class Track:
    """The phasors of an unbroken waveform, over windows of a cycle that begin every half cycle."""

    span: Window
    period: float
    #: A row for each window, and a column for each channel. A steady wave keeps its angle.
    phasors: Phasors
    #: The frequency about each window.
    frequencies: Floats

    def start(self, window: int) -> float:
        return self.span[0] + window * self.period / 2

    def window_at(self, time: float) -> int:
        """The first window that begins at `time` or later; it may be beyond the last."""
        return max(math.ceil((time - self.span[0]) * 2 / self.period - 1e-6), 0)


def line_frequency(recording: Recording, channels: Sequence[Channel]) -> float:
    """The stated frequency, or else the usual one of which the channels hold more."""

    def strength(frequency: float) -> float:
        found = tracks(recording.times, channels, frequency, follow=False)
        return sum(float(np.median(abs(track.phasors), axis=0).sum()) for track in found)

    return float(recording.line_frequency or max((50.0, 60.0), key=strength))


def tracks(
    times: Floats, channels: Sequence[Channel], frequency: float, *, follow: bool = True
) -> list[Track]:
    """A track for each unbroken waveform. The last three channels lead in `follow`ing its drift."""
    found = []
    for span, step in _spans(times, channels, frequency):
        actual = frequency
        phasors = _cycles(times, channels, span, step, actual)
        drift = np.zeros(len(phasors))
        if follow and len(phasors) > 2:
            drift = _drift(phasors)
            offset = float(np.median(drift)) / math.pi
            if 0.004 < abs(offset) < 0.25 and len(phasors) > 6:
                actual *= 1 + offset
                phasors = _cycles(times, channels, span, step, actual)
                drift = _drift(phasors)
            phasors *= np.exp(-1j * np.cumsum(drift))[:, None]
        found.append(Track(span, 1 / actual, phasors, actual * (1 + drift / math.pi)))
    return found


def _spans(
    times: Floats, channels: Sequence[Channel], frequency: float
) -> Iterator[tuple[Window, float]]:
    whole = np.ones(len(times), bool)
    for channel in channels:
        whole &= np.isfinite(channel.values)
    kept = times if whole.all() else times[whole]
    for first, last in runs(np.diff(kept) < _LONGEST_HOLE / frequency):
        length = kept[last] - kept[first]
        step = length / (last - first)
        if length * frequency > 1.05 and step * frequency < 1 / (FEWEST_SAMPLES_PER_CYCLE - 1):
            yield (float(kept[first]), float(kept[last])), float(step)


def _cycles(
    times: Floats, channels: Sequence[Channel], span: Window, step: float, frequency: float
) -> Phasors:
    points = min(max(round(0.5 / frequency / step), 4), 128)
    spacing = 0.5 / frequency / points
    count = int(((span[1] - span[0]) / spacing + 1 + 1e-6) // points)
    kernel = np.exp(-1j * np.pi * np.arange(points) / points) / (points * math.sqrt(2))
    halves = np.zeros((count, len(channels)), complex)
    for first in range(0, count, _BLOCK):
        last = min(first + _BLOCK, count)
        grid = span[0] + spacing * np.arange(first * points, last * points)
        margin = _LONGEST_HOLE / frequency
        own, values = samples(times, channels, (grid[0] - margin, grid[-1] + margin))
        for column, wave in enumerate(values.T):
            rows = np.interp(grid, own, wave).reshape(-1, points)
            halves[first:last, column] = np.einsum("ij,j->i", rows, kernel)
    halves[1::2] *= -1
    return halves[1:] + halves[:-1]


def _drift(phasors: Phasors) -> Floats:
    """The radians by which the phasors turn from each window to the next."""
    turns = np.zeros(len(phasors) - 1, complex)
    for first in range(0, phasors.shape[1], 3):
        group = phasors[:, first : first + 3]
        group = group / (abs(group).max() + TINY)
        turns = turns / 100 + (group[1:] * group[:-1].conj()).sum(axis=1)
    # Noise on a dead line says nothing of the frequency.
    angles = np.where(abs(turns) > 1e-5 * abs(turns).max(), np.angle(turns), 0)
    width = min(_DRIFT_SPAN, len(angles))
    middle = np.median(sliding_window_view(angles, width), axis=1)
    return np.pad(middle, ((width + 1) // 2, width // 2), "edge")
