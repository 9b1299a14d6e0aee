# amaranth: UnusedElaboratable=no
"""Two cores as one, and the mark on the first channel."""

import numpy as np
import pytest
from amaranth.sim import Simulator
from tripcore.export.mathematics import formulas
from tripcore.hdl import chain, lookup
from tripcore.hdl.own import own_entry
from tripcore.model import Cordic, Dft, SlidingDft
from tripcore.model.parameters import ParameterError
from tripcore.sim.replay import interpret, replay
from tripcore.sim.verification.verify import verify

N = {"samples_per_cycle": 12}


def core(name, **parameters):
    return lookup(name).core(**parameters)


def sines(peaks, samples=30):
    return np.rint(np.outer(np.cos(np.arange(samples) * np.pi / 6 + 1), peaks)).astype(int)


def stream(dut, payloads, seed=0):
    """Every result for `payloads`, under random gaps and stalls."""
    rng, got = np.random.default_rng(seed), []

    async def source(ctx):
        for payload in payloads:
            while rng.random() < 0.3:
                ctx.set(dut.i.payload, {k: int(rng.integers(2)) for k in payload})
                await ctx.tick()
            ctx.set(dut.i.payload, payload)
            ctx.set(dut.i.valid, 1)
            await ctx.tick().until(dut.i.ready)
            ctx.set(dut.i.valid, 0)
        await ctx.tick().repeat(4 * dut.latency + 20)

    async def sink(ctx):
        while True:
            ctx.set(dut.o.ready, ready := rng.random() < 0.7)
            _, _, valid, payload = await ctx.tick().sample(dut.o.valid, dut.o.payload)
            if valid and ready:
                got.append({name: payload[name] for name in dut.output_fields})

    simulator = Simulator(dut)
    simulator.add_clock(1e-6)
    simulator.add_testbench(source)
    simulator.add_testbench(sink, background=True)
    simulator.run()
    return {name: np.array([x[name] for x in got]) for name in dut.output_fields}


def test_dft_into_overcurrent_trips_on_time_and_not_before_it_has_settled():
    first = core("dft", channels=2, **N)
    second = core("overcurrent", channels=2, clocks_per_sample=3, pickup=5000, delay=0.01, **N)
    both, x = chain(first, second), sines([4900, 30000], 20)
    got = interpret(both, x)
    assert (got == both.spec.exact(x)).all()
    assert not got["pickup"][:, 0].any()
    settled = first.spec.warmup
    assert [got[k][:, 1].argmax() for k in ("settled", "pickup", "trip")] == [
        settled,
        settled,
        settled + 6,
    ]
    assert (both.clocks_per_sample, both.latency) == (3, first.latency + second.latency + 1)
    assert both.spec.setting_values == second.spec.setting_values


def test_sliding_dft_into_cordic_is_the_dft():
    both, x = chain(core("sliding-dft", **N), core("cordic")), sines([32767], 16)
    got, want = interpret(both, x)[11:], Dft(**N).exact(x)[11:]
    assert got.tolist() == want.tolist()
    assert both.spec.decode(got)["magnitude"] == pytest.approx(32767, abs=2)
    assert both.spec.reference(x)["magnitude"][11:] == pytest.approx(32767, abs=1)


def test_a_chain_chains_and_each_link_keeps_the_scale():
    polar = chain(core("sliding-dft", fraction_bits=3, **N), core("cordic", phase_bits=0))
    three = chain(polar, core("overcurrent", pickup=5000, sample_bits=17, **N))
    for peak in (4990, 5010):
        assert three.spec.exact(sines([peak]))["trip"].any() == (peak > 5000)
    x = sines([5010], 14)
    assert (interpret(three, x) == three.spec.exact(x)).all()


def test_the_sources_can_be_named():
    both = chain(core("sliding-dft", **N), core("cordic"), x="imag", y="real").spec
    phasor = SlidingDft(**N).exact(x := sines([9000]))
    want = Cordic(input_bits=both.second.input_bits).exact(
        {"x": phasor["imag"], "y": phasor["real"]}
    )
    assert (both.exact(x)["phase"] == want["phase"])[11:].all()


@pytest.mark.parametrize(
    ("first", "second", "sources", "words"),
    [
        (("sqrt", {"channels": 2}), ("sqrt", {}), {}, "channels=2 and the second 1"),
        (("sliding-dft", N), ("overcurrent", {}), {}, "samples_per_cycle=12 and the second 24"),
        (("sliding-dft", {}), ("overcurrent", {}), {}, "as amplitude='RESULT'"),
        (("sliding-dft", {}), ("sqrt", {}), {"radicand": "real"}, "takes no sign"),
        (("sqrt", {}), ("sqrt", {"input_bits": 15}), {}, "0 to 65535.*0 to 32767.*more bits"),
        (("sqrt", {}), ("sqrt", {}), {"radicand": "rot"}, "feeds nothing.*gives root"),
        (("cordic", {}), ("sqrt", {}), {"radicand": "phase"}, "degrees.*counts"),
    ],
)
def test_cores_that_do_not_suit_are_refused(first, second, sources, words):
    with pytest.raises(ParameterError, match=words):
        chain(core(first[0], **first[1]), core(second[0], **second[1]), **sources)


def small(name, clocks):
    """Each has a memory for each channel, so that rotated channels show."""
    hardware = {"channels": 3, "clocks_per_sample": clocks, "taps": (0.25, 0.5)}
    marked = core("fir", marks="on", **hardware)
    return chain(marked, core("fir", **hardware)) if name == "chain" else marked


SEQUENCED = pytest.param("fir", 40, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("name", "clocks"), [("fir", 1), ("fir", 3), SEQUENCED, ("chain", 1), ("chain", 2)]
)
@pytest.mark.parametrize("channel", range(3))
@pytest.mark.parametrize("copies", [0, 1, 2])
def test_a_lost_or_an_extra_sample_rotates_no_channel_for_good(
    name, clocks, channel, copies, monkeypatch
):
    monkeypatch.setattr("tripcore.hdl.core.LEAST_SEQUENCED_CLOCKS", 10)
    dut, x = small(name, clocks), np.random.default_rng(1).integers(-9999, 9999, (8, 3))
    assert (dut.form == "sequenced") == (clocks == 40)
    sent = [{"sample": int(v), "first": k % 3 == 0} for k, v in enumerate(x.flat)]
    sent[6 + channel : 7 + channel] *= copies
    got = {k: v.reshape(-1, 3) for k, v in stream(dut, sent, channel).items()}
    assert (got["first"] == [1, 0, 0]).all()
    assert len(got["first"]) == len(x) + (copies == 2)
    assert (got["value"][-3:] == dut.spec.exact(x)["value"][-3:]).all()
    if not copies:  # The rest of that set moves up, and a zero completes it.
        x[2] = [*np.delete(x[2], channel), 0]
    if copies < 2:
        assert (got["value"] == dut.spec.exact(x)["value"]).all()


def test_marks_are_off_by_default_and_change_no_result():
    plain, marked = (core("sqrt", channels=2, **x) for x in ({}, {"marks": "on"}))
    assert list(plain.i.payload.shape().members) == ["radicand"]
    assert list(marked.o.payload.shape().members) == ["root", "first"]
    assert marked.latency == plain.latency
    assert interpret(marked, [[4, 9], [16, 25]])["root"].tolist() == [[2, 3], [4, 5]]


@pytest.mark.slow
def test_a_chain_passes_the_bench_and_replays_with_marks():
    hardware = {"channels": 3, **N}
    element = {"clocks_per_sample": 2, "delay": 0.005, **hardware}
    assert verify(chain(core("dft", **hardware), core("overcurrent", **element))).failure is None
    marked, x = small("chain", 1), sines([100, 2000, 30000])
    assert (replay(marked, x) == marked.spec.exact(x)).all()


def test_a_chain_that_is_built_again_folded_folds_both_cores():
    entry = own_entry(chain(core("fir", taps=(0.25, 0.25)), core("dft", **N)), {})
    folded, form = entry.core(clocks_per_sample=4, voting="off"), {"clocks_per_sample": 4}
    parts = core("fir", taps=(0.25, 0.25), **form), core("dft", **N, **form)
    assert folded.latency == sum(x.latency for x in parts) + 1 != entry.core().latency
    assert (interpret(folded, sines([9000], 16)) == folded.spec.exact(sines([9000], 16))).all()
    again = own_entry(chain(*parts), {}).core()
    assert (again.target, again.latency) == ("ice40", folded.latency)


def test_a_chain_has_a_formula_for_every_setting():
    spec = chain(core("dft", **N), core("overcurrent", **N)).spec
    text = "\n".join(formulas(spec))
    assert spec.settings
    assert all(f"s_{name} = " in text for name in spec.settings)
