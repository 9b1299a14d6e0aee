# amaranth: UnusedElaboratable=no
"""The interchangeable ways to run a relay and its distance element."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from ...hdl.core import Hardware
from ...hdl.protection.distance import DistanceCore
from ...hdl.protection.relay import RelayCore
from ...model.protection.relay import SET
from ...sim.replay import replay
from ..replay.board import Board, distance_inputs
from ..replay.engines import Counts, Progress, compare, rounded
from .specs import Specs


class Engine:
    """`parameters` may choose the simulated hardware. The `board` engine needs a `board`."""

    def __init__(
        self,
        name: str,
        specs: Specs,
        parameters: Mapping[str, Any],
        board: Board | None,
        progress: Progress,
    ) -> None:
        self._name, self._specs, self._board, self._progress = name, specs, board, progress
        chosen = parameters.keys() & Hardware.parameters().keys() - {"channels"}
        self._hardware = {key: parameters[key] for key in chosen}

    def run(self, counts: Counts, with_relay: bool, with_distance: bool) -> tuple[Any, Any]:
        """The relay's outputs and the zones', in their fields' units; None if not asked for."""
        relay, distance = self._specs.relay, self._specs.distance if with_distance else None
        if self._board:
            return self._board.run(relay, distance, counts, self._progress)
        if self._name == "float":
            self._progress(len(counts))
            return (
                relay.reference(counts) if with_relay else None,
                distance.reference(distance_inputs(distance, counts)) if distance else None,
            )
        whole = rounded(counts)
        measured = relay.exact(whole) if with_relay else None
        zones = distance.exact(distance_inputs(distance, whole)) if distance else None
        if self._name == "rtl" and measured is not None:
            compare("the RTL of relay", replay(self._relay_core, whole), measured)
        if self._name == "rtl" and distance and zones is not None:
            got = replay(self._distance_core, distance_inputs(distance, whole))
            compare("the RTL of distance", got.reshape(zones.shape), zones)
        self._progress(len(counts))
        return None if measured is None else relay.decode(measured), zones

    @cached_property
    def _relay_core(self) -> RelayCore:
        spec = self._specs.relay
        hardware = {"clocks_per_sample": RelayCore.simulated_clocks(spec), **self._hardware}
        return RelayCore(spec, channels=SET, **hardware)

    @cached_property
    def _distance_core(self) -> DistanceCore:
        spec = self._specs.distance
        assert spec
        return DistanceCore(spec, clocks_per_sample=DistanceCore.simulated_clocks(spec))
