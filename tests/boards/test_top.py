from pathlib import Path

import pytest
from amaranth.back import verilog
from amaranth.hdl._ir import PortDirection
from amaranth.lib.wiring import In
from tripcore.boards.gateware.top import RelayTop
from tripcore.sim.verification import simulators
from tripcore.sim.verification.runner import run_built


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_the_top_level_pin_to_pin(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    import pins

    clock_hz = 10**9 // pins.CLOCK_NS
    top = RelayTop(
        pins.DESIGN, clock_hz=clock_hz, baud=clock_hz // pins.DIVISOR, skip_idle_clocks=True
    )
    ports = {}
    for name, member in top.signature.members.items():
        side, way = ("i", PortDirection.Input) if member.flow == In else ("o", PortDirection.Output)
        ports[f"{side}_{name}"] = (getattr(top, name), way)
    text = verilog.convert(top, name=simulators.TOP, ports=ports, emit_src=False)
    (tmp_path / simulators.SOURCE).write_text(text)
    command = simulators.build(simulators.choose("verilator"), tmp_path, clocks=10**6)
    checks = run_built(command, tmp_path, "pins")
    assert [check.failure for check in checks] == [None, None]
