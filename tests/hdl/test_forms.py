# amaranth: UnusedElaboratable=no
"""One datapath gives the same bits pipelined, folded and sequenced, and they are the true ones."""

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module, signed, unsigned
from amaranth.sim import Simulator
from hypothesis import HealthCheck, given, reject, settings
from hypothesis import strategies as st
from tripcore.hdl import chain
from tripcore.hdl.catalogue import lookup
from tripcore.model.parameters import ParameterError
from tripcore.sim.replay import interpret

from .random_datapaths import Step, case, draw, draw_input


@pytest.fixture(autouse=True)
def _short_programs(monkeypatch):
    monkeypatch.setattr("tripcore.hdl.core.LEAST_SEQUENCED_CLOCKS", 10)


def agree(steps, inputs, target="ice40", folded=7):
    make, data, wanted = case(steps, inputs)
    clocks = make().sequenced_clocks
    if not clocks:  # A value is too wide for the accumulator.
        reject()
    for form, n in {"pipelined": 1, "folded": folded, "sequenced": clocks}.items():
        core = make(clocks_per_sample=n, target=target)
        if form == "sequenced":  # Its length depends on the target.
            core = make(clocks_per_sample=core.sequenced_clocks, target=target)
        got = interpret(core, data)
        assert (core.form, {name: got[name].tolist() for name in wanted}) == (form, wanted)


@pytest.mark.parametrize("examples", [5, pytest.param(12, marks=pytest.mark.slow)])
def test_random_datapaths(examples):
    @settings(max_examples=examples, suppress_health_check=list(HealthCheck))
    @given(st.randoms(use_true_random=True), st.sampled_from(["ice40", "ecp5"]), st.integers(2, 9))
    def check(random, target, folded):
        agree(*draw(random, samples=5), target, folded)

    check()


def step(name, *back, shape=None, m=0, body=()):
    return Step(name, (*back, *range(7))[:7], shape or signed(16), 7, m, 1, body)


def inputs_of(*shapes, size=(6, 2)):
    rng = np.random.default_rng(0)
    return [draw_input(rng, shape, size) for shape in shapes]


def test_a_wide_sum_is_wrapped_when_it_is_read_back():
    agree([step("add", 1, 0)], inputs_of(signed(2), signed(32), unsigned(5)))


def test_a_long_run_of_values_that_are_used_once_needs_no_deep_recursion():
    make, _, _ = case([step("register")], inputs_of(*[signed(16)] * 3))

    class Long(type(make())):
        def datapath(flow, spec, a, b, c):
            for _ in range(1100):
                a = (a + b).register("sum", signed(40))
            return {"last": c, "rest": a}

    assert Long(make().spec, clocks_per_sample=2000).form == "sequenced"


_BODY = tuple(
    step(name, m=1) for name in ("dot", "clipped", "voted history", "look_up", "maximum", "rounded")
)
ROUTINES = [step("each", body=(*_BODY, step("each", body=_BODY)))]


@pytest.mark.slow
def test_routines_within_routines_keep_their_own_histories():
    inputs = inputs_of(signed(33), signed(12), unsigned(16), size=(4, 2))
    assert case(ROUTINES, inputs)[0]()._program.depth == 2
    agree(ROUTINES, inputs)


@pytest.mark.slow
def test_a_reset_on_any_clock_of_a_program_leaves_nothing_behind():
    body = [step(name) for name in ("history", "clipped", "rounded", "maximum")]
    inputs = inputs_of(signed(9), signed(9), signed(9), size=(2, 1))
    make, data, wanted = case([step("each", body=body)], inputs)
    core = make(clocks_per_sample=make(target="ice40").sequenced_clocks)
    assert core._program.depth == 1
    m = Module()
    m.domains.sync = sync = ClockDomain()
    m.submodules.core = core

    async def bench(ctx):
        ctx.set(core.o.ready, 1)
        ctx.set(core.i.valid, 1)
        for clocks in range(core.latency):
            for k in range(2):
                ctx.set(core.i.payload, {name: int(x[k, 0]) for name, x in data.items()})
                await ctx.tick().repeat(core.latency)
                assert ctx.get(core.o.valid), clocks
                assert [ctx.get(core.o.payload[x]) for x in wanted] == [
                    x[k][0] for x in wanted.values()
                ], clocks
            await ctx.tick().repeat(1 + clocks)
            ctx.set(sync.rst, 1)
            await ctx.tick()
            ctx.set(sync.rst, 0)

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()


def test_a_core_with_no_program_stays_folded_and_says_why():
    assert lookup("restored").core(clocks_per_sample=2000).form == "folded"
    with pytest.raises(ParameterError, match="restored has no sequenced form: it acts on a clock"):
        lookup("restored").sequenced()


def test_the_cores_of_a_chain_are_sequenced_one_by_one():
    first, second = (lookup("fir").core(taps="0.5,-0.25", sample_bits=n) for n in (12, 16))
    both = chain(first, second)
    slow = type(both)(both.spec, clocks_per_sample=60)
    alone = [type(x)(x.spec, clocks_per_sample=60) for x in (first, second)]
    assert [x.form for x in alone] == ["sequenced"] * 2
    assert slow.latency == sum(x.latency for x in alone) + 1
    assert "it is a chain" in slow.why_not_sequenced
    counts = np.arange(-4, 4) * 500
    assert (interpret(slow, counts) == both.spec.exact(counts)).all()
