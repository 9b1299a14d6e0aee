import json
from dataclasses import replace

import numpy as np
import pytest
from tripcore.benchmarks.latency.choice import chosen
from tripcore.benchmarks.latency.fpga import CannotBuildError, count_simulated
from tripcore.benchmarks.latency.interpreted import time_interpreted, time_model
from tripcore.benchmarks.latency.native import compiled
from tripcore.cli.main import main
from tripcore.hdl.catalogue import METHODS
from tripcore.sim.replay import interpret
from tripcore.sim.tools import find_compiler

CODE = """
import numpy as np
from tripcore.hdl.core import Core
from tripcore.hdl.estimators.dft import DftCore
from tripcore.model.estimators.dft import Dft

def fourier(x, n):
    return abs(np.convolve(x, np.exp(2j * np.pi * np.arange(n) / n) * 2 / n)[: len(x)])

def broken(x, n):
    return 1 / 0

ahead = lambda x, n: np.roll(fourier(x, n), -3)
forever = lambda x, n: fourier(x, n) + np.arange(len(x)) / 10
deaf = lambda x, n: 0 * x
loud = lambda x, n: 0 * x + 9000
short = lambda x, n: x[1:]
blank = lambda x, n: x * np.nan
unary = lambda x: x
number = 3
windowed = Dft(window=5)

class Good(Core[Dft]):
    datapath = DftCore.datapath

class Halved(Core[Dft]):
    def datapath(flow, spec, sample):
        return DftCore.datapath(flow, spec, sample >> 1)
"""
SETTINGS = """
currents = ["IA", "IB", "IC"]
inputs = {current_range = 30000.0}
element = [
    {name = "low", kind = "overcurrent", pickup = 30.0, dropout = 0.8},
    {name = "fixed", kind = "rate-of-rise", pickup = 1500.0},
    {name = "slow", kind = "overcurrent", pickup = 200.0, delay = 0.1},
    {name = "held", kind = "overcurrent", pickup = 200.0, blocked_by = ["low"]},
    {name = "alarm", kind = "overcurrent", pickup = 200.0, action = "alarm"},
]
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(CODE)
    (tmp_path / "relay.toml").write_text(SETTINGS)
    (tmp_path / "slow.toml").write_text(SETTINGS.replace("dropout", "delay"))


def latency(words):
    return main(["bench", "latency", "--seconds", "0.2", *words.split()])


def test_a_function_is_timed_alone_and_trips_when_our_dft_does(capsys):
    assert latency("-m mine.py:fourier -n 24 --json --plot plot.html") == 0
    (path,) = json.loads(capsys.readouterr().out)
    assert (path["method"], path["deadline_us"]) == ("mine.py:fourier", pytest.approx(1e6 / 1200))
    assert [x["equal"] for x in path["contenders"]] == [True] * 3
    assert [text.split(":")[0] for text in path["left_out"]] == ["FPGA", "C and plain Python"]
    with chosen("dft", 24) as ours:
        delays = replace(ours.jobs[0], rounds=2).algorithm_delays
    assert path["algorithm_worst_ms"] == pytest.approx(1e3 * delays.max())

    assert latency("-m mine.py:fourier -n 24") == 0
    text = capsys.readouterr().out
    assert "Left out, FPGA" in text
    assert "load average" in text
    assert "beats" not in text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-m harmonics", "a relay cannot trip on 'harmonics'"),
        ("-n 5", "samples_per_cycle"),
        ("-m mine.py:broken", "mine.py, line 11: ZeroDivisionError"),
        ("-m mine.py:ahead", "depend on later samples"),
        ("-m mine.py:forever -n 12 --seconds 0.5", "needs over 16 past cycles"),
        ("-m mine.py:deaf", "does not trip"),
        ("-m mine.py:loud", "trips on load"),
        ("-m mine.py:short", "line 17: short returned the shape"),
        ("-m mine.py:blank", "NaN"),
        ("-m mine.py:unary", "must take (x, samples_per_cycle)"),
        ("-m mine.py:number", "is of type int, not a function"),
        ("-m dft --settings slow.toml", "low: it waits for its timer"),
        ("--settings relay.toml --plot relay.toml", "cannot overwrite"),
        ("-m mine.py:fourier --plot mine.py", "cannot overwrite"),
        ("--bus -n 24", "excludes -m"),
    ],
)
def test_bad_input_is_named(words, cause, capsys):
    assert latency(words) == 2
    assert cause in capsys.readouterr().err


def test_each_instantaneous_element_is_timed_with_its_own_levels(tmp_path):
    with chosen(None, 25, tmp_path / "relay.toml") as choice:
        low, fixed = choice.jobs
    assert [text.split(":")[0] for text in choice.left_out] == ["slow", "held", "alarm"]
    counts = 30 * 2**0.5 * 32768 / 30000
    assert low.constants["pickup"] == pytest.approx(2 * counts, abs=1)
    assert low.constants["dropout"] == pytest.approx(0.8 * 2 * counts, abs=1)
    assert np.abs(low.samples[:50]).max() == pytest.approx(counts / 4, abs=1)
    for job in (low, fixed):
        job.check()
        timed = time_interpreted(job, 1)
        assert all(x.equal and len(x.seconds) == len(job.samples) for x in timed)
        # A level of so few counts has samples that floating point decides the other way.
        assert bool(timed[0].ties) == (job is low)

    samples, took = fixed.samples.astype(np.int16), np.zeros(len(fixed.samples), np.int64)
    rates, trips = np.zeros(samples.shape), np.zeros(samples.shape, np.int64)
    arrays = (x.ctypes.data for x in (samples, rates, trips, took))
    compiled(fixed, find_compiler()).run(0, len(samples), *arrays)
    assert np.array_equal(trips, fixed.trips)


@pytest.mark.parametrize("method", ["half-cycle", "tracking", "mine.py:windowed"])
def test_no_other_method_is_given_the_dfts_software(method):
    with chosen(method, 16) as choice:
        job = replace(choice.jobs[0], rounds=1)
    job.check()
    assert not job.has_native
    assert [x.equal for x in time_model(job, 1)] == [True] * 3


@pytest.mark.slow
@pytest.mark.parametrize(("core", "status"), [("Good", 0), ("Halved", 1)])
def test_a_users_core_is_the_one_that_is_simulated(core, status, capsys):
    before = dict(METHODS)
    assert latency(f"-m mine.py:{core} --settings relay.toml --board icebreaker --json") == status
    (path,) = json.loads(capsys.readouterr().out)
    assert [x["equal"] for x in path["contenders"]] == [not status, True, True, True]
    assert before == METHODS


@pytest.mark.slow
def test_a_board_that_cannot_keep_up_is_not_timed():
    with chosen("restored", 80) as choice, pytest.raises(CannotBuildError, match="one comes every"):
        count_simulated(choice.jobs[0], "icebreaker", find_compiler())


STEPS = """\
from tripcore.hdl import Core
from tripcore.model import CycleSpec, Field

class Size(CycleSpec):
    results = {{"amplitude": Field(17, signed=False, lsb={lsb})}}
    def compute(self, sample):
        return {{"amplitude": abs(sample)}}
    ideal = compute

class SizeCore(Core[Size]):
    def datapath(flow, spec, sample):
        return {{"amplitude": abs(sample).register("size")}}
"""


@pytest.mark.parametrize("lsb", [2, 1, 0.125])
def test_an_amplitude_in_other_steps_reaches_the_relay_in_half_counts(tmp_path, lsb):
    (tmp_path / "steps.py").write_text(STEPS.format(lsb=lsb))
    counts = np.array([0, 1, -2, 6, 7, 32767, -32768])
    with chosen(f"{tmp_path}/steps.py:SizeCore") as choice:
        spec = choice.jobs[0].method
        got = interpret(METHODS["your-method"].core_type(spec), counts)
    assert (got == spec.exact(counts)).all()
    assert (got["amplitude"] == np.rint(2 * lsb * abs(counts))).all()
