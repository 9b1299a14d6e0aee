"""A row for each element, tripped or not: when it picked up, and how near it came to a trip."""

from typing import Any

import numpy as np

from ...model.fixed import Array
from ...settings.elements import ElementSettings
from ...settings.relay import RelaySettings
from ..replay.result import Approach, Explanation, Replay
from ..replay.status import recorded_trip


def verdicts(settings: RelaySettings, why: Explanation, replay: Replay) -> list[dict[str, Any]]:
    """In the order of the file. What did not happen, or cannot be known, is None."""
    theirs, times = recorded_trip(replay.recording), replay.times
    acted = {trip.element: trip.time for trip in reversed([*replay.trips, *replay.alarms])}
    rows = []
    for element in settings.all_elements:
        pickups = [
            x
            for (name, _, state), x in why.states.items()
            if (name, state) == (element.name, "pickup")
        ]
        turns = (
            times[np.diff(np.any(pickups, axis=0), prepend=False)].round(9).tolist()
            if pickups
            else []
        )
        picked_up, dropped_out = [*turns, None, None][:2]
        tripped = acted.get(element.name)
        rows.append(
            {
                "element": element.name,
                "kind": element.kind,
                "action": ("alarm" if element.alarm else "trip") if element.enabled else "none",
                "picked_up": picked_up,
                "dropped_out": dropped_out,
                "tripped": tripped,
                "after_recorded_trip": round(tripped - theirs["time"], 9)
                if tripped and theirs
                else None,
                **_nearest(settings, element, why.approaches.get(element.name, Approach(1)), times),
            }
        )
    return rows


def _nearest(
    settings: RelaySettings, element: ElementSettings, approach: Approach, times: Array
) -> dict[str, Any]:
    def figure(x: Any) -> float | None:
        return float(f"{x:.5g}") if x is not None and np.isfinite(x) else None

    value, unit = approach.value, element.keys[element.declared.level_key].unit
    if unit in ("A", "V") and element.enabled:
        unit = settings.ranges[settings.reads(element)[0]].unit
    parts = (
        {"resistance": value.real, "reactance": value.imag} if isinstance(value, complex) else {}
    )
    return {
        "phase": approach.phase,
        "multiple": figure(approach.multiple),
        "value": figure(value and abs(value)),
        "unit": unit,
        **{name: figure(x) for name, x in parts.items()},
        "nearest_at": round(times[approach.row].item(), 9) if approach.phase else None,
        "timer": round(approach.timer, 4),
    }
