from pathlib import Path

import pytest
from amaranth.back import verilog
from amaranth.hdl._ir import PortDirection
from amaranth.lib.wiring import In
from tripcore.boards.top import RelayTop
from tripcore.sim.verification import simulators
from tripcore.sim.verification.verify import run_cocotb


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_the_top_level_pin_to_pin(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    import pins

    clock_hz = 10**9 // pins.CLOCK_NS
    top = RelayTop(pins.DESIGN, clock_hz=clock_hz, baud=clock_hz // pins.DIVISOR, hurried=True)
    ports = {}
    for name, member in top.signature.members.items():
        side, way = ("i", PortDirection.Input) if member.flow == In else ("o", PortDirection.Output)
        ports[f"{side}_{name}"] = (getattr(top, name), way)
    text = verilog.convert(top, name=simulators.TOP, ports=ports, emit_src=False)
    (tmp_path / simulators.SOURCE).write_text(text)
    command = simulators.build(simulators.choose("verilator"), tmp_path)
    checks = run_cocotb(["env", "COCOTB_TEST_MODULES=pins", *command], tmp_path)
    assert [check.failure for check in checks] == [None, None]
