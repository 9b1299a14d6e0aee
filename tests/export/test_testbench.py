"""The exported test bench passes on the exported Verilog, and fails when anything is wrong."""

import re

import pytest
from tripcore.hdl.catalogue import CATALOGUE

TAPS = (0.5, -0.25, 0.125)


def edit(path, old, new):
    text, count = re.subn(old, new, path.read_text(), count=1)
    assert count
    path.write_text(text)


def test_exports_share_a_project_and_pass_lint_and_their_benches(export, icarus, verilator):
    export("fir", name="a", taps=TAPS)
    export("fir", name="b", taps=TAPS[:2], channels=3, folded=True, axi=True)
    export("overcurrent", name="c", samples_per_cycle=12, axi=True)
    for name in "abc":
        others = [f"{other}.v" for other in "abc" if other != name]
        assert icarus(name, beside=others) == (0, f"PASS: {name}\n")
        status, log = verilator("--lint-only", "-Wall", f"{name}.v")
        assert status == 0, log


def test_each_planted_fault_fails_the_bench(export, icarus, tmp_path):
    export("fir", name="f", taps=TAPS, channels=3, axi=True)
    faults = [
        ("f.v", r"\.i_sample\(s_axis_tdata\[15:0\]", r"\g<0> | 16'd4", "value is wrong"),
        ("f.v", r"\.i_sample\(s_axis_tdata\[15:0\]", ".i_sample(16'bx", "value is x"),
        ("f.v", "= o_valid && aresetn", "= 1'bx", "an output is X"),
        ("f.v", "= o_valid && aresetn", "= 0", "hung"),
        ("f.v", "= o_valid && aresetn", "= 1", "no input"),
        ("f.v", r"\.o_ready\(m_axis_tready", ".o_ready(1'b1", "with stalls"),
        ("f.v", "channel == 2'd2", "channel == 2'd1", "tlast is wrong"),
        ("f_tb.v", r"LATENCY = \d+", r"\g<0> + 1", "latency"),
        ("f_tb.v", "CLOCKS_PER_SAMPLE = 1", "CLOCKS_PER_SAMPLE = 2", "rate is not"),
        ("f_outputs.hex", r"01(_\w+\n)\Z", r"00\1", "channel 2, at full rate: settled is wrong"),
        ("f_inputs.hex", r"\w+\n\Z", "", "missing or short"),
    ]
    for file, old, new, words in faults:
        good = (tmp_path / file).read_text()
        edit(tmp_path / file, old, new)
        status, log = icarus("f")
        assert status and words in log and "PASS" not in log, (new, log)
        (tmp_path / file).write_text(good)


@pytest.mark.slow
@pytest.mark.parametrize("core", CATALOGUE)
def test_every_core_passes_lint_and_its_bench_on_icarus(core, export, icarus, verilator):
    # Every other core is AXI. Each runs until it has been settled for a while.
    small = {"samples_per_cycle": 12} if "samples_per_cycle" in CATALOGUE[core].parameters else {}
    axi = list(CATALOGUE).index(core) % 2 == 1
    product = export(core, folded=True, axi=axi, **small)
    status, log = verilator("--lint-only", "-Wall", f"{product.name}.v")
    assert status == 0, log
    samples = product.core.spec.warmup + 24
    assert icarus(product.name, f"+samples={samples}") == (0, f"PASS: {product.name}\n")


@pytest.mark.slow
def test_the_bench_passes_and_fails_on_verilator(export, verilator, run, tmp_path):
    export("dft", name="top", samples_per_cycle=12, channels=3, axi=True)
    export("overcurrent", name="timer", folded=True)
    fast = ["-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0"]
    for name in ("top", "timer"):
        status, log = verilator("--binary", *fast, f"{name}_tb.v", f"{name}.v")
        assert status == 0, log
        # Verilator has no X, so whatever is not initialised starts at random.
        command = [f"obj_dir/V{name}_tb", "+verilator+rand+reset+2", "+verilator+seed+1"]
        status, log = run(*command)
        assert status == 0 and f"PASS: {name}" in log, log
    edit(tmp_path / "timer_outputs.hex", "\n00_00\n", "\n01_00\n")
    status, log = run(*command)
    assert status and "trip is wrong" in log and "PASS" not in log, log
    (tmp_path / "timer_outputs.hex").unlink()
    status, log = run(*command)
    assert status and "missing or short" in log, log


@pytest.mark.parametrize("axi", [False, True])
def test_marks_reach_the_exported_ports(export, icarus, verilator, tmp_path, axi):
    export("fir", name="f", taps=TAPS, channels=3, marks="on", axi=axi)
    assert icarus("f") == (0, "PASS: f\n")
    assert verilator("--lint-only", "-Wall", "f.v")[0] == 0
    assert "High with channel 0" in (tmp_path / "f.md").read_text()
    edit(tmp_path / "f.v", r"\.i_first\([^)]*", ".i_first(1'b1")
    assert icarus("f")[0]
