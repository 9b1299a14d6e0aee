"""Which of a recording's channels goes to each of the relay's inputs, and at what scale."""

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...model.protection.relay import RESIDUAL
from ...waveforms.adc import Adc, default_full_scale
from ...waveforms.recording import Channel, Recording, RecordingError
from ...waveforms.sampling import Sampling
from ..replay.loops import named_phases
from ..replay.settings import full_scales
from .settings import Settings

CURRENTS = (0, 1, 2)
VOLTAGES = (4, 5, 6)
#: The channel on each input that has one.
Wiring = Mapping[int, Channel]

# By default, full scale is this much beyond the peak of the highest setting.
_HEADROOM = 1.25
# And a reach, in voltage counts over current counts, is well within what a zone can hold.
_REACHES = (0.01, 100)


def wire(settings: Settings, recording: Recording) -> Wiring:
    wiring: dict[int, Channel] = {}
    for key, inputs, wrong in (
        ("currents", CURRENTS, "voltage"),
        ("residual", (RESIDUAL,), "voltage"),
        ("voltages", VOLTAGES, "current"),
    ):
        try:
            channels = [recording.channel(name) for name in getattr(settings, key)]
        except RecordingError as error:
            raise settings.source.error(key, f"{key}: {error}") from None
        for index, channel in enumerate(channels):
            if channel in (*wiring.values(), *channels[:index]):
                raise settings.source.error(key, f"{channel.name} is named twice")
            if channel.kind == wrong:
                raise settings.source.error(
                    key, f"{key}: {channel.name} is in {channel.unit}, so is a {wrong}"
                )
        if len(units := dict.fromkeys(repr(channel.unit) for channel in channels)) > 1:
            raise settings.source.error(key, f"{key} must share a unit, not {', '.join(units)}")
        # Fewer than three need not start at phase A: their names may say.
        named = named_phases(channels) if len(channels) < len(inputs) else {}
        phases = named if len(named) == len(channels) else dict(enumerate(channels))
        wiring |= {inputs[phase]: channel for phase, channel in phases.items()}
    return dict(sorted(wiring.items()))


def watched(wiring: Wiring, *, residual: bool) -> Channel:
    """A channel in the unit of the residual, or of the phase currents."""
    return wiring[RESIDUAL if residual and RESIDUAL in wiring else min(wiring)]


def converters(
    settings: Settings,
    wiring: Wiring,
    sampling: Sampling,
    given: float | Mapping[str, float] | None,
    bits: int,
) -> dict[str, Adc]:
    """The converter for each unit. By default it has room for the recording and every setting."""
    units = list(dict.fromkeys(channel.unit for channel in wiring.values()))
    fixed = full_scales(given, units)
    scales = {
        unit: fixed.get(unit) or default_full_scale(sampling.recording, unit, sampling.stretches)
        for unit in units
    }

    def widen(channel: Channel, peak: float) -> None:
        if channel.unit not in fixed and peak > scales[channel.unit]:
            scales[channel.unit] = float(f"{peak:.2g}")

    for element in settings.elements:
        current, get = watched(wiring, residual=element.residual), element.values.get
        rms = max(get(key) or 0 for key in ("pickup", "floor", "minimum_current"))
        of_rate = (get("rate") or 0) / (math.tau * sampling.frequency)
        widen(current, _HEADROOM * max(rms * math.sqrt(2), of_rate))
        if least := get("minimum_voltage"):
            widen(wiring[VOLTAGES[0]], _HEADROOM * least * math.sqrt(2))
    for zone in settings.of_kind("distance"):
        current, voltage = wiring[CURRENTS[0]], wiring[VOLTAGES[0]]
        reach = zone.values["reach"] * current.multiplier / voltage.multiplier
        widen(current, _REACHES[0] * scales[voltage.unit] / reach)
        widen(voltage, reach * scales[current.unit] / _REACHES[1])
    return {unit: Adc(scale, bits) for unit, scale in scales.items()}


def rotation_warnings(wiring: Wiring, sampling: Sampling, adcs: Mapping[str, Adc]) -> Iterator[str]:
    """Distance is polarised by the positive sequence, which phases in the wrong order lack."""
    for inputs in (VOLTAGES, CURRENTS):
        channels = [wiring[k] for k in inputs]
        positive, negative = _sequences(channels, sampling)
        if negative > max(2 * positive, adcs[channels[0].unit].full_scale / 500):
            yield (
                f"{', '.join(channel.name for channel in channels)} rotate backwards, so distance "
                "cannot be trusted; list the phases in the order in which they peak"
            )


def _sequences(channels: Sequence[Channel], sampling: Sampling) -> tuple[float, float]:
    """The peak positive and negative sequences in the first whole cycle."""
    n = round(sampling.samples_per_cycle)
    for segment in sampling.segments(channels):
        if len(segment.channels) == 3 and len(segment.values) >= n:
            phasors = np.fft.fft(segment.values[:n], axis=0)[1] * 2 / n
            turns = cmath.rect(1, math.tau / 3) ** np.arange(3)
            return abs(phasors @ turns) / 3, abs(phasors @ turns.conj()) / 3
    return 0, 0
