import sys

import pytest
from tripcore.sim.verification.runner import run_cocotb

TESTS = """\
import cocotb
from tripcore.sim.verification.bench import Bench, Vectors

@cocotb.test()
async def roots(dut):
    from tripcore.hdl import lookup
    await Bench(dut).check(Vectors.of(lookup("sqrt").core(), range(9)))
"""
MORE = """
@cocotb.test()
async def wrong(dut):
    print("the width is", len(dut.o_root))
    assert len(dut.o_root) == 5

@cocotb.test(skip=True)
async def later(dut):
    assert False
"""
STOCK = """\
from cocotb_tools.runner import get_results, get_runner
runner = get_runner("icarus")
runner.build(sources=["s.v"], hdl_toplevel="s")
assert get_results(runner.test(hdl_toplevel="s", test_module="mine")) == (1, 0)
"""


@pytest.mark.slow
def test_run_cocotb_shows_the_line_and_the_output_and_passes_a_skip(
    export, icarus, tmp_path, capsys
):
    export("sqrt", name="s")
    (tmp_path / "mine.py").write_text(TESTS + MORE)
    roots, wrong, later = run_cocotb(tmp_path / "mine.py", tmp_path / "s.v", simulator="icarus")
    assert [(x.failure, x.skipped) for x in (roots, later)] == [(None, False), (None, True)]
    assert "16 == 5" in wrong.failure
    assert wrong.failure.endswith("mine.py, line 12: assert len(dut.o_root) == 5")
    assert "the width is 16" in capsys.readouterr().out


@pytest.mark.slow
def test_an_export_runs_under_the_stock_runner_of_cocotb(export, icarus, run, tmp_path):
    export("sqrt", name="s")
    (tmp_path / "mine.py").write_text(TESTS)
    (tmp_path / "stock.py").write_text(STOCK)
    status, log = run(sys.executable, "stock.py")
    assert status == 0, log


def test_the_bench_writes_a_waveform_only_if_asked(export, icarus, tmp_path):
    export("sqrt", name="s")
    assert icarus("s", "+samples=5")[0] == 0
    assert not list(tmp_path.glob("*.vcd"))
    assert icarus("s", "+samples=5", "+vcd=my waves.vcd")[0] == 0
    head, body = (tmp_path / "my waves.vcd").read_text().split("$enddefinitions")
    assert " o_root " in head
    assert body.count("\n#") > 20
