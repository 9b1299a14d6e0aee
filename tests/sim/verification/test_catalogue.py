import shutil

import pytest
from tripcore.hdl.catalogue import CATALOGUE, METHODS
from tripcore.sim.verification.settings import setting_trials
from tripcore.sim.verification.stimulus import bench_channels
from tripcore.sim.verification.verify import verify


def check(name, form, tmp_path, simulator=None):
    core = getattr(CATALOGUE[name], form)(channels=bench_channels(CATALOGUE[name].spec_type))
    verdict = verify(core, simulator=simulator, waveform=tmp_path / "failure.vcd")
    assert verdict.failure is None, f"see {verdict.waveform}"
    assert len(verdict.checks) == 6 + bool(core.spec.settings)


def case(name, form, title):
    entry = CATALOGUE[name]
    clocks = max(entry.core_type.default_clocks, entry.core_type.least_clocks(entry.spec()))
    if form == "folded":
        clocks = entry.core_type.folded_clocks(entry.spec())
    # The simulator's time goes by the clock, so a deeply folded core takes many seconds.
    # Each case is a compilation too. The quick tests check the methods in Amaranth's simulator.
    slow = clocks > 32 or name in METHODS.keys() - {"dft"} or (name, form) == ("relay", "folded")
    return pytest.param(name, form, id=f"{name}-{title}", marks=[pytest.mark.slow] * slow)


FORMS = {"core": "fastest", "folded": "folded"}


@pytest.mark.parametrize(
    ("name", "form"), [case(name, *form) for name in CATALOGUE for form in FORMS.items()]
)
def test_the_verilog_equals_the_model(name, form, tmp_path):
    check(name, form, tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
@pytest.mark.parametrize("form", ["core", "folded"], ids=["pipelined", "folded"])
@pytest.mark.parametrize("name", ["dft", "fir", "rate-of-rise"])
def test_no_x_leaves_a_memory(name, form, tmp_path):
    check(name, form, tmp_path, "icarus")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "marks"), [("dft", "on"), ("overcurrent", "off")])
def test_the_sequenced_verilog_equals_the_model(name, marks):
    core = CATALOGUE[name].sequenced(
        channels=bench_channels(CATALOGUE[name].spec_type), marks=marks
    )
    verdict = verify(core)
    assert (core.form, verdict.failure) == ("sequenced", None)
    assert len(verdict.checks) == 6 + bool(core.spec.settings)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
def test_no_x_leaves_the_memory_of_a_program(monkeypatch):
    monkeypatch.setattr("tripcore.hdl.core.LEAST_SEQUENCED_CLOCKS", 2)
    monkeypatch.setattr("tripcore.sim.verification.stimulus.SCENARIO_CLOCKS", 0)
    core = CATALOGUE["sliding-dft"].sequenced(channels=2, samples_per_cycle=12)
    assert verify(core, simulator="icarus").failure is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "room"),
    [
        (
            "relay",
            "undervoltage_elements=2 overvoltage_elements=1 overcurrent_elements=2 timed_reset=1 "
            "us_curves=1 minimum_timer=1",
        ),
        (
            "distance",
            "zone_elements=1 underfrequency_elements=2 overfrequency_elements=1 either_rotation=1 "
            "clocks_per_sample=22",
        ),
    ],
    ids=["relay", "distance"],
)
def test_the_kinds_and_options_that_need_room_equal_the_model(name, room):
    given = dict(word.split("=") for word in f"{room} signalling=1 blocking=1".split())
    core = CATALOGUE[name].core(channels=bench_channels(CATALOGUE[name].spec_type), **given)
    assert verify(core).failure is None
    seen = dict.fromkeys(core.spec.results, 0)
    for spec, data in setting_trials(core.spec, core.channels):
        seen = {key: any_yet or spec.exact(data)[key].any() for key, any_yet in seen.items()}
    assert all(seen.values())
