# amaranth: UnusedElaboratable=no
from dataclasses import dataclass

import numpy as np
import pytest
from amaranth.hdl import Module
from hypothesis import given, settings
from hypothesis import strategies as st
from tripcore.hdl.core import Core
from tripcore.model.spec import Field, Spec
from tripcore.sim import cxxrtl
from tripcore.sim.replay import ReplayError, interpret, replay

FIELDS = {"a": Field(63), "b": Field(5, signed=False), "c": Field(33), "d": Field(63, signed=False)}


@dataclass(frozen=True, kw_only=True)
class Echo(Spec):
    """Payloads of 164 bits, whose fields straddle words, given back in the opposite order."""

    inputs = FIELDS
    results = dict(reversed(FIELDS.items()))  # noqa: RUF012

    def compute(self, *inputs):
        return dict(zip(FIELDS, inputs, strict=True))

    ideal = compute


class EchoCore(Core):
    @staticmethod
    def datapath(flow, spec, *inputs):
        return {k: x.register(k).register(k) for k, x in zip(FIELDS, inputs, strict=True)}


class StuckCore(EchoCore):
    valid = 0

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.i.ready.eq(1)
        m.d.sync += self.o.valid.eq(self.valid)
        return m


class BabblingCore(EchoCore):
    def elaborate(self, platform):
        m = Module()
        m.d.sync += self.o.valid.eq(1)
        return m


CORE = EchoCore(Echo(), channels=3)


def noise(*shape, seed=0):
    rng = np.random.default_rng(seed)
    return {k: rng.integers(f.low, f.high, shape, endpoint=True) for k, f in FIELDS.items()}


@pytest.mark.parametrize("engine", [replay, interpret])
@settings(max_examples=10)
@given(samples=st.integers(0, 9), seed=st.integers(0, 99))
def test_wide_payloads_come_back_whole(engine, samples, seed):
    data = noise(samples, 3, seed=seed)
    results = engine(CORE, data)
    assert results.dtype == CORE.spec.exact(data).dtype
    assert all(np.array_equal(results[name], data[name]) for name in FIELDS)


def test_a_long_run_goes_in_chunks_and_reports_progress():
    data = {name: values.T for name, values in noise(3, 200_001).items()}  # Not in C order.
    steps = []
    assert np.array_equal(replay(CORE, data, progress=steps.append), CORE.spec.exact(data))
    assert len(steps) > 1
    assert sum(steps) == 200_001


def test_an_equal_design_is_not_compiled_again(monkeypatch):
    data = noise(4, 3)
    replay(CORE, data)
    monkeypatch.setattr(cxxrtl, "execute", lambda *_: pytest.fail("compiled again"))
    assert np.array_equal(replay(EchoCore(Echo(), channels=3), data), CORE.spec.exact(data))


def test_an_edited_design_is_not_served_from_the_cache(monkeypatch):
    data = noise(4, 3)
    replay(CORE, data)
    monkeypatch.setattr(EchoCore, "elaborate", StuckCore.elaborate)
    monkeypatch.setattr(EchoCore, "valid", 0, raising=False)
    with pytest.raises(ReplayError, match="hung"):
        replay(EchoCore(Echo(), channels=3), data)


@pytest.mark.parametrize("engine", [replay, interpret])
@pytest.mark.parametrize(("kind", "cause"), [(StuckCore, "hung"), (BabblingCore, "more results")])
def test_a_broken_core_is_an_error(engine, kind, cause):
    with pytest.raises(ReplayError, match=cause):
        engine(kind(Echo()), noise(5))


@pytest.mark.parametrize("shape", [(6,), (6, 2), (6, 3, 1)])
def test_data_must_have_the_channels_of_the_core(shape):
    with pytest.raises(ValueError, match=r"\(samples, 3\)"):
        replay(CORE, noise(*shape))


def test_with_no_compiler_it_falls_back_and_says_so(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    core, data, steps = EchoCore(Echo(), clocks_per_sample=4), noise(7), []
    with pytest.warns(UserWarning, match=r"no C\+\+ compiler"):
        results = replay(core, data, progress=steps.append)
    assert np.array_equal(results, core.spec.exact(data))
    assert sum(steps) == 7
