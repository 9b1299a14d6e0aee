# amaranth: UnusedElaboratable=no
"""Two cores in a row, as one core."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..model.chain import Chain
from ..model.parameters import ParameterError
from ..model.spec import Spec
from .core import Core, Hardware
from .flow import DatapathError, Flow, Wire, choose


def chain(first: Core[Any], second: Core[Any], /, **sources: str) -> Core[Chain]:
    """One core that feeds the results of `first` to `second`, and takes the place of both.

    `sources` names the result for an input, as `x="real"`, where names and units do not show it.
    It takes samples at the rate of the slower core, and has marks if either has. Its latency is
    the sum of theirs, and one clock.
    """
    for core in (first, second):
        if not isinstance(core, Core):
            raise ParameterError(f"chain() takes cores, such as DftCore(Dft()), not {core!r}")
        core._MustUse__silence = True  # The chain builds its own.
        if lost := [k for k in core.signature.members if k not in ("i", "o", "settings")]:
            raise ParameterError(
                f"{type(core).__name__} cannot be chained, as its port {lost[0]!r} would be lost"
            )
    if first.channels != second.channels:
        raise ParameterError(
            f"the first core has channels={first.channels} and the second {second.channels}; "
            "make them equal"
        )
    spec = Chain.of(first.spec, second.spec, sources)
    if len(spec.settings) < len(first.spec.settings) + len(second.spec.settings):
        raise ParameterError("the settings' names clash; write chain(chain(a, b), c)")
    slower = max(first, second, key=lambda core: core.clocks_per_sample)

    def linked(flow: Flow, spec: Chain, *inputs: Wire, **settings: Wire) -> dict[str, Wire]:
        if flow.sequenced:
            raise DatapathError(
                "it is a chain, whose cores each take that form if clocks_per_sample is enough"
            )
        own = {name: settings[f"first_{name}"] for name in spec.first.settings}
        # What the chain was built again with, as by `--folded`, applies to both cores.
        asked = {
            "clocks_per_sample": flow.interval,
            "target": flow.target.family,
            "multiplier_bits": flow.target.multiplier_bits,
            "voting": "on" if flow.voting else "off",
        }
        changes = {name: x for name, x in asked.items() if x != getattr(slower, name)}
        results = _stage(flow, "first", _like(first, spec.first, flow, changes), inputs, own)
        passed = []
        for feed in spec.feeds:
            x = results[feed.result].rounded(feed.shift)
            x = choose(results["settled"], x, 0) if spec.first.warmup else x
            passed.append(x.register(feed.input, spec.second.inputs[feed.input]))
        last = _like(second, spec.second, flow, changes)
        results = _stage(flow, "second", last, passed, settings)
        return {name: results[name] for name in spec.results}

    class ChainCore(Core[Chain]):
        datapath = linked

        @classmethod
        def least_clocks(cls, spec: Chain) -> int:
            least = first.least_clocks(spec.first), second.least_clocks(spec.second)
            return max(slower.clocks_per_sample, *least)

        @classmethod
        def folded_clocks(cls, spec: Chain) -> int:
            return max(first.folded_clocks(spec.first), second.folded_clocks(spec.second))

    marks = "on" if "on" in (first.marks, second.marks) else "off"
    return ChainCore(spec, **_hardware(slower, marks=marks))


def _hardware(core: Core[Any], **changes: Any) -> dict[str, Any]:
    return {name: getattr(core, name) for name in Hardware.parameters()} | changes


def _like(core: Core[Any], spec: Spec, flow: Flow, changes: Mapping[str, Any]) -> Core[Any]:
    return type(core)(spec, **_hardware(core, **changes, channels=flow.channels, marks="off"))


def _stage(
    flow: Flow,
    name: str,
    core: Core[Any],
    inputs: Sequence[Wire],
    settings: Mapping[str, Wire],
) -> dict[str, Wire]:
    """A core inside a flow. It is always ready, as the flow is no faster and stalls as a whole."""
    flow.add(name, core)
    spec, time = core.spec, inputs[0].time
    flow.m.d.comb += [
        core.i.valid.eq(flow.valid(time)),
        core.o.ready.eq(1),
        *(core.i.payload[k].eq(x.value) for k, x in zip(spec.inputs, inputs, strict=True)),
        *(core.settings[k].eq(settings[k].value) for k in spec.settings),
    ]
    return {k: Wire(flow, core.o.payload[k], time + core.latency) for k in spec.outputs}
