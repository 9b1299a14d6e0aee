"""A recording's channels and loops through some methods."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from ...hdl.catalogue import METHODS, Entry
from ...hdl.own import MethodLike, OwnEntry
from ...settings.methods import find_methods, keywords, own_defaults
from ...waveforms.adc import Adc, default_full_scale
from ...waveforms.recording import Channel, Recording, check_type, list_names
from ...waveforms.sampling import Sampling
from . import settings
from .board import connect
from .engines import BATCH, Method
from .loops import Loop, find_loops, unit_warnings
from .passes import Pass, missing_alike, run_passes
from .result import ChannelResult, LoopResult, Replay, blank_results
from .storage import blank_series
from .waves import waves_to

DEFAULT_METHODS = ("dft", "rate-of-rise")
# Channels are resampled together, unless they would hold more values than this.
_VALUES_IN_A_BATCH = 6_000_000


def replay_recording(
    source: Recording | str | os.PathLike[str],
    *,
    channels: Iterable[str | int] = (),
    methods: Iterable[MethodLike] | MethodLike | None = None,
    loops: Iterable[str] = (),
    engine: str = "rtl",
    port: str | None = None,
    full_scale: float | Mapping[str, float] | None = None,
    parameters: Mapping[str, Any] | None = None,
    reading: Mapping[str, Any] | None = None,
    progress: bool = False,
    vcd: str | os.PathLike[str] | None = None,
) -> Replay:
    """Run a recording, or the file that holds it, through some methods.

    `channels` are names, or positions from 1; by default, all currents and voltages.
    `methods` are by default `dft` and `rate-of-rise`, or with `loops`, none but `impedance`.
    Each is a name, or your own function, spec or core: the object, or `FILE.py:NAME`.
    `loops`, such as `"VA,IA"` or `"VA-VB,IA-IB"`, are where `impedance` is measured.
    `full_scale` is the converter's peak range, for every channel or by unit. Each of `parameters`,
    such as `samples_per_cycle` or `frequency`, goes to the methods that have it; `threshold` is in
    the record's units a second. `reading` holds keywords of `waveforms.formats.read`, such as
    `encoding` or `stream`. `progress` shows a bar on stderr if the work is long.
    `vcd` gets the RTL's waveform; further cores and passes go to numbered files beside it.

    The cores start from reset after a gap or a missing sample. The `rtl` engine, and the `board`
    engine on its serial `port`, raise `MismatchError` if any bit differs from the model's.
    """
    check_type("engine", engine, str, "an engine's name")
    check_type("port", port, str | None, "text")
    parameters = keywords("parameters", parameters)
    loops = settings.listed("loops", loops)
    entries = choose_methods(methods, loops, parameters)
    recording = settings.open_recording(source, reading, parameters)
    keys = settings.listed("channels", channels, positions=True)
    chosen = recording.select(keys)
    others = [f"{c.name} ({c.unit})" for c in recording.channels if c not in chosen and not keys]
    note = f"left out, as not currents or voltages: {list_names(others, 6)}; -c runs any channel"
    parameters |= own_defaults(entries, {"frequency": None} | parameters)
    parameters |= settings.front_end(recording, entries, parameters)
    settings.check_frequency(entries, parameters["frequency"])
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
    units = {channel.scale_group: channel.unit for channel in chosen + in_loops}
    scales = settings.full_scales(full_scale, list(dict.fromkeys(units.values())))
    adcs: dict[str, Adc] = {}
    configured = {}
    for group, unit in units.items():
        alike = [channel for channel in recording.channels if channel.scale_group == group]
        scale = scales.get(unit) or default_full_scale(alike, sampling.stretches)
        adc = Adc(scale, parameters["sample_bits"])
        adcs |= {channel.name: adc for channel in alike}
        configured[group] = [settings.configure(e, parameters, adc, unit) for e in entries]

    samples = len(sampling.times)
    fields = {method.name: method.spec.results for method in next(iter(configured.values()))}
    results = blank_results(chosen, adcs, fields, samples)
    passes: list[Pass] = []
    for group, configuration in configured.items():
        alike = [channel for channel in chosen if channel.scale_group == group]
        passes += _channel_passes(alike, configuration, results, samples)
    measured = {}
    for loop in found:
        measured[loop.name], each = _loop_pass(loop, parameters, adcs, samples)
        passes.append(each)
    blank = Replay(
        sampling=sampling,
        engine=engine,
        channels=results,
        loops=measured,
        fields=fields,
        own_methods={x.name: x.engine(engine) for x in entries if isinstance(x, OwnEntry)},
        warnings=(*([note] if others and chosen else []), *unit_warnings(found)),
    )
    with waves_to(vcd, engine), connect(engine, port) as cores:
        return run_passes(blank, passes, adcs, cores, show=progress)


def choose_methods(
    methods: Iterable[MethodLike] | MethodLike | None,
    loops: object,
    parameters: Mapping[str, Any] | None,
) -> list[Entry]:
    if methods is None:
        methods = () if loops else DEFAULT_METHODS
    names = settings.listed_methods(methods)
    return find_methods(names + ["impedance"] * bool(loops), parameters or {})


def _channel_passes(
    channels: Sequence[Channel],
    methods: Sequence[Method],
    results: Mapping[str, ChannelResult],
    samples: int,
) -> Iterator[Pass]:
    width = min(max(_VALUES_IN_A_BATCH // samples, 1), BATCH)
    for group in missing_alike(channels):
        for first in range(0, len(group), width):
            batch = group[first : first + width]
            stores = {
                (method.name, k): [partial(results[channel.name].fill, method.name, method.spec)]
                for method in methods
                for k, channel in enumerate(batch)
            }
            yield Pass(batch, methods, stores)


def _loop_pass(
    loop: Loop, parameters: Mapping[str, Any], adcs: Mapping[str, Adc], samples: int
) -> tuple[LoopResult, Pass]:
    own = {k: x for k, x in parameters.items() if k in METHODS["impedance"].parameters}
    method = Method.of("impedance", own | {"loop": loop.kind}, range(len(loop.channels)))
    names = method.spec.results
    result = LoopResult(loop, dict(zip(names, blank_series(len(names), samples), strict=True)))
    volts, amperes = (adcs[c.name].lsb * c.multiplier for c in loop.channels[:2])
    store = partial(result.fill, method.spec, volts / amperes)
    return result, Pass(loop.channels, [method], {(method.name, 0): [store]}, loop.name)
