"""Signals that fill so few of the converter's counts that rounding spoils their results."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...waveforms.adc import Adc
from ...waveforms.recording import Channel, Floats, list_names

# Below this peak, an error of half a count is over 3%.
_FEWEST_COUNTS = 16
# A load may be small beside its fault, but below this peak it is not measured at all.
_FEWEST_COUNTS_OF_LOAD = 2
# A converter with few bits has few counts for any signal, so this share of its range is enough.
_ENOUGH_OF_RANGE = 1 / 16
# Up to this many of the recorder's own steps is hum on an idle input.
_HUM_STEPS = 100
# A waveform is like its last cycle, even 2 Hz off nominal. Noise is not.
_CORRELATION = 0.9
_RESIDUAL = re.compile(
    r"(?<![a-z])3?[iuv][ _(]?(n|e|g|0|o|en|ns|res|sum)(?![a-z])|neutral|residual|ground|earth",
    re.IGNORECASE,
)


@dataclass
class Fill:
    """How many counts one channel's waveform fills. A spike and an offset count for nothing."""

    channel: Channel
    adc: Adc
    #: The peak in the first cycles if they repeat, and the highest that lasts two cycles.
    load: float | None = None
    highest: float = 0.0
    #: How many cycles were compared with the one before, and how many were like it.
    cycles: int = 0
    repeats: int = 0

    def add(self, values: Floats, cycle: int) -> None:
        """Take in unbroken samples, in the record's units."""
        step = 256 * cycle
        for first in range(0, len(values) - 2 * cycle + 1, step):
            if self.highest >= _FEWEST_COUNTS:
                return
            block = values[first : first + step + cycle]
            waves = block[: len(block) // cycle * cycle].reshape(-1, cycle) / self.adc.lsb
            waves -= np.median(waves, axis=1, keepdims=True)
            peaks = np.quantile(abs(waves), 0.75, axis=1) / np.sin(0.75 * np.pi / 2)
            waves = np.clip(waves, -2 * peaks[:, None], 2 * peaks[:, None])
            sizes = np.linalg.norm(waves, axis=1)
            alike = (waves[1:] * waves[:-1]).sum(axis=1) > _CORRELATION * sizes[1:] * sizes[:-1]
            if not self.cycles and alike[:2].all():
                self.load = float(peaks[0])
            self.highest = max(self.highest, np.minimum(peaks[1:], peaks[:-1]).max())
            self.cycles += len(alike)
            self.repeats += int(alike.sum())

    def faint_peak(self, *, is_largest: bool) -> float | None:
        """The counts in a waveform that has too few; None for any other, and for an idle input."""
        enough = min(_FEWEST_COUNTS, _ENOUGH_OF_RANGE * self.adc.full_scale / self.adc.lsb)
        residual = self.channel.phase.upper() == "N" or _RESIDUAL.search(self.channel.name)
        if self.highest < enough and 4 * self.repeats > self.cycles:
            peak = self.highest
            if residual and not is_largest and peak < 2 * (self.load or 0):
                return None  # The standing unbalance of a load.
        elif self.load is not None and self.load < _FEWEST_COUNTS_OF_LOAD and not residual:
            peak = self.load
        else:
            return None
        return peak if peak * self.adc.lsb > _HUM_STEPS * self.channel.resolution else None


def faint_warnings(fills: Mapping[str, Fill], *, relay: bool) -> Iterator[str]:
    """A warning for each unit that has faint channels, with what mends it."""
    groups: dict[str, list[Fill]] = {}
    for fill in fills.values():
        groups.setdefault(fill.channel.scale_group, []).append(fill)
    for group in groups.values():
        largest = max(group, key=lambda fill: fill.highest)
        peaks = [(x, x.faint_peak(is_largest=x is largest)) for x in group]
        if not (faint := [(x, peak) for x, peak in peaks if peak is not None]):
            continue
        names = list_names(f"{x.channel.name} ({peak:.2g} counts)" for x, peak in faint)
        fill, peak = max(faint, key=lambda pair: pair[1])
        scale = f"{fill.adc.full_scale:g} {fill.channel.unit}".strip()
        yield (
            f"too few counts for a true reading on {names}, at a full scale of {scale}; "
            + _remedy(fill.channel, peak * fill.adc.lsb, relay=relay)
        )


def _remedy(channel: Channel, peak: float, *, relay: bool) -> str:
    if not relay:
        scale = f"{channel.unit}=" * bool(channel.unit) + f"{float(f'{10 * peak:.1g}'):g}"
        return f"give a smaller --full-scale, such as {scale}, which clips whatever is larger"
    key = {"current": "current_range", "voltage": "voltage_range"}.get(channel.kind, "the range")
    remedy = f"lower {key} if the settings have [inputs], or else give a smaller --full-scale"
    if channel.side == "secondary":
        return f"the record is secondary: give --side primary for primary settings, or {remedy}"
    return remedy
