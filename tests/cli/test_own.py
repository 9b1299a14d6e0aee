"""A user's own function, spec or core, on the command line and from Python."""

import csv
import json
import runpy
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import tripcore
from tripcore.cli.main import main
from tripcore.common import user_code
from tripcore.model import Dft
from tripcore.studies.archive import replay_archive

EXAMPLES = Path(__file__).parents[2] / "examples"
SINE = 100 * np.sin(2 * np.pi * np.arange(240) / 24)
MINE = """\
from dataclasses import dataclass
import numpy as np
from tripcore.hdl.core import Core
from tripcore.hdl.flow import choose
from tripcore.model.parameters import parameter
from tripcore.model.spec import CycleSpec, Field

def fourier(x, n):
    return abs(np.convolve(x, 2 / n * np.exp(2j * np.pi * np.arange(n) / n))[: len(x)])

def long(x, n):
    return np.convolve(fourier(x, n), np.ones(n // 2) / (n // 2))[: len(x)]

def ahead(x, n):
    return np.roll(fourier(x, n), -6)

dft = fourier

@dataclass(frozen=True, kw_only=True)
class Plus(CycleSpec):
    threshold: int = parameter(1, 0, 9, "what is added")
    results = property(lambda self: {"sum": Field(self.sample_bits + 1)})
    def compute(self, sample):
        return {"sum": sample + self.threshold}
    ideal = compute

class PlusCore(Core[Plus]):
    def datapath(flow, spec, sample):
        return {"sum": (sample + spec.threshold).register("sum")}

class Alone(Plus):
    pass

fast = Plus(samples_per_cycle=32, threshold=5)
faster = Plus(samples_per_cycle=48)
sixty = Plus(frequency=60)
wide = PlusCore(fast, channels=5, clocks_per_sample=4)
number = 3

class Gate(Plus):
    inputs = property(lambda self: {"level": Field(8), "open": Field(1, False, unit="flag")})
    def compute(self, level, open):
        return {"sum": level * open}
    ideal = compute

class GateCore(Core[Gate]):
    def datapath(flow, spec, level, open):
        return {"sum": choose(open, level, 0).register("sum")}
"""
NEXT_LINE = MINE.count("\n") + 1
RUN = "run a/one.cfg -c 1 --engine model"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(user_code, "_files", set())  # Or this folder would stay a user's.
    shutil.copy(EXAMPLES / "mimic.py", ".")
    Path("mine.py").write_text(MINE)
    assert main(["generate", "phase-to-ground", "-o", "a/one.cfg"]) == 0


@pytest.fixture
def command(capsys):
    def run(line, status=0):
        capsys.readouterr()
        got = main(line.split())
        out, err = capsys.readouterr()
        assert got == status, out + err
        return out + err if "--json" not in line else json.loads(out)

    return run


def columns(path):
    names, *rows = csv.reader(Path(path).read_text().splitlines())
    return dict(zip(names, np.array([[float(x or "nan") for x in r] for r in rows]).T, strict=True))


def test_a_function_runs_beside_ours_and_its_result_can_be_written_again(command):
    assert "fourier ran in floating point" in command(
        f"{RUN} -m dft -m mine.py:fourier --csv o.csv"
    )
    got = columns("o.csv")
    assert got["IA.fourier.amplitude"][24:] == pytest.approx(got["IA.dft.amplitude"][24:], abs=2)
    for _ in range(2):
        assert "integer model" not in command(f"{RUN} -m mine.py:fourier --csv o.csv")
    command(f"{RUN} -m mine.py:fourier --csv mine.py", 2)
    assert Path("mine.py").read_text() == MINE


def test_a_warm_up_that_is_not_marked_is_not_taken_for_the_fault(command):
    (channel,) = command(f"{RUN} -m mine.py:dft -m dft -m mine.py:long --json")["channels"]
    levels = channel["methods"]
    assert list(levels) == ["dft-2", "dft", "long"]
    assert levels["dft-2"] == pytest.approx(levels["dft"], rel=0.002)
    assert levels["long"] == pytest.approx(levels["dft"], rel=0.1)


def test_an_instance_keeps_its_values_and_a_parameter_its_unit(command):
    summary = command(f"{RUN} -m mine.py:fast -m mine.py:Alone --json --csv o.csv")
    assert summary["samples_per_cycle"] == 32
    count = summary["channels"][0]["full_scale"] / 2**15
    got = columns("o.csv")
    assert got["IA.fast.sum"] - got["IA.Alone.sum"] == pytest.approx(4 * count, rel=0.01)
    command(f"{RUN} -m mine.py:Plus -p threshold=9 -n 32 --csv p.csv")
    assert columns("p.csv")["IA.Plus.sum"] - got["IA.fast.sum"] == pytest.approx(
        4 * count, rel=0.01
    )


def test_a_folder_on_workers(command):
    command("generate phase-to-ground -o a/two.cfg")
    rows = command("run a -j 2 -m mine.py:fourier -m mine.py:Alone --json")
    assert [x["own_methods"] for x in rows] == [{"fourier": "float", "Alone": "model"}] * 2
    rows = replay_archive("a", methods=[lambda x, n: 0 * x + 2**0.5], jobs=2)
    assert [x["channels"][0]["methods"]["lambda"]["load_rms"] for x in rows] == [1, 1]
    rows = replay_archive("a", methods=[user_code.load("mine.py:wide")], engine="model", jobs=2)
    assert [x["status"] for x in rows] == ["ok", "ok"]
    Path("bad.py").write_text("def f(x, n):\n    return x[n * 999]\n")
    assert command("run a -j 2 -m bad.py:f", 2).count("bad.py, line 2: IndexError") == 2


def spec_with(body):
    return f"class bad(Plus):\n    {body}\n"


@pytest.mark.parametrize(
    ("code", "line", "words"),
    [
        ("def bad(x, n):\n    return 1 / 0", 1, "ZeroDivisionError"),
        ("def bad(x): return x", 0, "must take (x, samples_per_cycle), but takes (x)"),
        ("def bad(x, n): return x[1:]", 0, "a value for each sample"),
        ("def bad(x, n): pass", 0, "returned None"),
        ("def bad(x, n): return x * 1j", 0, "complex128"),
        ("def bad(x, n): return np.where(np.arange(len(x)) == 40, np.nan, x)", 0, "sample 40"),
        ("def bad(x, n): return x * np.nan", 0, "returned nan"),
        (spec_with("def compute(self, x): return {'sum': x / 2}"), 1, "must return integers"),
        (spec_with("def compute(self, x): return {'sum': x * 9}"), 1, "17 bits holds"),
        (spec_with("def compute(self, x): return {'sum': x[:1]}"), 1, "the shape"),
        (spec_with("def compute(self, x): return x"), 1, "a dict with sum"),
        (spec_with("def ideal(self): pass"), 1, "must take (sample)"),
        (spec_with("def ideal(self, x): return {'sum': x * np.nan}"), 1, "NaN"),
        (spec_with("def results(self): pass"), 1, "must be a property"),
        (spec_with("gain: int = parameter(1, 1, 2, '')"), 0, "@dataclass"),
        ("class bad(CycleSpec): pass", 0, "abstract"),
        ("class bad(Core): pass", 0, "must name its spec"),
        ("class bad(Core[Plus]): pass", 0, "datapath"),
        ("class bad(Core[Plus]):\n    def datapath(flow): pass", 1, "argument"),
    ],
)
def test_a_mistake_has_its_file_and_line(command, code, line, words):
    Path("bad.py").write_text(MINE + code)
    said = command("run a/one.cfg -c 1 -m bad.py:bad", 2)
    assert said.startswith(f"tripcore: error: bad.py, line {NEXT_LINE + line}: ")
    assert words in said
    assert said.count("\n") == 1


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("synth mine.py:fourier", "is a function, which has no hardware"),
        ("verify mine.py:fourier", "is a function, which has no hardware"),
        ("export mine.py:Alone -o rtl", "Core[Alone]"),
        ("bench methods mine.py:Plus", "called amplitude"),
        (f"{RUN} -m mine.py:Gate", "is no method"),
        (f"{RUN} -m mine.py:number", "not a function"),
        (f"{RUN} -m mine.py:fast -m mine.py:faster", "share it"),
        (f"{RUN} -m mine.py:sixty", "60 Hz"),
        (f"{RUN} -m mine.py:fourier --settings relay.toml", "without --settings"),
        (f"{RUN} --vcd run.vcd", "only the rtl engine"),
        ("run a/one.cfg --vcd mine.py", "ends in .vcd"),
        ("run a --vcd run.vcd", "takes a folder"),
        ("verify sqrt --vcd mine.py", "ends in .vcd"),
    ],
)
def test_what_cannot_work_is_refused_in_a_line(command, line, words):
    said = command(line, 2)
    assert words in said
    assert said.count("\n") == 1


def test_a_settings_file_cannot_name_code(command):
    Path("mark.py").write_text("open('ran', 'w').close()\ndef f(x, n): return x\n")
    text = (EXAMPLES / "overcurrent.toml").read_text()
    assert 'method = "' in text
    Path("relay.toml").write_text(text.replace('method = "', 'method = "mark.py:f" # ', 1))
    assert "method must be one of" in command(f"{RUN} --settings relay.toml", 2)
    assert not Path("ran").exists()


def test_the_mimic_filter_is_scored_beside_the_dft(command):
    ours, function, spec = command(
        "bench methods dft mimic.py:mimic mimic.py:Mimic --engine model -p time_constant=2.5 --json"
    )
    assert function.pop("engine") == "float"
    # Set to the offset's own time constant, it is exact once its window is in the fault.
    assert spec["settling_ms"] <= 21 < ours["settling_ms"]
    assert spec["noise_gain"] == pytest.approx(function["noise_gain"], rel=0.02)


def test_a_function_that_looks_ahead_is_told_so(command):
    assert "depends on later samples" in command("bench methods mine.py:ahead")
    assert "later samples" not in command("bench methods mine.py:fourier")


def test_measure_takes_the_object():
    own = runpy.run_path("mimic.py")
    offset = 80 * np.exp(-np.arange(240) / 120)
    for method in (partial(own["mimic"], time_constant=5), own["Mimic"](time_constant=5)):
        got = tripcore.measure(SINE + offset, rate=1200, method=method)["amplitude"]
        assert np.isnan(got[:24]).all()
        assert got[24:] == pytest.approx(100, abs=0.05)
    by_name = tripcore.measure(SINE + offset, rate=1200, window=8)
    np.testing.assert_equal(
        tripcore.measure(SINE + offset, rate=1200, method=Dft(window=8)), by_name
    )
    in_units = tripcore.measure(SINE, rate=1200, method=lambda x, n: np.minimum(abs(x), 50))
    assert in_units["amplitude"].max() == pytest.approx(50)
    with pytest.raises(tripcore.UserCodeError, match=r"test_own.py, line \d+: lambda returned"):
        tripcore.measure(SINE, rate=1200, method=lambda x, n: 1.0)


def test_a_core_that_was_built_is_exported_as_it_is(command):
    command(f"export {Path('mine.py').absolute()}:wide -o rtl")
    text = Path("rtl/tripcore_wide.v").read_text()
    assert "tripcore export mine.py:wide -o ." in text
    assert str(Path.cwd()) not in text
    (facts,) = command("cores mine.py:wide --json")
    assert facts["timing"][0]["clocks_per_sample"] == 4


@pytest.mark.slow
def test_an_edited_core_is_never_taken_from_a_cache():
    line = [sys.executable, "-m", "tripcore.cli.main", "run", "a/one.cfg", "-m", "mine.py:PlusCore"]
    assert subprocess.run([*line, "--vcd", "run.vcd"], capture_output=True).returncode == 0
    assert " sum " in Path("run.vcd").read_text()
    assert subprocess.run(line, capture_output=True).returncode == 0
    Path("mine.py").write_text(MINE.replace("(sample + spec", "(sample - spec"))
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 1
    assert "the RTL of PlusCore differs from its model" in done.stderr


@pytest.mark.slow
def test_verify_tells_two_cores_of_one_name_apart(command):
    Path("bad.py").write_text(MINE.replace("(sample + spec", "(sample - spec"))
    said = command("verify mine.py:wide bad.py:wide --vcd v.vcd", 1)
    assert "pass  wide-folded" in said
    assert "FAIL  wide-2-folded" in said
    assert all("$enddefinitions" in Path(name).read_text() for name in ("v.vcd", "v-2.vcd"))


@pytest.mark.slow
def test_verify_from_python_on_a_core_with_a_flag_for_an_input():
    own = runpy.run_path("mine.py")
    assert tripcore.verify(own["GateCore"](own["Gate"](), channels=3)).failure is None


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_beside_a_board_they_run_on_the_host(command, port):
    line = "run a/one.cfg -c 1 -m mine.py:fourier -m dft -m mimic.py:MimicCore --json --engine"
    got = command(f"{line} board --port {port}")
    assert got["own_methods"] == {"fourier": "float", "MimicCore": "model"}
    assert got["channels"] == command(f"{line} model")["channels"]


@pytest.mark.slow
def test_each_recording_has_its_waveforms(command):
    command("generate phase-to-ground -o a/two.cfg")
    command("run a -c 1 -m mine.py:Plus --vcd waves")
    assert sorted(map(str, Path().rglob("*.vcd"))) == ["waves/one/run.vcd", "waves/two/run.vcd"]


CHAINS = """\
from tripcore.hdl import CordicCore, DftCore, FirCore, OvercurrentCore, SlidingDftCore, chain
from tripcore.model import Cordic, Dft, Fir, Overcurrent, SlidingDft

quarter = chain(FirCore(Fir(taps=(0.0, 0.25))), DftCore(Dft()))
relay = chain(DftCore(Dft()), OvercurrentCore(Overcurrent(pickup=8000)))
polar = chain(SlidingDftCore(SlidingDft(samples_per_cycle=12)), CordicCore(Cordic()))
"""


def test_a_chain_is_a_method_that_follows_the_sampling(command):
    Path("chains.py").write_text(CHAINS)
    command(f"{RUN} -m dft -m chains.py:quarter -n 32 -p sample_bits=18 --csv o.csv")
    got = columns("o.csv")
    assert 4 * got["IA.quarter.amplitude"][40:] == pytest.approx(
        got["IA.dft.amplitude"][40:], abs=2
    )
    assert "quarter" in command("bench methods chains.py:quarter --engine model")
    assert "is a chain" in command("bench latency -m chains.py:quarter", status=2)


def test_a_chain_with_an_angle_is_exported_with_the_equations_of_both_cores(command):
    Path("chains.py").write_text(CHAINS)
    command("export chains.py:polar --frequency 60 -o rtl")
    sheet = Path("rtl/tripcore_polar.md").read_text()
    for text in (
        "720 Hz a channel",
        "real[n] =",
        "x is the first core's real",
        "hypot(x[n], y[n])",
    ):
        assert text in sheet


def test_a_named_core_keeps_its_marks(command):
    Path("mine.py").write_text(MINE + 'marked = PlusCore(Plus(), channels=2, marks="on")\n')
    command("export mine.py:marked -o rtl")
    assert "i_first" in Path("rtl/tripcore_marked.v").read_text()
    (facts,) = command("cores mine.py:marked --json")
    assert facts["inputs"][-1]["name"] == facts["outputs"][-1]["name"] == "first"


def test_verify_does_not_write_over_the_users_file(command):
    assert "cannot overwrite" in command("verify mine.py:PlusCore --junit mine.py", status=2)
    assert Path("mine.py").read_text() == MINE


@pytest.mark.parametrize("line", ["verify quits.py:f", f"{RUN} -m mine.py:quits"])
def test_an_exit_in_a_users_file_is_no_success(command, line):
    Path("quits.py").write_text("raise SystemExit(0)\n")
    Path("mine.py").write_text("def quits(x, n): raise SystemExit(0)\n")
    assert ".py, line 1: SystemExit: 0" in command(line, status=2)
