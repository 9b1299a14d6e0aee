"""Recording -> the relay's inputs -> engine -> measurements and trips."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...hdl.catalogue import METHODS
from ...model.parameters import ParameterError
from ...model.protection.distance import LOOPS
from ...model.protection.relay import RESIDUAL, SET
from ...model.spec import CycleSpec, Spec
from ...waveforms.adc import Adc
from ...waveforms.formats import read
from ...waveforms.recording import Channel, Recording, RecordingError, list_names
from ...waveforms.sampling import Sampling
from ..progress import progress_bar
from ..replay.board import DISTANCE_INPUTS, connect
from ..replay.engines import MismatchError
from ..replay.loops import together
from ..replay.result import ChannelResult, Replay
from ..replay.run import blank_results, channel_warnings
from ..replay.settings import find_methods, front_end
from ..replay.storage import Series
from .engines import Engine
from .settings import METHOD, Settings, method_parameters, read_settings
from .specs import Specs
from .wiring import CURRENTS, Wiring, converters, rotation_warnings, wire

_PHASES = "ABCN"


def replay_relay(
    source: Recording | str | os.PathLike[str],
    settings: Settings | str | os.PathLike[str],
    *,
    channels: Iterable[str | int] = (),
    method: str | None = None,
    engine: str = "rtl",
    port: str | None = None,
    full_scale: float | Mapping[str, float] | None = None,
    parameters: Mapping[str, Any] | None = None,
    reading: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Replay:
    """Run a recording through the relay that `settings` describe, and give its `trips`.

    `method` and `parameters` override the file's. `channels` are those of the relay's whose
    measurements are kept; by default, all. The rest is as for `replay_recording`.
    """
    settings = settings if isinstance(settings, Settings) else read_settings(settings)
    entry = METHODS[METHOD.check(method or settings.method)]
    known = method_parameters(entry.name)
    given = {k: x for k, x in settings.parameters.items() if k in known} | dict(parameters or {})
    find_methods([entry.name], given)
    if "channels" in given:
        raise ParameterError(f"a relay has {SET} channels; channels cannot be set")
    recording = source if isinstance(source, Recording) else read(source, **(reading or {}))
    wiring = wire(settings, recording)
    shown = _shown(recording, wiring, [channels] if isinstance(channels, str | int) else channels)
    given |= front_end(recording, [entry], given)
    try:
        spec = entry.spec(**given)
    except ParameterError as error:
        if method or parameters:
            raise
        raise settings.source.error("parameters", str(error)) from None
    assert isinstance(spec, CycleSpec)
    sampling = Sampling(recording, given["samples_per_cycle"], given["frequency"])
    adcs = converters(settings, wiring, sampling, full_scale, spec.sample_bits)
    specs = Specs(settings, wiring, adcs, spec)

    flags = _flags(settings, specs, len(sampling.times))
    passes = list(_passes(wiring, specs))
    label = "compiling what is new, and replaying" if engine == "rtl" else "replaying"
    with (
        connect(engine, port) as board,
        progress_bar(label, len(sampling.times) * len(passes), show=progress) as advance,
    ):
        methods = {entry.name: spec}
        if not board or board.gives_rate(specs.relay):
            methods["rate-of-rise"] = specs.relay.differentiator
        fields = {name: method.results for name, method in methods.items()}
        results = blank_results(shown, adcs, fields, sampling)
        cores = Engine(engine, specs, given, board, advance)
        job = _Job(sampling, adcs, cores, methods, results, flags, Counter())
        for each in passes:
            job.run(each)

    warnings = [*specs.warnings, *channel_warnings(results, {}, job.clipped)]
    if specs.distance:
        warnings += rotation_warnings(wiring, sampling, adcs)
    if blind := [f"{f.element} {f.phase}" for f in flags if np.isnan(f.series).all()]:
        warnings.append(f"too little unbroken waveform for {list_names(blind)} to act")
    return Replay(
        sampling=sampling,
        engine=engine,
        channels=results,
        loops={},
        fields=fields,
        elements={
            element.name: {f.phase: f.series for f in flags if f.element == element.name}
            for element in settings.elements
        },
        board_clocks=board.clocks if board else None,
        warnings=(*recording.warnings, *sampling.warnings, *warnings),
    )


def _shown(recording: Recording, wiring: Wiring, keys: Iterable[str | int]) -> list[Channel]:
    shown = list(dict.fromkeys(map(recording.channel, keys))) or list(wiring.values())
    if stray := [channel.name for channel in shown if channel not in wiring.values()]:
        raise RecordingError(
            f"{recording.name}: {stray[0]} is not one of the relay's channels, which the "
            f"settings give as {list_names(channel.name for channel in wiring.values())}"
        )
    return shown


class _Flag(NamedTuple):
    """Where the cores say that an element has tripped on a phase, and the `series` of that."""

    element: str
    phase: str
    #: The relay's channel; None for a distance zone.
    channel: int | None
    output: str
    bit: int
    warmup: int
    series: Series


def _flags(settings: Settings, specs: Specs, samples: int) -> list[_Flag]:
    relay, distance = specs.relay, specs.distance
    places: list[tuple[str, str, int | None, str, int, int]] = []
    for kind, output, slots, warmup in (
        ("overcurrent", "overcurrent", relay.overcurrent, relay.warmup),
        ("rate-of-rise", "rise", relay.rise, relay.differentiator.warmup),
    ):
        for slot, element in enumerate(settings.of_kind(kind)):
            watched = [k for k in range(len(_PHASES)) if slots[slot][1] >> k & 1]
            places += [(element.name, _PHASES[k], k, output, slot, warmup) for k in watched]
    if distance:
        for zone, output in zip(settings.of_kind("distance"), distance.results, strict=False):
            warmup = distance.warmup + distance.dwell
            places += [(zone.name, loop, None, output, k, warmup) for k, loop in enumerate(LOOPS)]
    return [_Flag(*place, np.full(samples, np.nan, np.float32)) for place in places]


class _Pass(NamedTuple):
    """A run over some `inputs`, for the results of the relay's `channels` and of `distance`."""

    inputs: Wiring
    channels: tuple[int, ...]
    distance: bool = False


def _passes(wiring: Wiring, specs: Specs) -> Iterator[_Pass]:
    """One pass; or several, so that a missing sample blinds only what depends on it."""
    summed = RESIDUAL not in wiring and all(k in wiring for k in CURRENTS)
    first, *others = (np.isnan(channel.values) for channel in wiring.values())
    if all(np.array_equal(first, missing) for missing in others):
        yield _Pass(wiring, (*wiring, *[RESIDUAL] * summed), specs.distance is not None)
        return
    for k, channel in wiring.items():
        yield _Pass({k: channel}, (k,))
    if summed:
        yield _Pass({k: wiring[k] for k in CURRENTS}, (RESIDUAL,))
    if specs.distance:
        yield _Pass({k: wiring[k] for k in DISTANCE_INPUTS}, (), distance=True)


@dataclass
class _Job:
    """Fills in `results`, `flags` and `clipped`."""

    sampling: Sampling
    adcs: Mapping[str, Adc]
    engine: Engine
    methods: Mapping[str, Spec]
    results: Mapping[str, ChannelResult]
    flags: list[_Flag]
    clipped: Counter[str]

    def run(self, each: _Pass) -> None:
        clipped: Counter[str] = Counter()
        for segment in self.sampling.segments(together(list(each.inputs.values()))):
            rows, counts = segment.rows, np.zeros((len(segment.values), SET))
            for (k, channel), values in zip(each.inputs.items(), segment.values.T, strict=True):
                counts[:, k] = self.adcs[channel.unit].counts(values)
                clipped[channel.name] += self.adcs[channel.unit].clips(values)
            try:
                relay, zones = self.engine.run(counts, bool(each.channels), each.distance)
            except MismatchError as error:
                start = self.sampling.times[rows.start]
                raise error.at(self.sampling.recording.name, "the relay", start) from None

            for k, channel in each.inputs.items():
                if k in each.channels and (result := self.results.get(channel.name)):
                    for name, method in self.methods.items():
                        result.fill(name, method, rows, relay[:, k])
            for flag in self.flags:
                if flag.channel in each.channels or (flag.channel is None and each.distance):
                    bits = (zones if flag.channel is None else relay[:, flag.channel])[flag.output]
                    tripped = bits.astype(np.int64) >> flag.bit & 1
                    flag.series[rows][flag.warmup :] = tripped[flag.warmup :]
        self.clipped |= clipped
