"""Finding the trips that a default held back, where that default follows the full scale."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np

from ...model.protection.channels import CURRENTS, VOLTAGES
from ...model.protection.keys import Range
from ...settings.relay import RelaySettings
from ...waveforms.adc import default_full_scale
from ...waveforms.sampling import Sampling
from ..replay.result import Replay, Trip
from .wiring import Wiring

#: A lower minimum is passed a little sooner. A trip that comes within so many cycles is the same.
_SAME_TRIP_CYCLES = 2
#: The load is the least peak among so many first cycles, so that a spike does not count.
_LOAD_CYCLES = 3


def hidden_trips(
    replay: Replay,
    settings: RelaySettings,
    wiring: Wiring,
    trips_with: Callable[[RelaySettings], list[Trip]],
) -> Iterator[str]:
    """A warning for each element that would have tripped if its defaults followed the load.

    With no minimum at all, the noise on a dead line would trip it, and that is no hidden trip.
    """
    names = {default["element"] for default in replay.defaults}
    if not names:
        return
    blockers = {name for x in settings.elements if x.name in names for name in x.blocked_by}
    elements = tuple(x for x in settings.elements if x.name in names | blockers)
    fitted = {k: _on_load(x, k, wiring, replay.sampling) for k, x in settings.ranges.items()}

    def missed(lowered: Collection[int]) -> dict[str, Trip]:
        """Each element's first trip that the replay lacks, if these positions are lowered."""
        ranges = {k: fitted[k] if k in lowered else x for k, x in settings.ranges.items()}
        trips = trips_with(replace(settings, elements=elements, ranges=ranges))
        lacking = [x for x in trips if x.element in names and not _happened(replay, x)]
        return {trip.element: trip for trip in reversed(lacking)}

    if not (hidden := missed(settings.ranges.keys())):
        return
    by_current, by_voltage = missed(settings.ranges.keys() - VOLTAGES), missed(VOLTAGES)
    for name, trip in hidden.items():
        keys = next(element.keys for element in elements if element.name == name)
        own = [default for default in replay.defaults if default["element"] == name]
        alone = [
            x for x in own if name in (by_voltage if keys[x["key"]].unit == "V" else by_current)
        ]
        causes = " and ".join(
            f"{x['key']} of {x['value']:g} {x['unit']}".strip() for x in alone or own
        )
        yield (
            f"{name} would trip on {trip.phase} at {trip.time:.4f} s, but for its default "
            f"{causes}, which follows the full scale; state your own in {settings.source.file}"
        )


def _on_load(scale: Range, position: int, wiring: Wiring, sampling: Sampling) -> Range:
    """`scale`, with defaults from the full scale that the load at the record's start would get."""
    group = [k for k in (VOLTAGES if position in VOLTAGES else CURRENTS) if k in wiring]
    channels = [wiring[k] for k in group or [position]]
    first = sampling.stretches[0]
    cycle = round(first.rate / sampling.frequency)
    peaks = []
    for channel in channels:
        sizes = np.nan_to_num(abs(channel.values[first.samples][: _LOAD_CYCLES * cycle]))
        peaks.append(min(x.max() for x in np.array_split(sizes, max(len(sizes) // cycle, 1))))
    # The median passes over one channel that is wrongly large. No load leaves no least level.
    load = max(float(np.median(peaks)), 1e-30)
    basis = default_full_scale(channels, [first], ceiling=load) * channels[0].multiplier
    return scale._replace(basis=min(scale.basis, basis / scale.multiplier))


def _happened(replay: Replay, trip: Trip) -> bool:
    until = trip.time + _SAME_TRIP_CYCLES / replay.sampling.frequency
    rows = slice(*replay.times.searchsorted([trip.time, until]))
    return any((series[rows] == 1).any() for series in replay.elements[trip.element].values())
