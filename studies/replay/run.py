"""Recording -> resample -> ADC counts -> engine -> the record's units."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...model.parameters import ParameterError
from ...model.spec import Field, Payloads
from ...waveforms.adc import Adc, default_full_scale
from ...waveforms.formats import read
from ...waveforms.recording import Channel, Recording, list_names
from ...waveforms.sampling import Sampling
from ..progress import progress_bar
from . import settings
from .engines import BATCH, ENGINES, Engine, Method, MismatchError, Progress
from .result import ChannelResult, Replay, Series

DEFAULT_METHODS = ("dft", "rate-of-rise")


def replay_recording(
    source: Recording | str | os.PathLike[str],
    *,
    channels: Iterable[str | int] = (),
    methods: Iterable[str] = DEFAULT_METHODS,
    engine: str = "rtl",
    full_scale: float | Mapping[str, float] | None = None,
    parameters: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Replay:
    """Run a recording, or the file that holds it, through some methods.

    `channels` are names, or positions from 1; by default, all currents and voltages.
    `full_scale` is the converter's peak range, for every channel or by unit. Each of `parameters`,
    such as `samples_per_cycle` or `frequency`, goes to the methods that have it; `threshold` is in
    the record's units a second. `progress` shows a bar on stderr if the work is long.

    The cores start from reset after a gap or a missing sample. The `rtl` engine raises
    `MismatchError` if any bit differs from the model's.
    """
    if engine not in ENGINES:
        raise ParameterError(f"engine must be one of {', '.join(ENGINES)}, not {engine!r}")
    parameters = dict(parameters or {})
    entries = settings.find_methods([methods] if isinstance(methods, str) else methods, parameters)
    recording = source if isinstance(source, Recording) else read(source)
    chosen = recording.select([channels] if isinstance(channels, str | int) else channels)
    parameters |= settings.front_end(recording, parameters)
    sampling = Sampling(recording, parameters["samples_per_cycle"], parameters["frequency"])

    units = list(dict.fromkeys(channel.unit for channel in chosen))
    scales = settings.full_scales(full_scale, units)
    adcs, configured = {}, {}
    for unit in units:
        scale = scales.get(unit) or default_full_scale(recording, unit, sampling.stretches)
        adcs[unit] = Adc(scale, parameters["sample_bits"])
        configured[unit] = [settings.configure(e, parameters, adcs[unit], unit) for e in entries]
    fields = {method.entry.name: method.spec.results for method in configured[units[0]]}
    results = {
        channel.name: ChannelResult(channel, adcs[channel.unit], _blank(fields, sampling))
        for channel in chosen
    }

    clipped: Counter[str] = Counter()
    work = len(sampling.times) * len(chosen) * len(entries)
    label = "compiling what is new, and replaying" if engine == "rtl" else "replaying"
    with progress_bar(label, work, show=progress) as advance:
        for unit in units:
            group = [channel for channel in chosen if channel.unit == unit]
            for first in range(0, len(group), BATCH):
                batch = group[first : first + BATCH]
                clipped += _run(
                    sampling, batch, configured[unit], ENGINES[engine], results, advance
                )
    return Replay(
        sampling=sampling,
        engine=engine,
        channels=results,
        fields=fields,
        warnings=(*recording.warnings, *sampling.warnings, *_warnings(results, clipped)),
    )


def _blank(
    fields: Mapping[str, Mapping[str, Field]], sampling: Sampling
) -> dict[str, dict[str, Series]]:
    return {
        method: {name: np.full(len(sampling.times), np.nan, np.float32) for name in quantities}
        for method, quantities in fields.items()
    }


def _run(
    sampling: Sampling,
    channels: Sequence[Channel],
    methods: Sequence[Method],
    engine: Engine,
    results: Mapping[str, ChannelResult],
    progress: Progress,
) -> Counter[str]:
    """Fill in the results of channels that share a converter, and count their clipped samples."""
    adc = results[channels[0].name].adc
    clipped: Counter[str] = Counter()
    for segment in sampling.segments(channels):
        names = [channel.name for channel in segment.channels]
        clipped.update(dict(zip(names, map(adc.clips, segment.values.T), strict=True)))
        counts = adc.counts(segment.values)
        for method in methods:
            outputs = engine(method, counts, progress)
            for name in names:
                try:
                    payloads = next(outputs)
                except MismatchError as error:
                    place = f"{name} from {sampling.times[segment.rows.start]:.4f} s"
                    raise MismatchError(f"{sampling.recording.name}, {place}: {error}") from None
                for quantity, series in results[name].outputs[method.entry.name].items():
                    series[segment.rows] = _in_record_units(method, payloads, quantity, adc)
    return clipped


def _in_record_units(method: Method, payloads: Payloads, quantity: str, adc: Adc) -> Any:
    values = payloads[quantity]
    if method.spec.outputs[quantity].unit.startswith("counts"):
        values = values * adc.lsb
    return np.where(payloads["settled"], values, np.nan) if method.spec.warmup else values


def _warnings(results: Mapping[str, ChannelResult], clipped: Counter[str]) -> list[str]:
    warnings = []
    if clipped:
        places = (f"{name} ({count} samples)" for name, count in clipped.items())
        warnings.append(f"clipped at full scale, so amplitudes read low: {list_names(places)}")
    for method in next(iter(results.values())).outputs:
        if idle := [
            name
            for name, result in results.items()
            if all(np.isnan(series).all() for series in result.outputs[method].values())
            and not np.isnan(result.channel.values).all()
        ]:
            warnings.append(f"too little waveform for {method} to settle on {list_names(idle)}")
    return warnings
