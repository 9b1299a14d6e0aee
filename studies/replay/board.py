"""The `board` engine: a relay on a serial port, with every bit checked against the model."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...boards.matching import gives_rate
from ...model.estimators.rate_of_rise import RateOfRise
from ...model.parameters import ParameterError
from ...model.protection.distance import Distance
from ...model.protection.relay import SET, Element, Relay
from ...model.spec import CycleSpec, Payloads
from .engines import ENGINES, Counts, Method, Progress, compare, rounded

if TYPE_CHECKING:
    from ...boards.host import Link

#: The channels of a relay's set that its distance element takes.
DISTANCE_INPUTS = (0, 1, 2, 4, 5, 6)


def distance_inputs(spec: Distance, counts: Counts) -> dict[str, Counts]:
    return {name: counts[:, k] for name, k in zip(spec.inputs, DISTANCE_INPUTS, strict=True)}


class Board:
    """An open link. `clocks` is the most that the board has counted from a sample to a trip."""

    def __init__(self, link: "Link") -> None:
        self._link = link
        self._last: tuple[Relay, Counts, Payloads] | None = None
        self.clocks: int | None = None

    def gives_rate(self, relay: Relay) -> bool:
        """The filter for the rate of change is built for one line frequency."""
        return gives_rate(self._link.design, relay)

    def run(
        self, relay: Relay, distance: Distance | None, counts: Counts, progress: Progress
    ) -> tuple[Payloads, Payloads | None]:
        """The outputs of the relay and of the zones, from reset, in their fields' units."""
        whole = rounded(counts)
        got = self._link.run(relay, distance, whole, progress=progress)
        names = list(got.relay.dtype.names or ())
        compare("the board's relay", got.relay, relay.exact(whole)[names])
        if distance and got.distance is not None:
            expected = distance.exact(distance_inputs(distance, whole))
            compare("the board's distance", got.distance, expected)
        self.clocks = max(self.clocks or 0, got.clocks or 0) or None
        decoded = np.empty(got.relay.shape, [(name, float) for name in names])
        for name in names:
            decoded[name] = got.relay[name] * relay.outputs[name].lsb
        return decoded, got.distance

    def run_method(self, method: Method, counts: Counts, progress: Progress) -> Iterator[Payloads]:
        """An `Engine`, for a relay's own amplitude method and its `rate-of-rise`."""
        relay, width = self._relay_with(method), counts.shape[1]
        if self._last and self._last[0] == relay and self._last[1] is counts:
            progress(counts.size)  # One run gives both methods.
        else:
            padded = np.pad(counts, [(0, 0), (0, SET - width)])
            results, _ = self.run(relay, None, padded, lambda rows: progress(rows * width))
            self._last = relay, counts, results
        yield from self._last[2].T[:width]

    def _relay_with(self, method: Method) -> Relay:
        spec, built = method.spec, self._link.design.relay
        if isinstance(spec, RateOfRise):
            if spec != RateOfRise(**spec.cycle):
                raise ParameterError(
                    "a board's rate-of-rise has its default parameters; "
                    "give a level to an element in --settings"
                )
            spec = replace(built.method, **spec.cycle)
        if not isinstance(spec, CycleSpec) or "amplitude" not in spec.results:
            raise ParameterError(
                f"a board gives one amplitude method and rate-of-rise, not {method.entry.name}"
            )
        relay = replace(built, method=spec, elements=(), sum_residual=False)
        if isinstance(method.spec, RateOfRise) and not self.gives_rate(relay):
            # Asked for such an element, the link names the build that has it.
            return replace(relay, elements=(Element(method.spec),))
        return relay


def check_engine(engine: str, port: str | None) -> None:
    if engine not in (names := (*ENGINES, "board")):
        raise ParameterError(f"engine must be one of {', '.join(names)}, not {engine!r}")
    if engine != "board" and port:
        raise ParameterError(f"--port is for --engine board, not {engine}")
    if engine == "board" and not port:
        raise ParameterError(
            "--engine board needs --port: a board's serial port, or what `tripcore emulate` prints"
        )


@contextmanager
def connect(engine: str, port: str | None) -> Iterator[Board | None]:
    """Check the choice of engine, and open the board if it is that."""
    check_engine(engine, port)
    if not port:
        yield None
        return
    from ...boards.host import Link

    with Link(port) as link:
        yield Board(link)
