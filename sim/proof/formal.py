# amaranth: UnusedElaboratable=no
"""Proofs that cores built of the shared blocks keep the stream rules, for all time."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed

from ...hdl.core import Core
from ...hdl.flow import Flow, History, Wire, delay, dot, each, iterate
from ...model.spec import Field, Spec
from ..tools import ToolError
from .yosys import convert, yosys

_BITS = 2
_RESULT = Field(6)
#: `past(k)` is the input of k samples ago in the same channel, and 0 from before reset.
_Past = Callable[[int], Value]


@dataclass(frozen=True)
class Proof:
    """`holds(faulty)` proves `claim`. With `faulty` it must fail, on the planted `fault`."""

    claim: str
    fault: str
    holds: Callable[[bool], bool]


@dataclass(frozen=True)
class _Block:
    """A datapath that uses one block, with a fault where `slip` is 1, and what it should give."""

    name: str
    fault: str
    datapath: Callable[[Flow, Wire, int], Wire]
    meaning: Callable[[_Past], Value]
    #: The channels and the clocks a sample of each form that is proved.
    forms: tuple[tuple[int, int], ...] = ((1, 1), (1, 4))


def _register(flow: Flow, x: Wire, slip: int) -> Wire:
    first = x.register("first")
    late = (~first).register("second").register("third")
    return (late << 1) + (Wire(flow, x.value, late.time) if slip else x)


def _history(flow: Flow, x: Wire, slip: int) -> Wire:
    history = History(flow, [x.shape], x.time)
    history.store(~x if slip else x)
    return history.values[0].register("earlier")


def _voted(flow: Flow, x: Wire, slip: int) -> Wire:
    with flow.voted():
        return delay(flow, x, 1 + slip).register("earlier")


def _products(flow: Flow, x: Wire, slip: int) -> Wire:
    return dot(flow, [(x, ~x), (x, 3 + 2 * slip)]) + dot(flow, [(x, x)])


def _iterate(flow: Flow, x: Wire, slip: int) -> Wire:
    def step(step: Any, total: Value, x: Value) -> dict[str, Value]:
        return {"total": total + x + step.pick(lambda number: number)}

    return iterate(flow, 4 - slip, step, total=x.named("total", _RESULT), x=x)["total"]


def _each(flow: Flow, x: Wire, slip: int) -> Wire:
    def job(flow: Flow, x: Wire) -> dict[str, Wire]:
        return {"y": delay(flow, x, 1).register("y")}

    a, b = each(flow, job, [(~x,), (x,)] if slip else [(x,), (x >> 1,)], clocks=2)
    return (a["y"] << 2) + b["y"]


_BLOCKS = (
    _Block("register", "a wire not held", _register, lambda past: 2 * ~past(0) + past(0)),
    _Block(
        "a counted wait",
        "a wire not held",
        lambda flow, x, slip: Wire(flow, x.value, 24) if slip else x.at(24),
        lambda past: past(0),
        ((1, 25),),
    ),
    _Block("History", "the wrong word stored", _history, lambda past: past(1), ((2, 1), (2, 3))),
    _Block(
        "delay in RAM",
        "a sample too long",
        lambda flow, x, slip: delay(flow, x, 2 + slip),
        lambda past: past(2),
        ((2, 1), (2, 3)),
    ),
    _Block("voted History", "a sample too long", _voted, lambda past: past(1), ((2, 1), (4, 2))),
    _Block(
        "dot",
        "a wrong factor",
        _products,
        lambda past: past(0) * ~past(0) + past(0) * 3 + past(0) * past(0),
    ),
    _Block("iterate", "a step too few", _iterate, lambda past: 5 * past(0) + 6),
    _Block("each", "the wrong jobs", _each, lambda past: 4 * past(1) + (past(1) >> 1)),
)


@dataclass(frozen=True, kw_only=True)
class _Ports(Spec):
    inputs = {"x": Field(_BITS)}  # noqa: RUF012
    results = {"y": _RESULT}  # noqa: RUF012

    def compute(self, x: Any) -> Any:
        raise NotImplementedError("a block's meaning is logic, for the prover to read")

    ideal = compute


def stream_proofs() -> Iterator[Proof]:
    for block in _BLOCKS:
        for channels, clocks in block.forms:
            form = "pipelined" if clocks == 1 else "folded"
            holds = functools.partial(_keeps_the_rules, block, channels, clocks)
            yield Proof(f"{block.name}, {form}", block.fault, holds)
    for form, clocks in (("pipelined", 1), ("folded", 2)):
        holds = functools.partial(_keeps_the_rules, _BLOCKS[0], 1, clocks, False)
        yield Proof(f"Core's stall, {form}", "a datapath that runs on", holds)


def _keeps_the_rules(
    block: _Block, channels: int, clocks: int, slip: bool, runs_on: bool = False
) -> bool:
    class Tiny(Core[_Ports]):
        @staticmethod
        def datapath(flow: Flow, spec: _Ports, x: Wire) -> dict[str, Wire]:
            return {"y": block.datapath(flow, x, int(slip)).named("y", _RESULT)}

        def elaborate(self, platform: Any) -> Module:
            if not runs_on:
                return super().elaborate(platform)
            m = Module()
            m.submodules.datapath = self._datapath
            m.d.comb += self.i.ready.eq((self.o.ready | ~self.o.valid) & self._idle)
            return m

    core = Tiny(_Ports(), channels=channels, clocks_per_sample=clocks)
    return _never_broken(_watched(core, block.meaning))


def _watched(core: Core[Any], meaning: Callable[[_Past], Value]) -> str:
    """`core` beside its contract. Data, `i.valid`, `o.ready` and reset are free on every clock.

    The contract is a queue of `latency` places that moves unless its head is waiting. What goes
    in must come out once, in order, on time and unchanged, and input is refused for no other
    reason than a stall or the core's rate.
    """
    m = Module()
    m.submodules.core = core
    taken = core.i.valid & core.i.ready
    inputs = [core.i.payload.x, *(Signal(signed(_BITS)) for _ in range(2 * core.channels))]
    with m.If(taken):
        m.d.sync += Cat(inputs[1:]).eq(Cat(inputs))
    result = Signal(signed(_RESULT.bits))
    m.d.comb += result.eq(meaning(lambda k: inputs[k * core.channels]))

    queue = [Signal(1 + len(result)) for _ in range(core.latency)]
    due, value = queue[-1][0], queue[-1][1:]
    moving = core.o.ready | ~due
    rest = Signal(range(core.clocks_per_sample + 1))
    with m.If(moving):
        m.d.sync += Cat(queue).eq(Cat(taken, result, *queue))
        m.d.sync += rest.eq(Mux(taken, core.clocks_per_sample - 1, rest - rest.any()))

    broken = Signal()
    m.d.comb += broken.eq(
        (core.o.valid != due)
        | (due & (core.o.payload.as_value() != value))
        | (core.i.ready != (moving & ~rest.any()))
    )
    free = {"x": core.i.payload.as_value(), "valid": core.i.valid, "ready": core.o.ready}
    return convert(m, free | {"broken": broken})


def _never_broken(design: str) -> bool:
    """Whether the one output is low in every reachable state, by the PDR of Yosys's ABC.

    Plain induction needs invariants written by hand, since a stall or a gap may last for ever.
    PDR finds its own.
    """
    # ABC comes only as Yosys's mapping pass, which expects its own network back, mapped.
    steps = "write_blif own.blif;read_aiger design.aig;pdr;write_status out;read own.blif;map"
    script = f"""
        memory_collect; memory_map -keepdc; setundef -undriven -anyseq
        techmap; opt -fast -keepdc; dffunmap; aigmap; opt_clean
        write_aiger -zinit design.aig
        abc -script +{steps.replace(" ", ",")}
    """
    verdict = yosys(design, script).split()[0]
    if verdict not in ("snl_UNSAT", "snl_SAT"):
        raise ToolError(f"ABC gave no verdict: {verdict}")
    return verdict == "snl_UNSAT"
