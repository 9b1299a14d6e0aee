"""What the subscriber makes of frames as they come: one stream's unbroken runs of sets."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from .causes import Cause, Stream
from .settings import SAMPLE_RATES, TICK_BITS
from .subscriber import ALL_INVALID, BRIDGED, LATEST, MOST_ASDUS, Asdu, Subscriber


class Set(NamedTuple):
    """`invalid` has a bit for each channel, and the count of such a channel is 0."""

    counts: tuple[int, ...]
    invalid: int


class Run(NamedTuple):
    """Sets that follow one another. The relay starts each run as after a reset."""

    #: The place of its first set in `Reception.numbers`.
    first: int
    sets: list[Set]


class Reception:
    """Of frames whose FCS has passed, each with the tick in which it ends."""

    def __init__(self, spec: Subscriber, frames: Iterable[tuple[int, bytes]]) -> None:
        self.spec = spec
        self.stream: Stream | None = None
        self.simulated = False
        self.runs: list[Run] = []
        self.counts = dict.fromkeys(Cause, 0)
        #: The time in samples of each set that came or was bridged, used or not. It follows smpCnt
        #: where the clock agrees with that.
        self.numbers: list[int] = []
        #: The most samples that would wait, if they were taken at the rate.
        self.longest_burst, self._burst = 0, 0.0
        self._last: Asdu | None = None
        self._timed = self._running = self._wrong_wrap = self._wrong_pace = False
        self._first_tick = self._heard = self._origin = self._samples = 0
        self._digests = deque[int | None](maxlen=LATEST)
        for tick, frame in frames:
            if self._timed and tick - self._heard >= spec.silent_ticks:
                self.counts[Cause.SILENCE] += 1
                self._timed = False
            for asdu in self._ours(frame):
                self._take(asdu, tick)

    def _ours(self, frame: bytes) -> list[Asdu]:
        try:
            asdus = self.spec.parse(frame)
        except ValueError:
            self.counts[Cause.FORMAT] += 1
            return []
        if asdus is None:
            return []
        stream = self.stream or next((x.stream for x in asdus if self.spec.wants(x.stream)), None)
        if not (ours := [x for x in asdus if x.stream == stream]):
            self.counts[Cause.OTHER_STREAM] += 1
        elif len(ours) > MOST_ASDUS:
            self.counts[Cause.FORMAT] += 1
        elif not self.simulated <= ours[0].simulated <= self.spec.bus.test_mode:
            self.counts[Cause.SIMULATION] += 1
        else:
            self._timed &= ours[0].simulated == self.simulated
            self.stream, self.simulated = stream, ours[0].simulated
            return ours
        return []

    def _take(self, asdu: Asdu, tick: int) -> None:
        rate, last = self.spec.sample_rate, self._last or asdu
        step, timed = (asdu.counter - last.counter) % rate, self._timed and asdu.counter < rate
        digest, back = self.spec.digest(asdu.counts), -step % rate
        if timed and back < LATEST and self._digests[back] in (None, digest):
            return  # It is a duplicate, or it comes too late.
        follows = timed and 1 <= step <= BRIDGED + 1
        if timed and step != 1:
            self.counts[Cause.LOSS if 0 < step < rate // 2 else Cause.STEP] += 1
        self._digests.extendleft([*[None] * (step - 1 if follows else LATEST), digest])
        wrong = {
            Cause.RATE: self._wrong_rate(last.counter, asdu.counter, step * follows, tick),
            Cause.CONF_REV: not asdu.right_revision,
        }
        for cause, found in (wrong | {Cause.QUALITY: asdu.invalid > 0}).items():
            self.counts[cause] += found

        number = self._number(step, follows, tick)
        self._burst = max(self._burst - (tick - self._heard) * rate / (1 << TICK_BITS), 0) + 1
        self.longest_burst = max(self.longest_burst, int(self._burst))
        if usable := not any(wrong.values()) and asdu.invalid != ALL_INVALID:
            if follows and self._running:
                lost = bridge(last.counts, asdu.counts, step)
                self.runs[-1].sets.extend(_marked(x, last.invalid | asdu.invalid) for x in lost)
                self.numbers += range(number - len(lost), number)
            else:
                self.runs.append(Run(len(self.numbers), []))
            self.runs[-1].sets.append(_marked(asdu.counts, asdu.invalid))
        self.numbers.append(number)
        self._last, self._heard = asdu, tick
        self._timed, self._running = asdu.counter < rate, usable

    def _number(self, step: int, follows: bool, tick: int) -> int:
        if not self.numbers:
            self._first_tick = tick
            return 0
        rate, latest = self.spec.sample_rate, self.numbers[-1]
        by_clock = (tick - self._first_tick) * rate >> TICK_BITS
        agrees = step and abs(latest + step - by_clock) <= self.spec.bus.wait * rate
        return latest + step if follows or agrees else max(by_clock, latest + 1)

    def _wrong_rate(self, last: int, counter: int, step: int, tick: int) -> bool:
        """By where smpCnt wraps, and sooner by the clock. `step` is 0 after a break."""
        spec, rate = self.spec, self.spec.sample_rate
        if step and counter < last:
            self._wrong_wrap = False
        elif min(counter, last) >= rate or (counter == 0 and rate != last + 1 in SAMPLE_RATES):
            self._wrong_wrap = True

        self._samples += step
        ticks = tick - self._origin
        lead = (self._samples << TICK_BITS) - ticks * rate
        if off := bool(step) and abs(lead) > spec.silent_ticks * rate:
            # The frames that a switch held up come at once, and say nothing of the rate.
            self._wrong_pace |= ticks > spec.silent_ticks
        elif step and self._samples >= spec.timed_samples:
            self._wrong_pace = False
        if off or not step or self._samples >= spec.timed_samples:
            self._origin, self._samples = tick, 0
        return off or counter >= rate or self._wrong_wrap or self._wrong_pace


def _marked(counts: tuple[int, ...], invalid: int) -> Set:
    return Set(tuple(0 if invalid >> k & 1 else x for k, x in enumerate(counts)), invalid)


def bridge(old: tuple[int, ...], new: tuple[int, ...], step: int) -> list[tuple[int, ...]]:
    """The lost sets, on a straight line. A third is taken as 5/16."""
    pairs = list(zip(old, new, strict=True))
    if step == 2:
        return [tuple(a + (b - a >> 1) for a, b in pairs)]
    first = tuple(a + (5 * (b - a) >> 4) for a, b in pairs)
    return [first, tuple(b - (5 * (b - a) >> 4) for a, b in pairs)] if step == 3 else []
