"""Network or formula -> instrument transformers -> anti-alias filter -> noise -> converter."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..adc import Adc
from ..recording import Channel, Floats, Recording
from .inrush import with_inrush
from .network import Network
from .settings import CommonSettings, Fault, Signal
from .source import rotation, spectrum
from .transformers import transform
from .voltage_transformers import transform_voltages

_UNITS = {"I": "A", "V": "V"}
# The analog parts are simulated at this many steps a cycle, and at least 8 a sample.
_ANALOG_STEPS = 512
# Cycles before the first sample, in which the slowest anti-alias filter settles.
_LEAD_IN = 12
# Samples in which a filter that cuts off at half the sample rate settles to a part in 10**15.
_SETTLING = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Generated:
    """A synthetic recording and its truth. The mappings are keyed by channel name."""

    settings: Fault | Signal
    #: What the relay sees, in primary amperes and volts.
    recording: Recording
    #: The values at the same times, before transformers, filter, noise and converter.
    true: Mapping[str, Floats] = field(repr=False)
    #: The steady fundamental before the onset and in the fault. The size of a phasor is the peak
    #: amplitude; its angle is measured from the sine that `inception_angle` describes.
    before: Mapping[str, complex]
    during: Mapping[str, complex]
    #: When the last phase was interrupted, in seconds.
    cleared: float | None = None

    @property
    def onset(self) -> float:
        return self.settings.onset


def generate(settings: Fault | Signal, name: str = "synthetic fault") -> Generated:
    """The recording that `settings` describe. The same settings give the same samples."""
    waveform: Callable[[Floats], Floats]
    if isinstance(settings, Fault):
        network = Network(settings)
        names = ["IA", "IB", "IC", "VA", "VB", "VC"]
        waveform, cleared = network.at, network.cleared
        if settings.inrush:
            waveform = with_inrush(settings, waveform)
        before, during = (network.phasors(faulted=faulted) for faulted in (False, True))
        ranges = {"I": settings.current_range, "V": settings.voltage_range}
    else:
        names, waveform, cleared = ["I"], partial(_formula, settings), None
        before, during = np.array([[settings.amplitude_before], [settings.amplitude]], complex)
        ranges = {"I": settings.current_range}

    count = settings.samples
    times = np.arange(count) / settings.sample_rate
    true = waveform(times)
    distorts = settings.anti_alias or _has_transformers(settings)
    measured = _analog(settings, waveform, count) if distorts else true
    noise = np.random.default_rng(settings.seed).normal(0, settings.noise, true.shape)
    channels = []
    for column, channel in enumerate(names):
        alike = [other[0] == channel[0] for other in names]
        largest = abs(np.array([before, during])[:, alike]).max()
        values, lsb = measured[:, column] + largest * noise[:, column], 0.0
        if isinstance(settings, Fault) and settings.corrupt_channel == channel.lower():
            values[settings.corrupt_sample] = settings.corrupt_value
        if settings.adc_bits:
            adc = Adc(ranges[channel[0]] or 2 * abs(true[:, alike]).max() or 1, settings.adc_bits)
            values, lsb = np.rint(adc.counts(values)) * adc.lsb, adc.lsb
        channels.append(Channel(channel, _UNITS[channel[0]], values, lsb))
    return Generated(
        settings=settings,
        recording=Recording(
            name=name, times=times, channels=tuple(channels), line_frequency=settings.frequency
        ),
        true=dict(zip(names, true.T, strict=True)),
        before=dict(zip(names, before.tolist(), strict=True)),
        during=dict(zip(names, during.tolist(), strict=True)),
        cleared=cleared,
    )


def _formula(signal: Signal, times: Floats) -> Floats:
    angle, _ = rotation(signal, times)
    since = times - signal.onset
    shape = sum(share * np.sin(order * angle) for order, share in spectrum(signal).items())
    offset = signal.offset * np.exp(-np.maximum(since, 0) / signal.time_constant)
    values = np.where(since < 0, signal.amplitude_before * shape, signal.amplitude * shape + offset)
    return values[:, None]


def _has_transformers(x: CommonSettings) -> bool:
    """Whether they are less than ideal."""
    return isinstance(x, Fault) and (x.vt, x.blown_fuses, x.ct_primary) != ("ideal", "none", None)


def _analog(settings: CommonSettings, waveform: Callable[[Floats], Floats], count: int) -> Floats:
    """The samples at the converter's input."""
    from scipy.signal import butter, sosfilt

    factor = max(math.ceil(_ANALOG_STEPS / settings.samples_per_cycle), 8)
    lead = math.ceil(_LEAD_IN * settings.samples_per_cycle)
    if settings.anti_alias and not _has_transformers(settings):
        lead = min(lead, math.ceil(_SETTLING / settings.anti_alias))
    lead *= factor
    times = np.arange(-lead, count * factor) / factor / settings.sample_rate
    values = np.vstack([waveform(part) for part in np.array_split(times, len(times) // 65536 + 1)])
    if isinstance(settings, Fault):
        values[:, :3] = transform(settings, times, values[:, :3])
        values[:, 3:] = transform_voltages(settings, times, values[:, 3:])
    if settings.anti_alias:
        values = sosfilt(butter(2, settings.anti_alias / factor, output="sos"), values, axis=0)
    return values[lead::factor]
