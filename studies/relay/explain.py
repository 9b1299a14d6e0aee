"""Why a relay did as it did: its pickups and blocks, and each loop's impedance.

These are inner states of the integer model, whose trips every other engine is checked against.
"""

import cmath
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...model import blocks
from ...model.fixed import Array, Floats, Ints
from ...model.protection.channels import CHANNELS, CHANNELS_PER_SET, DISTANCE_INPUTS
from ...model.protection.distance import Distance
from ...model.protection.relay import Relay
from ...model.protection.zone import LOOPS
from ...model.settings.relay import RelaySettings
from ...waveforms.adc import Adc
from ...waveforms.sampling import Sampling
from ..replay.engines import rounded
from ..replay.passes import feed
from ..replay.result import Explanation
from .wiring import Wiring

#: The name of each state of a zone's loop.
_ZONE_STATES = {
    "inside": "pickup",
    "fast": "high speed",
    "closing": "closed onto a fault",
    "held_by_swing": "held by a power swing",
    "held_by_lost_voltage": "held by a lost voltage",
}


def explain(
    settings: RelaySettings,
    wiring: Wiring,
    sampling: Sampling,
    adcs: Mapping[str, Adc],
    relay: Relay,
    distance: Distance | None,
    *,
    paths: bool = True,
) -> Explanation:
    """Without `paths`, the impedances are left out."""
    found = Explanation(inputs={CHANNELS[k]: channel for k, channel in wiring.items()})

    def note(key: tuple[str, str, str], rows: slice, state: Array) -> None:
        if state.any():
            found.states.setdefault(key, np.zeros(len(sampling.times), bool))[rows] = state

    def look(rows: slice, counts: Floats) -> None:
        samples = rounded(counts)
        elements = settings.of_kind("overcurrent")
        slots = relay.overcurrent_states(samples) if elements else []
        for element, states, (_, mask) in zip(elements, slots, relay.overcurrent, strict=False):
            for k in (k for k in range(CHANNELS_PER_SET) if mask >> k & 1):
                note((element.name, CHANNELS[k][1], "pickup"), rows, states["pickup"][:, k])
                note((element.name, CHANNELS[k][1], "held by inrush"), rows, states["held"][:, k])
        if distance:
            inputs = [samples[:, k] for k in DISTANCE_INPUTS.values()]
            zones, lost = distance.states(inputs)
            note(("", "", "voltage lost"), rows, lost)
            for (k, loop), state in zones.items():
                for name, words in _ZONE_STATES.items():
                    note(
                        (settings.of_kind("distance")[k].name, loop, words),
                        rows,
                        getattr(state, name),
                    )
            for loop, path in _impedances(settings, distance, inputs).items() if paths else ():
                found.impedances[loop][rows] = path

    for loop in LOOPS if distance and paths else ():
        found.impedances[loop] = np.full(len(sampling.times), np.nan, np.complex64)
    columns = [wiring.get(k) for k in range(CHANNELS_PER_SET)]
    feed(look, columns, sampling, adcs, in_blocks=relay.runs_in_blocks)
    for zone in settings.of_kind("distance"):
        found.zones[zone.name] = cmath.rect(
            zone.values["reach"], math.radians(zone.values["angle"])
        )
    return found


def _impedances(
    settings: RelaySettings, distance: Distance, inputs: list[Ints]
) -> dict[str, Array]:
    """In ohms, by the first zone's `k0`. NaN where a loop has too little current."""
    zone, line = settings.scaling.zones[0], distance.line.measure(inputs)
    ohms = settings.of_kind("distance")[0].values["reach"] / zone.reach
    reach, ground = zone.impedances
    i, slope, v = ([x[0] + 1j * x[1] for x in group] for group in line[:3])
    paths = {}
    for loop, (phase, other) in LOOPS.items():
        back = [0 if other is None else x[other] for x in (i, slope, v)]
        drop = reach.real * (i[phase] - back[0]) + reach.imag * (slope[phase] - back[1])
        if other is None:
            drop += 4 * (ground.real * i[3] + ground.imag * slope[3])
        known = np.abs(drop / reach) > zone.minimum_current
        known[blocks.first(distance.warmup)] = False
        paths[loop] = np.where(known, ohms * reach * (v[phase] - back[2]) / (drop + ~known), np.nan)
    return paths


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
