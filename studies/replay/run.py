"""Recording -> resample -> ADC counts -> engine -> the record's units."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...hdl.catalogue import METHODS, Entry
from ...model.spec import Field
from ...waveforms.adc import Adc, default_full_scale
from ...waveforms.formats import read
from ...waveforms.recording import Channel, Recording, list_names
from ...waveforms.sampling import Sampling
from ..progress import progress_bar
from . import settings
from .board import connect
from .engines import BATCH, ENGINES, Engine, Method, MismatchError, Progress
from .impedance import measure_loop
from .loops import find_loops
from .result import ChannelResult, LoopResult, Replay
from .storage import blank_series

DEFAULT_METHODS = ("dft", "rate-of-rise")
# Channels are resampled together, unless they would hold more values than this.
_VALUES_IN_A_BATCH = 6_000_000


def replay_recording(
    source: Recording | str | os.PathLike[str],
    *,
    channels: Iterable[str | int] = (),
    methods: Iterable[str] | None = None,
    loops: Iterable[str] = (),
    engine: str = "rtl",
    port: str | None = None,
    full_scale: float | Mapping[str, float] | None = None,
    parameters: Mapping[str, Any] | None = None,
    reading: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Replay:
    """Run a recording, or the file that holds it, through some methods.

    `channels` are names, or positions from 1; by default, all currents and voltages.
    `methods` are by default `dft` and `rate-of-rise`, or with `loops`, none but `impedance`.
    `loops`, such as `"VA,IA"` or `"VA-VB,IA-IB"`, are where `impedance` is measured.
    `full_scale` is the converter's peak range, for every channel or by unit. Each of `parameters`,
    such as `samples_per_cycle` or `frequency`, goes to the methods that have it; `threshold` is in
    the record's units a second. `reading` holds keywords of `waveforms.formats.read`, such as
    `encoding` or `stream`. `progress` shows a bar on stderr if the work is long.

    The cores start from reset after a gap or a missing sample. The `rtl` engine, and the `board`
    engine on its serial `port`, raise `MismatchError` if any bit differs from the model's.
    """
    parameters = dict(parameters or {})
    loops = [loops] if isinstance(loops, str) else list(loops)
    entries = choose_methods(methods, loops, parameters)
    recording = source if isinstance(source, Recording) else read(source, **(reading or {}))
    chosen = recording.select([channels] if isinstance(channels, str | int) else channels)
    parameters |= settings.front_end(recording, entries, parameters)
    sampling = Sampling(recording, parameters["samples_per_cycle"], parameters["frequency"])

    impedance, found = METHODS["impedance"], []
    if impedance in entries:
        entries.remove(impedance)
        kind = (
            impedance.parameters["loop"].check(parameters["loop"]) if "loop" in parameters else None
        )
        found = find_loops(recording, loops, chosen, kind)
    if not entries:
        chosen = []
    in_loops = [channel for loop in found for channel in loop.channels]
    units = list(dict.fromkeys(channel.unit for channel in chosen + in_loops))
    scales = settings.full_scales(full_scale, units)
    adcs, configured = {}, {}
    for unit in units:
        scale = scales.get(unit) or default_full_scale(recording, unit, sampling.stretches)
        adcs[unit] = Adc(scale, parameters["sample_bits"])
        configured[unit] = [settings.configure(e, parameters, adcs[unit], unit) for e in entries]
    fields = {method.entry.name: method.spec.results for method in configured[units[0]]}
    results = blank_results(chosen, adcs, fields, sampling)
    width = min(max(_VALUES_IN_A_BATCH // len(sampling.times), 1), BATCH)

    clipped: Counter[str] = Counter()
    measured = {}
    work = len(sampling.times) * (len(chosen) * len(entries) + len(found))
    label = "compiling what is new, and replaying" if engine == "rtl" else "replaying"
    with connect(engine, port) as board, progress_bar(label, work, show=progress) as advance:
        run: Engine = board.run_method if board else ENGINES[engine]
        for unit in units:
            group = [channel for channel in chosen if channel.unit == unit]
            for first in range(0, len(group), width):
                batch = group[first : first + width]
                clipped += _run(sampling, batch, configured[unit], run, results, advance)
        for loop in found:
            own = {name: x for name, x in parameters.items() if name in impedance.parameters}
            method = Method(impedance, {"channels": 1, **own, "loop": loop.kind})
            measured[loop.name], clips = measure_loop(sampling, loop, adcs, method, run, advance)
            clipped |= clips
    warnings = channel_warnings(results, measured, clipped)
    return Replay(
        sampling=sampling,
        engine=engine,
        channels=results,
        loops=measured,
        fields=fields,
        board_clocks=board.clocks if board else None,
        warnings=(*recording.warnings, *sampling.warnings, *warnings),
    )


def choose_methods(
    methods: Iterable[str] | None, loops: object, parameters: Mapping[str, Any] | None
) -> list[Entry]:
    if methods is None:
        methods = () if loops else DEFAULT_METHODS
    names = [methods] if isinstance(methods, str) else list(methods)
    return settings.find_methods(names + ["impedance"] * bool(loops), parameters or {})


def blank_results(
    channels: Sequence[Channel],
    adcs: Mapping[str, Adc],
    fields: Mapping[str, Mapping[str, Field]],
    sampling: Sampling,
) -> dict[str, ChannelResult]:
    blanks = blank_series(len(channels) * sum(map(len, fields.values())), len(sampling.times))
    return {
        channel.name: ChannelResult(
            channel,
            adcs[channel.unit],
            {method: {name: next(blanks) for name in names} for method, names in fields.items()},
        )
        for channel in channels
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
        rows, counts = segment.rows, adc.counts(segment.values)
        del segment  # In a long recording, each copy is tens of megabytes.
        for method in methods:
            outputs = engine(method, counts, progress)
            for name in names:
                try:
                    results[name].fill(method.entry.name, method.spec, rows, next(outputs))
                except MismatchError as error:
                    start = sampling.times[rows.start]
                    raise error.at(sampling.recording.name, name, start) from None
    return clipped


def channel_warnings(
    results: Mapping[str, ChannelResult], loops: Mapping[str, LoopResult], clipped: Counter[str]
) -> list[str]:
    warnings = []
    if clipped := +clipped:
        places = (f"{name} ({count} samples)" for name, count in clipped.items())
        warnings.append(f"clipped at full scale, so amplitudes read low: {list_names(places)}")
    if blank := [name for name, loop in loops.items() if np.isnan(loop.outputs["angle"]).all()]:
        warnings.append(f"too little current or waveform for an impedance on {list_names(blank)}")
    for method in dict.fromkeys(name for result in results.values() for name in result.outputs):
        if idle := [
            name
            for name, result in results.items()
            if all(np.isnan(series).all() for series in result.outputs[method].values())
            and not np.isnan(result.channel.values).all()
        ]:
            warnings.append(f"too little waveform for {method} to settle on {list_names(idle)}")
    return warnings
