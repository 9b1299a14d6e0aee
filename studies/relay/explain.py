"""Why a relay did as it did: its pickups and blocks, and what its elements measured.

These are inner states of the integer model, whose trips every other engine is checked against.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from ...model.bus import quality
from ...model.fixed import Array, Floats
from ...model.protection.channels import CHANNELS, CHANNELS_PER_SET
from ...model.protection.scheme import Scheme
from ...settings.relay import RelaySettings
from ...waveforms.adc import Adc
from ...waveforms.sampling import Sampling
from ..replay.engines import rounded
from ..replay.passes import feed, missing_alike
from ..replay.result import Approach, Explanation
from .wiring import Wiring

#: Slots by their names, each with one of its phases or loops.
Places = set[tuple[str, str]]


def explain(
    settings: RelaySettings,
    scheme: Scheme,
    wiring: Wiring,
    sampling: Sampling,
    adcs: Mapping[str, Adc],
    *,
    plots: bool = True,
) -> Explanation:
    found = Explanation(inputs={CHANNELS[k]: channel for k, channel in wiring.items()})
    for element in settings.elements:
        found.approaches[element.name] = Approach(element.declared.sense)
        if plots and (plot := element.declared.plot):
            boundary = element.declared.boundary(element.values)
            found.boundaries.setdefault(plot, {})[element.name] = boundary
            found.traces[plot] = {}

    def note(key: tuple[str, str, str], rows: slice, state: Array) -> None:
        if state.any():
            found.states.setdefault(key, np.zeros(len(sampling.times), bool))[rows] = state

    def draw(traces: dict[str, Array], name: str, rows: slice, values: Array) -> None:
        if name not in traces:
            precision = np.complex64 if np.iscomplexobj(values) else np.float32
            traces[name] = np.full(len(sampling.times), np.nan, precision)
        traces[name][rows] = values

    def look(places: Places, every_channel: bool, rows: slice, counts: Floats) -> None:
        holding = scheme.earlier_pickups(rounded(counts))[1] if scheme.blockers else {}
        invalid = None if sampling.invalid is None else sampling.invalid[rows]
        blind = {} if invalid is None else quality.blind(scheme, invalid)
        given = quality.inputs(scheme, rounded(counts), invalid)
        for core, inputs in zip(scheme.cores, given, strict=True):
            measured = core.measure(*inputs.values())
            for slot, states in measured.states:
                element = settings.by_slot[slot.name]
                shown = {k: state for k, state in states.items() if k not in ("trip", "timing")}
                for _, blocker in sorted(x for x in scheme.blockers if x[0] == slot.name):
                    cause = f"held by {settings.by_slot[blocker].name}"
                    shown[cause] = states["pickup"] & holding[blocker][:, None]
                if blind:
                    shown["held by quality"] = states["pickup"] & blind[slot.name]
                for name, at_every_place in shown.items():
                    for place, state in core.by_place(slot, at_every_place).items():
                        if (slot.name, place) in places:
                            note((element.name, place, name), rows, state)
                readings = slot.kind.reading(measured, slot, element.values)
                series = (*readings, slot.kind.timer(measured, slot, states))
                multiples, values, timers = (core.by_place(slot, x) for x in series)
                for place, multiple in multiples.items():
                    if (slot.name, place) in places:
                        approach = found.approaches[element.name]
                        approach.add(place, rows.start, multiple, values[place], timers[place])
                if plots and every_channel and slot.kind.plot:
                    for name, trace in slot.kind.traces(measured, slot, element.values).items():
                        draw(found.traces[slot.kind.plot], name, rows, trace)
        for name in scheme.warnings if every_channel else ():
            note(("", "", name.replace("_", " ")), rows, getattr(measured, name)[:, 0])

    for positions, places in _restarting_together(settings, scheme, wiring, sampling).items():
        columns = [wiring[k] if k in positions else None for k in range(CHANNELS_PER_SET)]
        own = partial(look, places, positions == wiring.keys())
        feed(own, columns, sampling, adcs, in_blocks=scheme.relay.runs_in_blocks)
    return found


def restart_alike(wiring: Wiring, sampling: Sampling) -> bool:
    """Whether all channels start again at the same samples."""
    return sampling.invalid is not None or len(missing_alike(wiring.values())) == 1


def _restarting_together(
    settings: RelaySettings, scheme: Scheme, wiring: Wiring, sampling: Sampling
) -> dict[frozenset[int], Places]:
    """By the channels that they depend on, so that they restart just where the trips do."""
    every, alike = frozenset(wiring), restart_alike(wiring, sampling)
    groups: dict[frozenset[int], Places] = defaultdict(set, {every: set()})
    for core in scheme.cores:
        for slot in (slot for slot in core.slots if slot.element):
            for bit in core.trip_bits(slot):
                own = settings.depends_on(settings.by_slot[slot.name], bit.channel)
                groups[every if alike else own].add((slot.name, bit.place))
    return groups


def holds(explanation: Explanation, times: Floats) -> list[dict[str, Any]]:
    """For each element, phase and cause: the first and the last time that it was held back."""
    found = []
    for (element, phase, state), flags in explanation.states.items():
        if state.startswith("held by ") or not element:
            start, end = times[flags][[0, -1]].round(9).tolist()
            cause = state.removeprefix("held by ")
            found.append(
                {"element": element, "phase": phase, "cause": cause, "start": start, "end": end}
            )
    return sorted(found, key=lambda hold: hold["start"])
