"""A recording through a whole relay, to measurements and trips."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from ...hdl.catalogue import METHODS
from ...model import blocks
from ...model.protection.banks import options_for
from ...model.protection.channels import CHANNELS_PER_SET
from ...model.protection.scheme import DEFAULT_ROOM, Scheme, room_for_all
from ...model.spec import Payloads, Spec
from ...settings.methods import keywords
from ...settings.reading import check_method
from ...settings.relay import RelaySettings
from ...waveforms.recording import Channel, Recording, RecordingError, check_type, list_names
from ...waveforms.sampling import Sampling
from ..replay.board import connect
from ..replay.engines import Engine, Method
from ..replay.passes import Pass, Store, run_passes
from ..replay.result import Replay, Trip, blank_results
from ..replay.settings import front_end, listed
from ..replay.storage import Series, blank_series, set_aside
from .defaults import hidden_trips
from .explain import explain, holds, restart_alike
from .opening import open_for, settings_from
from .stream import StreamSampling, subscribed
from .verdicts import verdicts
from .wiring import Wiring, rotation_warnings, unit_warnings, wire, with_ranges

#: By the positions of the channels that they depend on, and then as a `Pass` has them.
Stores = dict[frozenset[int], dict[tuple[str, int], list[Store]]]
#: The cores' names in the catalogue.
_CORES = ("relay", "distance")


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
    any_names: bool = False,
) -> Replay:
    """Run a recording through the relay that `settings` describe, and give its `trips`.

    `method` and `parameters` override the file's. `channels` are those of the relay's whose
    measurements are kept; by default, all. With `any_names`, a recording that lacks the file's
    channels is replayed on its own three-phase group. The rest is as for `replay_recording`.
    """
    check_type("engine", engine, str, "an engine's name")
    check_type("port", port, str | None, "text")
    reading = keywords("reading", reading)
    settings = settings_from(settings, method, parameters)
    # The link to a board carries no quality.
    if stream := subscribed(settings, source, reading) if engine != "board" else None:
        settings, source, reading = stream.settings, stream.recording, None
    settings, recording = open_for(settings, source, reading, any_names=any_names)
    settings, wiring = wire(settings, recording)
    shown = _shown(recording, wiring, listed("channels", channels, positions=True))
    cycle = front_end(recording, [METHODS[settings.method]], settings.parameters)
    settings = replace(settings, parameters={**settings.parameters, **cycle})
    check_method(settings, overridden=bool(method or parameters))
    timing = recording, cycle["samples_per_cycle"], cycle["frequency"]
    sampling = StreamSampling(*timing, stream.runs) if stream else Sampling(*timing)
    marked = {"blocking": int(sampling.invalid is not None)}
    settings, adcs = with_ranges(settings, wiring, sampling, full_scale)
    # The default room where that will do, so that other settings need no other compilation.
    scheme = settings.scheme(**room_for_all(settings.room, DEFAULT_ROOM, marked))
    scheme = scheme if any(x.declared.places for x in settings.elements) else Scheme(scheme.relay)
    relay, warnings = scheme.relay, [*unit_warnings(settings, wiring), *settings.warnings]
    warnings += rotation_warnings(settings, wiring, sampling, adcs)

    with connect(engine, port) as cores:
        methods: dict[str, Spec] = {settings.method: relay.method}
        if cores.gives_rate(relay):
            methods["rate-of-rise"] = relay.differentiator
        fields = {name: spec.results for name, spec in methods.items()}
        results = blank_results(shown, adcs, fields, len(sampling.times))
        elements, stores = _trip_series(settings, scheme, len(sampling.times))
        for k, channel in wiring.items():
            if result := results.get(channel.name):
                fills = (partial(result.fill, *each) for each in methods.items())
                stores[frozenset([k])]["relay", k] += fills
        why = cache(partial(explain, settings, scheme, wiring, sampling, adcs))
        can_hold = marked["blocking"] or any(
            x.declared.has_holds or options_for(x.declared, x.values) or x.blocked_by
            for x in settings.elements
        )
        blank = Replay(
            settings=settings,
            explain=why,
            judge=lambda done: verdicts(settings, why(plots=False), done),
            holds=holds(why(plots=False), sampling.times) if can_hold else (),
            defaults=settings.defaults,
            sampling=sampling,
            engine=engine,
            channels=results,
            fields=fields,
            elements=elements,
            alarm_elements=frozenset(x.name for x in settings.elements if x.alarm),
            disabled=[element.name for element in settings.disabled],
            warnings=tuple(warnings),
        )
        passes = _passes(wiring, scheme, settings.parameters, stores, sampling)
        replay = run_passes(blank, passes, adcs, cores, show=progress)

    def trips_with(other: RelaySettings) -> list[Trip]:
        scheme = other.scheme(**room_for_all(other.room, marked))
        elements, stores = _trip_series(other, scheme, len(sampling.times))
        trial = Replay(sampling=sampling, engine="model", channels={}, fields={}, elements=elements)
        passes = _passes(wiring, scheme, {}, stores, sampling)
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
    settings: RelaySettings, scheme: Scheme, samples: int
) -> tuple[dict[str, dict[str, Series]], Stores]:
    """A series for each element on each of its phases or loops, and what fills them in."""
    elements: dict[str, dict[str, Series]] = {element.name: {} for element in settings.elements}
    stores: Stores = defaultdict(lambda: defaultdict(list))
    bits = [
        (name, slot, bit, slot.kind.warmup(core))
        for name, core in zip(_CORES, scheme.cores, strict=False)
        for slot in core.slots
        for bit in (core.trip_bits(slot) if slot.element else ())
    ]
    for (name, slot, bit, warmup), series in zip(
        bits, blank_series(len(bits), samples), strict=True
    ):
        element = settings.by_slot[slot.name]
        elements[element.name][bit.place] = series
        store = partial(_store_bit, series, bit.output, bit.bit, warmup)
        stores[settings.depends_on(element, bit.channel)][name, bit.channel].append(store)
    return elements, stores


def _store_bit(
    series: Series, output: str, bit: int, warmup: int, rows: slice, payloads: Payloads
) -> None:
    unsettled = blocks.first(warmup).stop
    series[rows][unsettled:] = payloads[output][unsettled:].astype(np.int64) >> bit & 1
    set_aside(series)


def _passes(
    wiring: Wiring,
    scheme: Scheme,
    parameters: Mapping[str, Any],
    stores: Stores,
    sampling: Sampling,
) -> list[Pass]:
    """One pass; or several, so that a missing sample blinds only what depends on it."""
    methods = [Method("relay", scheme.relay, parameters)]
    if scheme.polyphase:
        columns = [*scheme.polyphase.positions.values()]
        methods.append(Method("distance", scheme.polyphase, columns=columns))
    if restart_alike(wiring, sampling):
        merged: dict[tuple[str, int], list[Store]] = defaultdict(list)
        for key, own in (pair for each in stores.values() for pair in each.items()):
            merged[key] += own
        stores = {frozenset(wiring): merged}
    return [
        Pass(
            [wiring[k] if k in positions else None for k in range(CHANNELS_PER_SET)],
            methods
            if ("distance", 0) in own or scheme.blockers or sampling.invalid is not None
            else methods[:1],
            own,
            "the relay",
            scheme if scheme.blockers or sampling.invalid is not None else None,
        )
        for positions, own in stores.items()
    ]
