"""Finding the trips that a default held back, where that default follows the full scale."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from ...model.protection.channels import VOLTAGES
from ...model.settings.relay import RelaySettings
from ..replay.result import Replay, Trip

#: A lower minimum is passed a little sooner. A trip that comes within so many cycles is the same.
_SAME_TRIP_CYCLES = 2


def hidden_trips(
    replay: Replay, settings: RelaySettings, trips_with: Callable[[RelaySettings], list[Trip]]
) -> Iterator[str]:
    """A warning for each element that would have tripped with its defaults at their least."""
    names = {default["element"] for default in replay.defaults}
    if not names:
        return
    elements = tuple(element for element in settings.elements if element.name in names)

    def missed(lowered: Collection[int]) -> dict[str, Trip]:
        """Each element's first trip that the replay lacks, if these positions have no basis."""
        ranges = {k: x._replace(basis=0) if k in lowered else x for k, x in settings.ranges.items()}
        # The zones share a minimum voltage, which one that has no defaults may state.
        others = [x for x in settings.of_kind("distance") if x not in elements]
        trips = trips_with(replace(settings, elements=(*elements, *others), ranges=ranges))
        lacking = [x for x in trips if x.element in names and not _happened(replay, x)]
        return {trip.element: trip for trip in reversed(lacking)}

    if not (hidden := missed(settings.ranges.keys())):
        return
    by_current, by_voltage = missed(settings.ranges.keys() - VOLTAGES), missed(VOLTAGES)
    for name, trip in hidden.items():
        own = [default for default in replay.defaults if default["element"] == name]
        alone = [
            x for x in own if name in (by_voltage if x["key"] == "minimum_voltage" else by_current)
        ]
        causes = " and ".join(
            f"{x['key']} of {x['value']:g} {x['unit']}".strip() for x in alone or own
        )
        yield (
            f"{name} would trip on {trip.phase} at {trip.time:.4f} s, but for its default "
            f"{causes}, which follows the full scale; state your own in {settings.source.file}"
        )


def _happened(replay: Replay, trip: Trip) -> bool:
    until = trip.time + _SAME_TRIP_CYCLES / replay.sampling.frequency
    rows = slice(*replay.times.searchsorted([trip.time, until]))
    return any((series[rows] == 1).any() for series in replay.elements[trip.element].values())
