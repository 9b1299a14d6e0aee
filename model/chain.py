"""Two specs in a row: the results of one are the inputs of the next."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from . import blocks
from .arithmetic.cordic import Cordic
from .fixed import Array, Floats, Ints, round_shift
from .formulas import Formulas, own_equations, own_formulas
from .parameters import ParameterError
from .spec import CycleSpec, Field, Spec


class Feed(NamedTuple):
    """The second spec's `input` is the first one's `result / 2**shift`, rounded."""

    input: str
    result: str
    shift: int


@dataclass(frozen=True, kw_only=True)
class Chain(Spec):
    """Two cores in a row.

    The second takes zeros until the first has settled, so that it acts on no partial window.
    """

    first: Spec
    second: Spec
    feeds: tuple[Feed, ...]

    @classmethod
    def of(cls, first: Spec, second: Spec, given: Mapping[str, str]) -> Self:
        """`given` names the result that feeds an input, where the names do not show it."""
        for name in ("samples_per_cycle", "frequency"):
            ours, theirs = getattr(first, name, None), getattr(second, name, None)
            if ours and theirs and ours != theirs:
                raise ParameterError(
                    f"the first core has {name}={ours:g} and the second {theirs:g}; make them equal"
                )
        sources = _sources(first, second, given)
        fields = {name: first.results[source] for name, source in sources.items()}
        ports = second.inputs
        if isinstance(second, Cordic):  # It works at any scale and width, so it loses no bit.
            bits = max(x.bits + (not x.signed) for x in fields.values())
            second = replace(second, input_bits=max(second.input_bits, bits))
            ports = dict.fromkeys(ports, replace(fields["x"], bits=second.input_bits, signed=True))
        feeds = (_feed(name, sources[name], fields[name], port) for name, port in ports.items())
        return cls(first=first, second=second, feeds=tuple(feeds))

    def __getattr__(self, name: str) -> Any:
        """The samples have the first core's width, and the rate of either core that has one."""
        if name in ("sample_bits", "full_scale"):
            return getattr(self.first, name)
        if name not in ("samples_per_cycle", "frequency", "sample_rate"):
            raise AttributeError(f"a chain has no {name!r}; look in its first or its second")
        return getattr(self.first, name, None) or getattr(self.second, name)

    @property
    def cycle(self) -> dict[str, Any]:
        """Those of a `CycleSpec`'s parameters that it has."""
        return {k: getattr(self, k) for k in CycleSpec.parameters() if hasattr(self, k)}

    def resampled(self, cycle: Mapping[str, Any]) -> Self:
        """The same chain with other values of `cycle`. Both cores gain as many bits."""
        asked = {k: CycleSpec.parameters()[k].check(x) for k, x in cycle.items()}
        changes = {k: x for k, x in asked.items() if x != self.cycle[k]}

        def part(spec: Any) -> Any:
            own = {k: x for k, x in changes.items() if hasattr(spec, k)}
            if "sample_bits" in own:
                own["sample_bits"] += spec.sample_bits - self.sample_bits
            return spec.resampled(own) if isinstance(spec, Chain) else replace(spec, **own)

        sources = {feed.input: feed.result for feed in self.feeds}
        return self.of(part(self.first), part(self.second), sources) if changes else self

    @property
    def inputs(self) -> dict[str, Field]:
        return self.first.inputs

    @property
    def results(self) -> dict[str, Field]:
        results = self.second.results
        if isinstance(self.second, Cordic):
            x = self.first.results[self.feeds[0].result]
            return results | {"magnitude": replace(results["magnitude"], lsb=x.lsb, unit=x.unit)}
        return results

    @property
    def warmup(self) -> int:
        return self.first.warmup + self.second.warmup

    @property
    def runs_in_blocks(self) -> bool:
        return self.first.runs_in_blocks and self.second.runs_in_blocks

    def meaning(self, name: str) -> str:
        if name in self.inputs:
            return self.first.meaning(name)
        return self.second.meaning(name) or self.first.meaning(name.removeprefix("first_"))

    def _settings(self) -> Iterator[tuple[str, Field, int]]:
        """Those of the second core, after those of the first with `first_` before their names."""
        for prefix, spec in (("first_", self.first), ("", self.second)):
            values = spec.setting_values
            yield from ((prefix + k, field, values[k]) for k, field in spec.settings.items())

    def setting_formulas(self) -> list[Formulas]:
        first = (
            x._replace(
                values={f"first_{name}": text for name, text in x.values.items()},
                title=f"{x.title or 'The settings'} of the first core",
            )
            for x in own_formulas(self.first)
        )
        return [*own_formulas(self.second), *first]

    def equations(self) -> list[str]:
        return [
            f"# The first core is {type(self.first).__name__}.",
            *own_equations(self.first),
            f"# The second core is {type(self.second).__name__}.",
            *(f"# Its {feed.input} is the first core's {feed.result}." for feed in self.feeds),
            *own_equations(self.second),
        ]

    def worst_case(self) -> Ints | None:
        return self.first.worst_case()

    def compute(self, *inputs: Ints) -> Mapping[str, Ints]:
        return self.second.compute(*self._linked(self.first.compute(*inputs), rescaled))

    def ideal(self, *inputs: Floats) -> Mapping[str, Floats]:
        linked = self._linked(self.first.ideal(*inputs), lambda x, _: np.asarray(x, np.float64))
        return self.second.ideal(*linked)

    def _linked(
        self, results: Mapping[str, Array], convert: Callable[[Any, int], Array]
    ) -> Iterator[Any]:
        for feed in self.feeds:
            values = convert(results[feed.result], feed.shift).copy()
            values[blocks.first(self.first.warmup)] = 0
            yield values


def rescaled(x: Array | int, shift: int) -> Ints:
    """`x / 2**shift`, rounded. The shift may be negative."""
    whole = np.asarray(x, np.int64)
    return round_shift(whole, shift) if shift > 0 else whole << -shift


def _sources(first: Spec, second: Spec, given: Mapping[str, str]) -> dict[str, str]:
    """For each input: the result that is given, or of its name, or the only ones in its unit."""
    inputs, results = second.inputs, first.results
    choices = f"the first core gives {', '.join(results)}, and the second takes {', '.join(inputs)}"
    for name, source in given.items():
        if name not in inputs or source not in results:
            raise ParameterError(f"{name}={source!r} feeds nothing: {choices}")
    sources = {name: name for name in inputs if name in results} | dict(given)
    left = [name for name in inputs if name not in sources]
    units = {inputs[name].unit for name in left}
    spare = [k for k, x in results.items() if x.unit in units and k not in sources.values()]
    if len(spare) != len(left):
        raise ParameterError(f"{choices}; say which feeds which, as {left[0]}='RESULT'")
    return sources | dict(zip(left, spare, strict=True))


def _feed(name: str, source: str, result: Field, port: Field) -> Feed:
    refusal = f"the result {source!r} cannot feed the input {name!r}"
    if result.valid_if:
        raise ParameterError(f"{refusal}: it means nothing while {result.valid_if!r} is low")
    shift = round(math.log2(port.lsb / result.lsb))
    if result.unit != port.unit or not math.isclose(result.lsb * 2.0**shift, port.lsb):
        raise ParameterError(
            f"{refusal}: it is in steps of {result.lsb:g} {result.unit}, and the input in steps "
            f"of {port.lsb:g} {port.unit}"
        )
    low, high = (
        round(x / 2**shift) if shift > 0 else x << -shift for x in (result.low, result.high)
    )
    if low < port.low or high > port.high:
        signs = low < 0 and not port.signed
        raise ParameterError(
            f"{refusal}: it runs from {low} to {high}, and the input from {port.low} to "
            f"{port.high}; "
            + ("the second core takes no sign" if signs else "build the second core with more bits")
        )
    return Feed(name, source, shift)
