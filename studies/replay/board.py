"""The `board` engine: a relay on a serial port, with every bit checked against the model."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...boards.link.matching import gives_rate
from ...model.estimators.rate_of_rise import RateOfRise
from ...model.fixed import Floats
from ...model.parameters import ParameterError
from ...model.protection.channels import CHANNELS_PER_SET
from ...model.protection.polyphase import Polyphase
from ...model.protection.relay import Element, Relay
from ...model.protection.scheme import Scheme
from ...model.spec import CycleSpec, Payloads
from .engines import ENGINES, Engine, Method, Progress, compare, rounded

if TYPE_CHECKING:
    from ...boards.host import Link


class BoardEngine(Engine):
    """An open link. A board gives its relay, its zones, its own method and `rate-of-rise`."""

    def __init__(self, link: "Link") -> None:
        self.name, self._link = "board", link

    def gives_rate(self, relay: Relay) -> bool:
        """The filter for the rate of change is built for one line frequency."""
        return gives_rate(self._link.design, relay)

    def run(
        self, methods: Sequence[Method], counts: Floats, progress: Progress = int
    ) -> Iterator[Payloads]:
        width = counts.shape[1]
        padded = np.pad(counts, [(0, 0), (0, CHANNELS_PER_SET - width)])
        on_board = [method for method in methods if not method.own]
        zones = [method for method in on_board if isinstance(method.spec, Polyphase)]
        relays = [self._relay_with(method) for method in on_board if method not in zones]
        share = sum(method.channels(width) for method in on_board) // max(len(set(relays)), 1)
        # One run serves every method of the same relay, and the zones with it.
        runs = {
            relay: self._replay(relay, zones, padded, lambda rows: progress(rows * share))
            for relay in dict.fromkeys(relays)
        }
        for method in methods:
            if method.own:
                yield from super().run([method], counts, progress)
            elif method in zones:
                yield runs[relays[0]][-1]
            else:
                yield from runs[self._relay_with(method)][:width]

    def _replay(
        self, relay: Relay, zones: Sequence[Method], counts: Floats, progress: Progress
    ) -> list[Payloads]:
        """The results of each of the relay's channels, and then those of the zones."""
        distance = next((x.spec for x in zones if isinstance(x.spec, Polyphase)), None)
        scheme = Scheme(relay, distance)
        older, inputs = self._link.unchecked(scheme), scheme.inputs(rounded(counts))
        self.unchecked = tuple({*self.unchecked, *(name for names in older for name in names)})
        got = self._link.run(relay, distance, rounded(counts), progress=progress)
        self.clocks = max(self.clocks or 0, got.clocks or 0) or None
        names = list(got.relay.dtype.names or ())
        for k, expected in enumerate(() if older[0] else relay.exact(inputs[0]).T):
            compare("the board's relay", got.relay[:, k], expected[names], k)
        decoded = np.empty(got.relay.shape, [(name, float) for name in names])
        for name in names:
            decoded[name] = got.relay[name] * relay.outputs[name].lsb
        results = list(decoded.T)
        if distance and got.distance is not None:
            if not older[1]:
                compare("the board's distance", got.distance, distance.exact(inputs[1])[:, 0])
            results.append(distance.decode(got.distance))
        return results

    def _relay_with(self, method: Method) -> Relay:
        spec, built = method.spec, self._link.design.relay
        if isinstance(spec, Relay):
            return spec
        if isinstance(spec, RateOfRise):
            if spec != RateOfRise(**spec.cycle):
                raise ParameterError(
                    "a board's rate-of-rise has its default parameters; "
                    "give a level to an element in --settings"
                )
            spec = replace(built.method, **spec.cycle)
        if not isinstance(spec, CycleSpec) or "amplitude" not in spec.results:
            raise ParameterError(
                f"a board gives one amplitude method and rate-of-rise, not {method.name}"
            )
        relay = replace(built, method=spec, elements=(), sum_residual=False)
        if isinstance(method.spec, RateOfRise) and not self.gives_rate(relay):
            # Asked for such an element, the link names the build that has it.
            return replace(relay, elements=(Element(method.spec),))
        return relay


def check_engine(engine: str, port: str | None) -> None:
    Engine(engine, (*ENGINES, "board"))
    if engine != "board" and port:
        raise ParameterError(f"--port is for --engine board, not {engine}")
    if engine == "board" and not port:
        raise ParameterError(
            "--engine board needs --port: a board's serial port, or what `tripcore emulate` prints"
        )


@contextmanager
def connect(engine: str, port: str | None) -> Iterator[Engine]:
    """Check the choice of engine, and open the board if it is that."""
    check_engine(engine, port)
    if not port:
        yield Engine(engine)
        return
    from ...boards.host import Link

    with Link(port) as link:
        if link.layout.protocol == 1:
            message = "the board runs link protocol 1, so it keeps this replay's settings"
            warnings.warn(
                f"{message} until its power goes; a new bitstream would not", stacklevel=1
            )
        yield BoardEngine(link)
