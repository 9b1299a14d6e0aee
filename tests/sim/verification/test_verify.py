"""The bench must fail a core with a planted fault, in the scenario meant to find it."""

import re
import shutil
from xml.etree import ElementTree

import pytest
from tripcore.hdl.catalogue import lookup
from tripcore.hdl.verilog import emit
from tripcore.sim.tools import ToolError
from tripcore.sim.verification import simulators
from tripcore.sim.verification.verify import junit, verify

ICARUS = bool(shutil.which("iverilog"))
# Icarus has nothing to compile, so it is the quicker for a design this small.
QUICKEST = "icarus" if ICARUS else None
needs_icarus = pytest.mark.skipif(not ICARUS, reason="Icarus Verilog is not installed")


def small_core():
    return lookup("fir").core(taps="0.5,-0.25,0.125", channels=2, clocks_per_sample=3)


def planted(core, logic="", **wires):
    """The core's Verilog behind a shell in which `wires` replace the straight connections."""
    name, field = next(iter(core.spec.results.items()))
    w = {"rst": "rst", "take": "i_valid", "ready": "o_ready", "valid": "v", "result": "r"} | wires
    return f"""
        module dut(input clk, rst, i_valid, o_ready, input [15:0] i_sample,
                   output i_ready, o_valid, o_settled, output [{field.bits - 1}:0] o_{name});
            wire v;
            wire [{field.bits - 1}:0] r;
            {logic}
            good good(.clk(clk), .rst({w["rst"]}), .i_valid({w["take"]}), .i_ready(i_ready),
                      .i_sample(i_sample), .o_valid(v), .o_ready({w["ready"]}),
                      .o_{name}(r), .o_settled(o_settled));
            assign o_valid = {w["valid"]};
            assign o_{name} = {w["result"]};
        endmodule
        {emit(core, "good")}"""


COUNT = "reg [15:0] n = 0; always @(posedge clk) n <= rst ? 0 : n + (v & o_ready);"
FAULTS = {
    "wrong only at full scale": (
        {
            "logic": "reg hit = 0; always @(posedge clk) "
            "hit <= !rst && (hit || i_valid && i_sample == 16'h8000);",
            "result": "r ^ hit",
        },
        "full_scale: .*the model gives",
    ),
    "ignores valid": ({"take": "1'b1"}, "random_input: a result is left over"),
    "ignores ready": ({"ready": "1'b1"}, "back_pressure: .*changed in a stall"),
    "flickers in a long stall": (
        {
            "logic": "reg [7:0] n = 0; always @(posedge clk) n <= v && !o_ready ? n + 1 : 0;",
            "result": "r ^ (n == 4 && !o_ready)",
        },
        "(back_pressure|reset_in_mid_stream): .*changed in a stall",
    ),
    "valid waits for ready": ({"valid": "v & o_ready"}, "back_pressure: .*hung"),
    "reads the payload while idle": (
        {
            "logic": "reg gap = 0, bad = 0; always @(posedge clk) begin "
            "gap <= !rst && !i_valid; bad <= !rst && (bad || gap && i_valid); end",
            "result": "r ^ bad",
        },
        "idling: .*the model gives",
    ),
    "misses a reset while busy": ({"rst": "rst & !i_valid"}, "reset_in_mid_stream: "),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_found(fault):
    wires, expected = FAULTS[fault]
    core = small_core()
    verdict = verify(core, simulator=QUICKEST, verilog=planted(core, **wires))
    assert re.match(expected, verdict.failure or "passed")


@pytest.mark.parametrize("simulator", [None, pytest.param("icarus", marks=needs_icarus)])
def test_one_wrong_bit_is_named_with_a_waveform_and_in_junit(simulator, tmp_path):
    core = small_core()
    verdict = verify(
        core,
        simulator=simulator,
        verilog=planted(core, COUNT, result="r ^ (n == 41)"),
        waveform=tmp_path / "new folder" / "fir.vcd",
    )
    assert verdict.failure.startswith("random_input: sample 20, channel 1: ")
    waves = verdict.waveform.read_text()
    assert "i_sample" in waves
    assert "$enddefinitions" in waves
    report = ElementTree.fromstring(junit({"<fir>": verdict}))
    assert (report.get("tests"), report.get("failures")) == ("6", "6")
    assert "sample 20, channel 1" in report.find(".//failure").get("message")


@pytest.mark.parametrize(
    ("claim", "cause"), [("latency", "the latency is"), ("clocks_per_sample", "clocks after")]
)
def test_a_misstated_timing_is_found(claim, cause, monkeypatch):
    core = small_core()
    verilog = planted(core)
    monkeypatch.setattr(core, "_latency" if claim == "latency" else claim, getattr(core, claim) + 1)
    assert cause in verify(core, simulator=QUICKEST, verilog=verilog).failure


@pytest.mark.parametrize("simulator", [None, pytest.param("icarus", marks=needs_icarus)])
def test_an_uninitialised_register_is_found(simulator):
    core = small_core()
    logic = "reg [15:0] unset; always @(posedge clk) if (o_ready) unset <= ~unset;"
    verilog = planted(core, logic, result="r ^ (unset[15:1] ^ unset[14:0])")
    assert "sample 0, channel 0" in verify(core, simulator=simulator, verilog=verilog).failure


def test_a_missing_simulator_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ToolError, match="install Icarus"):
        simulators.choose("icarus")
