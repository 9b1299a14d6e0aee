"""Cutting a group's waveforms into events: when each begins and ends, and its windows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...waveforms.recording import Floats
from .phasors import TINY, PhasorFit, Phasors, Track, Window, unbalance
from .signals import CURRENTS, VOLTAGES, Signals

# In cycles from the onset: the fastest transients have gone, and no breaker has opened yet.
SETTLED, LENGTH = 0.5, 1.4
# An event is followed for this many half cycles at most: a minute at 50 Hz.
_LONGEST = 6000


@dataclass(eq=False)
class Episode:
    """A change in a group's waveforms, before it is known to be a fault or not."""

    signals: Signals
    track: Track
    frequency: float
    onset: float
    #: None if the waveform begins in the event.
    load_window: Window | None
    #: The seconds of its first cycle in which the wave is far from the one before.
    width: float = np.inf

    @property
    def period(self) -> float:
        return 1 / self.frequency

    def fit(self, window: Window) -> PhasorFit:
        return self.signals.fit(window, self.frequency)

    @cached_property
    def before(self) -> Phasors:
        """The phasors that there would be with no event: the load's, carried on if it swings."""
        if self.load_window is None:
            return np.zeros(len(self.signals.channels), complex)
        start, end = self.load_window
        last = self.fit(self.load_window).phasors
        if start - 2 * self.period < self.track.span[0]:
            return last
        middle, first = (
            self.fit((start - k * self.period, end - k * self.period)).phasors for k in (1, 2)
        )
        step, bend = last - middle, last - 2 * middle + first
        size = abs(step[CURRENTS]).min()
        if size < 0.02 * abs(last[CURRENTS]).max() or abs(bend[CURRENTS]).max() > 0.3 * size:
            return last
        cycles = (self.onset - (start + end) / 2) * self.frequency + SETTLED + LENGTH / 2
        carried: Phasors = last + step * cycles
        return carried

    @cached_property
    def during(self) -> PhasorFit:
        return self.fit(self.window)

    @cached_property
    def first(self) -> int:
        """The first window of the track that is wholly in the event."""
        return min(self.track.window_at(self.onset), len(self.track.phasors) - 1)

    @cached_property
    def course(self) -> Phasors:
        """The track's phasors from the onset on."""
        return self.track.phasors[self.first : self.first + _LONGEST]

    @cached_property
    def reference(self) -> Phasors:
        """The track's phasors before the onset."""
        if self.load_window is None:
            return np.zeros(self.course.shape[1], complex)
        window = self.track.window_at(self.load_window[1] - 1.5 * self.period)
        return np.asarray(self.track.phasors[min(window, self.first)])

    @cached_property
    def by_current(self) -> bool:
        """Whether it shows more clearly in the currents than in the voltages."""
        early = self.track.phasors[max(self.first - 1, 0) : self.first + 4]
        step = abs(early - self.reference).max(axis=0)
        load = abs(self.reference[CURRENTS]).max()
        if not self.signals.has_voltages or not self.load_window:
            return True
        amperes = step[CURRENTS].max() / (load + 3 * self.signals.floor)
        return bool(amperes > min(2 * step[VOLTAGES].max() / self.signals.nominal, 1))

    @cached_property
    def excess(self) -> Floats:
        """The size of the event in each window. A phase that is back or open adds nothing."""
        return self._excess(self.course)

    def _excess(self, phasors: Phasors) -> Floats:
        part = CURRENTS if self.by_current else VOLTAGES
        now, before = phasors[:, part], self.reference[part]
        sizes = np.minimum(abs(now - before), abs(now) if self.by_current else np.inf)
        return np.asarray(sizes.max(axis=1))

    @cached_property
    def stop(self) -> int | None:
        """The first window of `course` in which the event is over."""
        # A fault of half a cycle is all in the window before the first.
        partial = self._excess(self.track.phasors[max(self.first - 1, 0) :][:1])
        peak = np.maximum(np.maximum.accumulate(self.excess), partial)
        over = self.excess < 0.2 * peak
        # The load after a fault may be far from that before, but it is balanced again.
        change = self.course - self.reference
        skew = abs(change[:, CURRENTS]).max(axis=1) * unbalance(change[:, CURRENTS])
        if self.by_current and np.median(skew[:3]) > 0.3 * np.median(self.excess[:3]):
            over |= (skew < 0.15 * np.maximum.accumulate(skew)) & (self.excess < 0.6 * peak)
        if self.signals.has_voltages:
            lowest = abs(self.course[:, VOLTAGES]).min(axis=1) / self.signals.nominal
            over |= (
                (np.minimum.accumulate(lowest) < 0.8) & (lowest > 0.93) & (self.excess < peak / 2)
            )
        # A saturated transformer can hide the current for a while, so it must stay away.
        over[:-1] &= over[1:] | (self.excess[1:] < 0.3 * peak[1:])
        return int(over.argmax()) if over.any() else None

    @cached_property
    def end(self) -> float | None:
        if self.stop is None:
            return None
        start = self.track.start(self.first + self.stop)
        search = (max(start - self.period, self.onset), start + 0.75 * self.period)
        part = CURRENTS if self.by_current else VOLTAGES
        found = self.signals.departure(self.track, search, self.period, part, backwards=True)
        if found and found[0] + 1.1 * self.period < self.track.span[1]:
            return found[0]
        return max(start + self.period / 4, self.onset)

    @property
    def limit(self) -> float:
        """The last time at which the event can be measured."""
        return self.track.span[1] if self.end is None else self.end

    def grown(self, cycles: int) -> float:
        """When, within `cycles`, the event has its size: at the onset, unless that is small."""
        sizes = self.excess[: self.stop][: 2 * cycles]
        if len(sizes) < 4 or sizes.max() < 2.5 * sizes[0]:
            return self.onset
        full = int((sizes > 0.85 * sizes.max()).argmax())
        first, later = abs(self.course[[0, full], CURRENTS]).max(axis=1)
        # In a swing, the currents leave their old phasors with no fault's growing.
        if self.by_current and later < 1.3 * first:
            return self.onset
        return max(self.track.start(self.first + full) - self.period / 4, self.onset)

    @cached_property
    def window(self) -> Window:
        """Where the event is measured, to tell its kind."""
        return self.window_from(self.grown(4), self.limit)

    def window_from(self, start: float, limit: float) -> Window:
        """The usual window after `start`, moved earlier and then shortened to end by `limit`."""
        last = min(start + (SETTLED + LENGTH) * self.period, limit - 0.1 * self.period)
        first = min(start + SETTLED * self.period, max(last - self.period, start + self.period / 8))
        if last - first < 0.3 * self.period:
            return start, min(start + self.period / 2, self.track.span[1])
        return first, last

    @property
    def was_live(self) -> bool:
        """Whether all three voltages were there before, so that their changes mean something."""
        has = self.signals.has_voltages
        return bool(has and abs(self.before[VOLTAGES]).min() > 0.7 * self.signals.nominal)

    @property
    def load(self) -> float:
        return float(abs(self.before[CURRENTS]).max()) + TINY


def episode_at(signals: Signals, track: Track, window: int, earliest: float) -> Episode | None:
    """The episode that `Signals.changes` found in this window, if it begins after `earliest`."""
    frequency = float(track.frequencies[max(window - 8, 0)])
    period, start = 1 / frequency, track.start(window)
    search = (max(start - period / 2, earliest), start + 1.75 * period)
    rough = Episode(signals, track, frequency, start + period / 2, (start - period, start))
    found = signals.departure(track, search, period, CURRENTS if rough.by_current else VOLTAGES)
    if found is None:
        return None
    onset, width = found
    load_window = _load_window(signals, max(track.span[0], earliest - period), onset, frequency)
    episode = Episode(signals, track, frequency, onset, load_window, width)
    # A faint change just before a fault is not its onset. The fault's own change comes next.
    early = episode.excess[:8]
    faint = len(early) > 3 and early[0] < 0.04 * early.max() and episode.stop not in (0, 1)
    return None if faint else episode


def _load_window(signals: Signals, earliest: float, onset: float, frequency: float) -> Window:
    """The last window before the onset that is free of any forerunner, or of a filter's lead."""
    last = max(onset - 0.125 / frequency, earliest + 0.8 / frequency)
    ends = [last - k / 2 / frequency for k in range(4)]
    ends = [last] + [end for end in ends[1:] if end - 1 / frequency > earliest]
    windows = [(max(end - LENGTH / frequency, earliest), end) for end in ends]
    fits = [signals.fit(window, frequency) for window in windows]
    misfits = np.array([found.misfit[CURRENTS].max() for found in fits])
    allowed = 2 * misfits.min() + 0.005 * abs(fits[0].phasors[CURRENTS]).max()
    return windows[int((misfits <= allowed).argmax())]


def stages(episode: Episode) -> Iterator[Window]:
    """Windows of a cycle and more through the event, half a cycle apart, for its first seconds."""
    length = 1.1 * episode.period
    for k in range(400):
        start = episode.onset + (0.25 + k / 2) * episode.period
        if start + length > episode.limit:
            return
        yield start, start + length
