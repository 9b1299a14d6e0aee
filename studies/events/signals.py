"""One group's waveforms, and the moments at which they change."""

import numpy as np
from numpy.typing import NDArray

from ...waveforms.recording import Channel, Floats, Recording
from .groups import Group
from .names import quantity
from .phasors import (
    TINY,
    PhasorFit,
    Phasors,
    Track,
    Window,
    fit,
    line_frequency,
    samples,
    tracks,
    unbalance,
)

# A change counts from this share of the current that was flowing, or of the normal voltage.
_CURRENT_STEP = 0.15
_VOLTAGE_STEP = 0.08
CURRENTS, VOLTAGES = slice(0, 3), slice(3, 6)


class Signals:
    """Columns 0 to 2 are the currents, and 3 to 5 the voltages if there are any.

    Every value is in the unit of the first current or of the first voltage.
    """

    def __init__(self, recording: Recording, group: Group) -> None:
        self.group, self.times = group, recording.times
        voltages = group.voltages
        if any(np.isfinite(channel.values).mean() < 0.5 for channel in voltages):
            voltages = ()
        self.has_voltages = bool(voltages)
        self.channels = group.currents + voltages
        self._scale = np.array(
            [c.multiplier / part[0].multiplier for part in (group.currents, voltages) for c in part]
        )
        self.tracks = tracks(self.times, self.channels, line_frequency(recording, self.channels))
        for track in self.tracks:
            track.phasors[:] *= self._scale
        self._witnesses = [c for c in recording.channels if quantity(c) == "voltage"]
        #: The normal voltage, and the smallest change of current that is not noise.
        self.nominal = self.floor = 0.0
        #: Whether the three voltages are ever equal, so that `nominal` is surely the normal one.
        self.ever_normal = False
        if self.tracks:
            self._measure_levels()

    def _measure_levels(self) -> None:
        every = np.vstack([track.phasors for track in self.tracks])
        largest, noise = abs(every[:, CURRENTS]).max(), _noise(every[:, CURRENTS])
        resolution = max(channel.resolution for channel in self.group.currents)
        self.floor = float(max(noise, 3 * resolution, 0.005 * largest, TINY))
        if self.has_voltages:
            sizes = abs(every[:, VOLTAGES])
            step = max(channel.resolution for channel in self.group.voltages)
            self.has_voltages = sizes.max() > 4 * max(_noise(every[:, VOLTAGES]), step, TINY)
        if self.has_voltages:
            middle = np.median(sizes, axis=1)
            even = (sizes.min(axis=1) > 0.9 * sizes.max(axis=1)) & (middle > 0.5 * middle.max())
            even &= unbalance(every[:, VOLTAGES]) < 0.1
            self.ever_normal = bool(even.any())
            normal = middle[even] if even.any() else sizes.max(axis=1)
            # The voltage that the record begins with is the normal one, unless it is a dip.
            top = normal[0] if normal[0] > 0.75 * normal.max() else normal.max()
            self.nominal = float(np.median(normal[abs(normal - top) <= 0.1 * top])) + TINY

    def samples(self, window: Window) -> tuple[Floats, Floats]:
        times, values = samples(self.times, self.channels, window)
        return times, values * self._scale

    def fit(self, window: Window, frequency: float, *, second: bool = False) -> PhasorFit:
        return fit(*self.samples(window), frequency, second=second)

    def witnessed_dip(self, load: Window, window: Window, frequency: float) -> float | None:
        """For a group with no voltages: the lowest share that any other voltage keeps."""

        def kept(channel: Channel) -> float | None:
            before, during = (
                fit(*samples(self.times, [channel], span), frequency) for span in (load, window)
            )
            size = abs(before.phasors[0])
            live = size > 10 * before.misfit[0] and size > 0.3 * np.fmax.reduce(channel.values)
            return float(abs(during.phasors[0]) / size) if live else None

        return min((x for x in map(kept, self._witnesses) if x is not None), default=None)

    def voltages_are_dead(self) -> bool:
        """Whether the record has voltage channels, with nothing on any of them."""
        peaks = [np.fmax.reduce(channel.values) * channel.multiplier for channel in self._witnesses]
        return (
            len(peaks) >= 3 and max(peaks) < 2 and all(c.kind == "voltage" for c in self._witnesses)
        )

    def changes(self, track: Track) -> NDArray[np.intp]:
        """The windows that differ abruptly from the cycle before them."""
        now = track.phasors
        earlier = now[np.maximum(np.arange(len(now)) - 2, 0)]
        step = abs(now - earlier)
        needed = np.maximum(_CURRENT_STEP * abs(earlier[:, CURRENTS]).max(axis=1), self.floor)
        found = _abrupt(step[:, CURRENTS].max(axis=1), needed)
        if self.has_voltages:
            found |= _abrupt(step[:, VOLTAGES].max(axis=1), _VOLTAGE_STEP * self.nominal)
        return np.flatnonzero(found)

    def departure(
        self,
        track: Track,
        search: Window,
        period: float,
        part: slice | list[int],
        *,
        backwards: bool = False,
    ) -> tuple[float, float] | None:
        """The last sample before a wave leaves its previous cycle, and the seconds it is far off.

        `backwards`, it is the first sample from which the wave is like its next cycle.
        """
        lag = -period if backwards else period
        reach = (search[0] - 2 * period, search[1] + 2 * period)
        times, values = self.samples((max(reach[0], track.span[0]), min(reach[1], track.span[1])))
        if backwards:
            times, values = times[::-1], values[::-1]
        order = slice(None, None, -1 if backwards else 1)
        other = [
            np.interp(times - lag, times[order], x[order], np.nan, np.nan) for x in values.T[part]
        ]
        size = np.nan_to_num(abs(values[:, part] - np.transpose(other)).max(axis=1))
        inside = np.flatnonzero((times >= search[0]) & (times <= search[1]))
        if not len(inside) or not (peak := size[inside].max()):
            return None
        far = inside[size[inside] > 0.3 * peak]
        quiet = size[: inside[0]][size[: inside[0]] > 0]
        noise = 3 * np.median(quiet) if len(quiet) else 0
        level = min(max(0.1 * peak if backwards else 0.025 * size.max(), noise), 0.3 * peak)
        first = far[0]
        for k in range(far[0] - 1, inside[0] - 1, -1):
            if abs(times[k] - times[first]) > period / 4:
                break
            first = k if size[k] > level else first
        step = abs(times[-1] - times[0]) / (len(times) - 1)
        cycle = abs(times[far] - times[far[0]]) < 0.9 * period
        return float(times[max(first - 1, 0)]), float(cycle.sum() * step)


def _noise(phasors: Phasors) -> float:
    """A change that noise does not reach. A swing or a decay is smooth, so it adds little."""
    bends = abs(phasors[4:] - 2 * phasors[2:-2] + phasors[:-4]).max(axis=1)
    if len(bends) < 8:
        return 0.0
    return float(min(4 * np.quantile(bends, 0.15), 8 * bends[:2].max(), 0.3 * abs(phasors).max()))


def _abrupt(step: Floats, needed: Floats | float) -> NDArray[np.bool_]:
    """A swing or a decay changes every cycle alike. A fault changes one far more than the last."""
    lately = np.pad(step, (5, 0))
    return np.asarray((step > needed) & (step > 2.5 * np.minimum(lately[:-5], lately[2:-3])))
