"""A recording through a whole relay, to measurements and trips."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ...hdl.catalogue import METHODS
from ...model import blocks
from ...model.protection.channels import (
    CHANNELS,
    CHANNELS_PER_SET,
    CURRENTS,
    DISTANCE_INPUTS,
    RESIDUAL,
)
from ...model.protection.distance import LOOPS, Distance
from ...model.protection.relay import Relay
from ...model.settings.relay import RelaySettings, room_rule
from ...model.spec import Payloads, Spec
from ...waveforms.recording import Channel, Recording, RecordingError, check_type, list_names
from ...waveforms.sampling import Sampling
from ..replay.board import connect
from ..replay.engines import Engine, Method
from ..replay.passes import Pass, Store, missing_alike, run_passes
from ..replay.result import Replay, Trip, blank_results
from ..replay.settings import front_end, listed, open_recording
from ..replay.storage import Series, blank_series, set_aside
from .defaults import hidden_trips
from .explain import explain, holds
from .settings import check_method, override, read_settings
from .wiring import Wiring, rotation_warnings, unit_warnings, wire, with_ranges

Stores = dict[tuple[str, int], list[Store]]


def replay_relay(
    source: Recording | str | os.PathLike[str],
    settings: RelaySettings | str | os.PathLike[str],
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
    check_type("settings", settings, RelaySettings | str | os.PathLike, "a settings file's path")
    check_type("engine", engine, str, "an engine's name")
    check_type("port", port, str | None, "text")
    if isinstance(settings, RelaySettings):
        settings = override(settings, method, parameters)
    else:
        settings = read_settings(settings, method=method, parameters=parameters)
    recording = open_recording(source, reading, settings.parameters)
    settings, wiring = wire(settings, recording)
    shown = _shown(recording, wiring, listed("channels", channels, positions=True))
    cycle = front_end(recording, [METHODS[settings.method]], settings.parameters)
    settings = replace(settings, parameters={**settings.parameters, **cycle})
    check_method(settings, overridden=bool(method or parameters))
    sampling = Sampling(recording, cycle["samples_per_cycle"], cycle["frequency"])
    settings, adcs = with_ranges(settings, wiring, sampling, full_scale)
    # The default room where that will do, so that other settings need no other compilation.
    relay, distance = settings.specs(
        **{name: max(n, room_rule(name).default) for name, n in settings.room.items()}
    )
    warnings = [*unit_warnings(settings, wiring), *settings.scaling.warnings]
    if settings.of_kind("distance"):
        warnings += rotation_warnings(wiring, sampling, adcs)
    else:
        distance = None

    with connect(engine, port) as cores:
        distance = distance and cores.as_built(distance)
        methods: dict[str, Spec] = {settings.method: relay.method}
        if cores.gives_rate(relay):
            methods["rate-of-rise"] = relay.differentiator
        fields = {name: spec.results for name, spec in methods.items()}
        results = blank_results(shown, adcs, fields, len(sampling.times))
        elements, stores = _trip_series(settings, relay, distance, len(sampling.times))
        for k, channel in wiring.items():
            if result := results.get(channel.name):
                stores["relay", k] += [partial(result.fill, *each) for each in methods.items()]
        why = cache(partial(explain, settings, wiring, sampling, adcs, relay, distance))
        can_hold = relay.inrush_restraint or (distance and distance.zone_options)
        blank = Replay(
            explain=why,
            holds=holds(why(paths=False), sampling.times) if can_hold else (),
            defaults=settings.scaling.defaults,
            sampling=sampling,
            engine=engine,
            channels=results,
            fields=fields,
            elements=elements,
            warnings=tuple(warnings),
        )
        passes = _passes(wiring, Method("relay", relay, settings.parameters), distance, stores)
        replay = run_passes(blank, list(passes), adcs, cores, show=progress)

    def trips_with(other: RelaySettings) -> list[Trip]:
        relay, distance = other.specs()
        elements, stores = _trip_series(other, relay, distance, len(sampling.times))
        trial = Replay(sampling=sampling, engine="model", channels={}, fields={}, elements=elements)
        passes = list(_passes(wiring, Method("relay", relay), distance, stores))
        return run_passes(trial, passes, adcs, Engine("model"), show=False).trips

    hidden = hidden_trips(replay, settings, wiring, trips_with)
    return replace(replay, warnings=(*replay.warnings, *hidden))


def _shown(recording: Recording, wiring: Wiring, keys: Iterable[str | int]) -> list[Channel]:
    shown = list(dict.fromkeys(map(recording.channel, keys))) or list(wiring.values())
    if stray := [channel.name for channel in shown if channel not in wiring.values()]:
        raise RecordingError(
            f"{recording.name}: {stray[0]} is not one of the relay's channels, which the "
            f"settings give as {list_names(channel.name for channel in wiring.values())}"
        )
    return shown


def _trip_series(
    settings: RelaySettings, relay: Relay, distance: Distance | None, samples: int
) -> tuple[dict[str, dict[str, Series]], Stores]:
    """A series for each element on each of its phases or loops, and what fills them in."""
    elements: dict[str, dict[str, Series]] = {}
    blanks = blank_series(len(LOOPS) * len(settings.elements), samples)
    stores: Stores = defaultdict(list)
    for element in settings.elements:
        output, slot = settings.output(element)
        if slot is None:
            assert distance
            warmup = distance.warmup + distance.dwell
            places = [(loop, ("distance", 0), bit) for bit, loop in enumerate(LOOPS)]
        else:
            _, mask = getattr(relay, output)[slot]
            warmup = (relay.differentiator if output == "rise" else relay).warmup
            places = [(x[1], ("relay", k), slot) for k, x in enumerate(CHANNELS) if mask >> k & 1]
        elements[element.name] = {}
        for phase, source, bit in places:
            series = elements[element.name][phase] = next(blanks)
            stores[source].append(partial(_store_bit, series, output, bit, warmup))
    return elements, stores


def _store_bit(
    series: Series, output: str, bit: int, warmup: int, rows: slice, payloads: Payloads
) -> None:
    unsettled = blocks.first(warmup).stop
    series[rows][unsettled:] = payloads[output][unsettled:].astype(np.int64) >> bit & 1
    set_aside(series)


def _passes(
    wiring: Wiring, relay: Method, distance: Distance | None, stores: Stores
) -> Iterator[Pass]:
    """One pass; or several, so that a missing sample blinds only what depends on it."""
    inputs = list(DISTANCE_INPUTS.values())
    methods = [relay, *([Method("distance", distance, columns=inputs)] if distance else [])]

    def over(positions: Iterable[int], methods: list[Method], stores: Stores) -> Pass:
        used = {k: wiring[k] for k in positions}
        return Pass([used.get(k) for k in range(CHANNELS_PER_SET)], methods, stores, "the relay")

    if len(missing_alike(wiring.values())) == 1:
        yield over(wiring, methods, stores)
        return
    sources = {k: [k] for k in wiring}
    if RESIDUAL not in wiring and all(k in wiring for k in CURRENTS):
        sources[RESIDUAL] = list(CURRENTS)
    for k, positions in sources.items():
        yield over(positions, [relay], {("relay", k): stores["relay", k]})
    if distance:
        yield over(inputs, methods, {("distance", 0): stores["distance", 0]})
