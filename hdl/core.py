# amaranth: UnusedElaboratable=no
"""The stream interface that every core shares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

from amaranth.hdl import EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Member, Out

from ..model.parameters import ParameterError, Parameters, choice, parameter
from ..model.spec import FLAG, Field, Spec
from .component import Component
from .flow import DatapathError, Flow, Wire, Wires, fitting
from .flow.sequenced import WORD, Program, assemble, run, setting_port, trace
from .flow.sharing import named_wires
from .flow.target import TARGETS, Target
from .flow.wire import shape_of

SpecType = TypeVar("SpecType", bound=Spec)

#: The payload field that marks channel 0, in both streams of a core that has `marks`.
MARK = "first"
#: With fewer clocks a core stays folded. So short a program would need more logic, not less.
LEAST_SEQUENCED_CLOCKS = 1000
MOST_CLOCKS = 32000


@dataclass(frozen=True, kw_only=True)
class Hardware(Parameters):
    """The choices that change a core's size, speed and ports, and never a bit of its results."""

    channels: int = parameter(1, 1, 64, "channels interleaved through the one datapath")
    clocks_per_sample: int = parameter(
        1,
        1,
        MOST_CLOCKS,
        "1 is pipelined; more lets the core fold, and thousands make it sequenced",
    )
    target: str = choice(
        ("auto", *TARGETS),
        "the FPGA family; auto follows multiplier_bits, or is ecp5 pipelined and ice40 folded",
    )
    multiplier_bits: int | None = parameter(
        None, 16, 18, "the FPGA's multiplier width; by default the target's"
    )
    voting: str = choice(
        ("on", "off"), "triple the state in which a flipped bit would last over three cycles"
    )
    marks: str = choice(
        ("off", "on"), "mark channel 0 in both streams, so that a lost sample rotates no channels"
    )

    @property
    def family(self) -> str:
        if self.target != "auto":
            return self.target
        small = self.multiplier_bits == 16 if self.multiplier_bits else self.clocks_per_sample > 1
        return "ice40" if small else "ecp5"


def layout(fields: Mapping[str, Field]) -> data.StructLayout:
    return data.StructLayout({name: shape_of(field) for name, field in fields.items()})


def _results(flow: Flow, spec: Spec, wires: Mapping[str, Wire], owner: str) -> dict[str, Wire]:
    """Those of a datapath's `wires` that are the spec's results. Each must fit its field."""
    if missing := [name for name in spec.results if name not in wires]:
        raise DatapathError(
            f"the datapath of {owner} returns {', '.join(wires) or 'nothing'}, but the spec has "
            f"the result {missing[0]!r}; return a wire under that name"
        )
    if "settled" in wires and (spec.warmup or "settled" not in spec.results):
        raise DatapathError(
            f"the datapath of {owner} returns 'settled', which the core makes from the spec's "
            "warmup; set that, or give the result another name"
        )
    return {
        name: fitting(flow, wires[name], field, f"the result {name!r} of {owner}")
        for name, field in spec.results.items()
    }


class Core(Component, Generic[SpecType]):
    """Hardware that computes `spec.exact`, between the streams `i` and `o`.

    `i` takes channels 0 to `channels - 1` in turn, starting from reset, at most once in
    `clocks_per_sample` clocks. Each input gives one output, `latency` clocks later. While an
    output waits for `o.ready` the whole core stands still and `i.ready` is low, so `i.ready`
    depends on `o.ready` within the clock.

    With `marks="on"`, both payloads end with the flag `first`, which is high for channel 0. If a
    marked input comes early, it waits while the core completes the set with inputs of zero.

    `form` says how it is built: "pipelined", "folded", or "sequenced" if `clocks_per_sample` is at
    least `sequenced_clocks`. The bits and the ports are the same in all three.

    If the spec has settings, so has the core: a port that carries the spec's own values unless
    it is driven. After changing it, reset the core.
    """

    #: `datapath(flow, spec, *inputs, **settings)` returns a wire for each of `spec.results`.
    datapath: ClassVar[Callable[..., Mapping[str, Wire]]]
    #: More than 1 where a core's input is a whole set of samples.
    default_clocks: ClassVar[int] = 1
    #: For a small FPGA: the core must be sequenced, and keeps its settings in its own memory. It
    #: then has the port `setting`, a `setting_port`, in place of `settings`.
    _stores_settings: ClassVar[bool] = False

    def __init__(
        self,
        spec: SpecType,
        *,
        channels: int = 1,
        clocks_per_sample: int | None = None,
        target: str = "auto",
        multiplier_bits: int | None = None,
        voting: str = "on",
        marks: str = "off",
    ) -> None:
        if clocks_per_sample is None:
            clocks_per_sample = self.default_clocks
        hardware = Hardware(
            channels=channels,
            clocks_per_sample=clocks_per_sample,
            target=target,
            multiplier_bits=multiplier_bits,
            voting=voting,
            marks=marks,
        )
        self.spec = spec
        self.channels = hardware.channels
        self.clocks_per_sample = max(hardware.clocks_per_sample, self.least_clocks(spec))
        self.target = hardware.family
        self.multiplier_bits = hardware.multiplier_bits or TARGETS[self.target].multiplier_bits
        self.voting = hardware.voting
        self.marks = hardware.marks
        mark = {MARK: FLAG} if self.marks == "on" else {}
        if mark.keys() & {*spec.inputs, *spec.outputs}:
            raise ParameterError(f"marks=on adds the field {MARK!r}, so rename the spec's own")
        #: The fields of the payloads: those of the spec, and then the mark if there is one.
        self.input_fields, self.output_fields = spec.inputs | mark, spec.outputs | mark
        super().__init__(
            {
                "i": In(stream.Signature(layout(self.input_fields))),
                "o": Out(stream.Signature(layout(self.output_fields))),
                **self._side_ports(),
            }
        )
        self._latency, self._datapath = self._schedule()

    @classmethod
    def least_clocks(cls, spec: SpecType) -> int:
        """The core's fastest `clocks_per_sample`. A smaller one is raised to this."""
        return 1

    @classmethod
    def folded_clocks(cls, spec: SpecType) -> int:
        """A `clocks_per_sample` at which the core is folded as far as is useful."""
        return 32

    @classmethod
    def simulated_clocks(cls, spec: SpecType) -> int:
        """The `clocks_per_sample` that gives results soonest in a simulator."""
        return cls.least_clocks(spec)

    @property
    def latency(self) -> int:
        """Clocks from taking an input to offering its result, stalls aside."""
        return self._latency

    @property
    def form(self) -> str:
        """How it is built. Only the pipelined form takes a sample on every clock."""
        if self.clocks_per_sample == 1:
            return "pipelined"
        # Most cores have too few clocks for any program, and need not be traced.
        needed = self.clocks_per_sample >= LEAST_SEQUENCED_CLOCKS and self.sequenced_clocks
        return "sequenced" if needed and needed <= self.clocks_per_sample else "folded"

    @property
    def sequenced_clocks(self) -> int | None:
        """The least `clocks_per_sample` of the sequenced form, or `None` if it has no such form."""
        return max(self._program.latency, LEAST_SEQUENCED_CLOCKS) if self._program else None

    @property
    def why_not_sequenced(self) -> str | None:
        """Why no `clocks_per_sample` gives the sequenced form, or `None` if some does."""
        if (clocks := self.sequenced_clocks) is None:
            return self._no_program
        too_long = f"its program takes {clocks} clocks, and a sample has at most {MOST_CLOCKS}"
        return too_long if clocks > MOST_CLOCKS else None

    @cached_property
    def _program(self) -> Program | None:
        fields = self.spec.inputs, self.spec.settings
        inputs, settings = ({name: shape_of(x) for name, x in own.items()} for own in fields)
        hardware: dict[str, Any] = {"channels": self.channels, "voting": self.voting == "on"}
        try:
            traced = trace(self._wires, inputs, settings, target=self._target, **hardware)
            return assemble(traced, self._target, list(settings) if self._stores_settings else ())
        except DatapathError as error:  # If it is wrong in every form, folding it will say so.
            self._no_program = str(error)
            return None

    @property
    def _target(self) -> Target:
        return replace(TARGETS[self.target], multiplier_bits=self.multiplier_bits)

    def _wires(self, flow: Flow, inputs: Wires, settings: Wires) -> dict[str, Wire]:
        """The datapath's results, and the wires that the side ports need."""
        owner = type(self).__name__
        if not hasattr(type(self), "datapath"):
            raise DatapathError(f"{owner} has no datapath; write `datapath = function` in it")
        wires = type(self).datapath(flow, self.spec, *inputs.values(), **settings)
        wires = named_wires(flow, wires, owner)
        return _results(flow, self.spec, wires, owner) | self._side_wires(wires)

    def _side_wires(self, wires: Wires) -> dict[str, Wire]:
        """Those of the datapath's wires that `_drive_side_ports` reads."""
        return {}

    def _side_ports(self) -> dict[str, Member]:
        if self._stores_settings:
            if self.form != "sequenced" or any(x.bits >= WORD for x in self.spec.settings.values()):
                raise ParameterError("only a sequenced core stores settings, each within a word")
            return {"setting": In(setting_port(len(self.spec.settings)))}
        settings = In(layout(self.spec.settings), init=self.spec.setting_values)  # type: ignore[call-arg]
        return {"settings": settings} if self.spec.settings else {}

    def _drive_side_ports(self, flow: Flow, wires: Mapping[str, Wire]) -> None:
        """For a core with outputs besides its stream."""

    def _schedule(self) -> tuple[int, Module]:
        # An input that waits for its set to be completed starts a sample too: one of zeros.
        self._free = Signal(name="free") if self.marks == "on" else self.i.ready
        flow = Flow(
            self.i.valid & self._free,
            channels=self.channels,
            interval=self.clocks_per_sample,
            target=self._target,
            voting=self.voting == "on",
        )
        inputs = {name: Wire(flow, self.i.payload[name], 0) for name in self.spec.inputs}
        if self.marks == "on":
            self._early: Value = self.i.valid & self.i.payload[MARK]
            self._early &= ~flow.count(self.channels, 0).first.value
            inputs = {
                name: Wire(flow, Mux(self._early, 0, inputs[name].value), 0).named(name, field)
                for name, field in self.spec.inputs.items()
            }
        wired = () if self._stores_settings else self.spec.settings
        settings = {name: flow.constant(self.settings[name]) for name in wired}
        if self.form == "sequenced" and self._program:
            wires = run(flow, self._program, inputs, settings, getattr(self, "setting", None))
        else:
            wires = self._wires(flow, inputs, settings)
        self._drive_side_ports(flow, wires)
        results = {name: wires[name] for name in self.spec.results}
        latency = max(1, *(wire.time for wire in results.values()))
        if self.spec.warmup:
            results["settled"] = flow.after(self.spec.warmup, max(latency - flow.interval + 1, 0))
        if self.marks == "on":
            results[MARK] = flow.count(self.channels, latency).first
        for name, wire in results.items():
            flow.m.d.comb += self.o.payload[name].eq(wire.at(latency).value)
        flow.m.d.comb += self.o.valid.eq(flow.valid(latency))

        self._idle = ~flow.between(0, flow.interval - 1) if flow.interval > 1 else 1
        return latency, flow.finish()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        running = Signal()
        m.d.comb += running.eq(self.o.ready | ~self.o.valid)
        m.d.comb += self._free.eq(running & self._idle)
        if self.marks == "on":
            m.d.comb += self.i.ready.eq(self._free & ~self._early)
        m.submodules.datapath = EnableInserter(running)(self._datapath)
        return m
