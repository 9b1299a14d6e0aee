"""The bench serves in a user's own cocotb test, under cocotb's own runner."""

import shutil

import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from tripcore.hdl.catalogue import lookup
from tripcore.hdl.verilog import emit

USER_TEST = """
import cocotb
from tripcore.hdl.catalogue import lookup
from tripcore.sim.verification.bench import Bench, Vectors

@cocotb.test()
async def ramp(dut):
    vectors = Vectors.of(lookup("fir").core(), range(100))
    await Bench(dut).check(vectors, idling=True, back_pressure=True)
"""


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
def test_a_users_own_test(tmp_path, monkeypatch):
    (tmp_path / "fir.v").write_text(emit(lookup("fir").core(), "fir"))
    (tmp_path / "own_test.py").write_text(USER_TEST)
    monkeypatch.syspath_prepend(tmp_path)
    runner = get_runner("icarus")
    runner.build(
        sources=[tmp_path / "fir.v"],
        hdl_toplevel="fir",
        build_dir=tmp_path,
        build_args=["-g2005"],
        timescale=("1ns", "1ns"),
    )
    assert get_results(runner.test(test_module="own_test", hdl_toplevel="fir")) == (1, 0)
