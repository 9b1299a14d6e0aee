# amaranth: UnusedElaboratable=no
from dataclasses import dataclass

import pytest
from tripcore.boards.building.netlist import area, check_dsps
from tripcore.boards.building.synthesis import core_for, measure
from tripcore.boards.building.toolchain import (
    DoesNotFit,
    ToolchainError,
    place_and_route,
    synthesise,
)
from tripcore.constraints.devices import DEVICES
from tripcore.hdl.catalogue import lookup
from tripcore.hdl.core import Core
from tripcore.hdl.flow import delay
from tripcore.hdl.verilog import emit
from tripcore.model.spec import Field, SampleSpec

UP5K, ECP5 = DEVICES["up5k"], DEVICES["ecp5-25k"]

# Between them these hold every arithmetic core. `tripcore synth` builds any other.
ROUTED = ["dft", "cosine", "rate-of-rise", "fir"]


def test_each_device_has_its_own_form():
    small, large = (core_for(lookup("dft"), device) for device in (UP5K, ECP5))
    assert small.clocks_per_sample > 1 == large.clocks_per_sample
    assert (small.multiplier_bits, large.multiplier_bits) == (16, 18)
    assert (small.channels, core_for(lookup("fir"), UP5K).channels) == (8, 1)
    assert (small.voting, large.voting) == ("off", "on")
    told = core_for(lookup("dft"), UP5K, channels="2", clocks_per_sample="1")
    assert (told.channels, told.clocks_per_sample, told.multiplier_bits) == (2, 1, 16)


@pytest.mark.slow
@pytest.mark.parametrize("device", [UP5K, ECP5], ids=lambda device: device.name)
@pytest.mark.parametrize("name", ROUTED)
def test_a_core_routes_with_its_dsps_timed(name, device):
    result = measure(core_for(lookup(name), device), device)
    assert result.area.luts > 50
    path_ns = sum(step.delay_ns for step in result.timing.critical_path)
    assert 1000 / path_ns == pytest.approx(result.timing.fmax_mhz, rel=0.02)
    assert result.timing.fmax_mhz > device.target_mhz / 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["prime-split", "rate-of-rise"], ids=["even", "negative"])
def test_a_dsp_with_a_constant_of_its_own_can_be_timed(name, tmp_path):
    core = core_for(lookup(name), UP5K, clocks_per_sample=1)
    (tmp_path / "core.v").write_text(emit(core, "core"))
    module = synthesise(["core.v"], "core", UP5K, tmp_path)["core"]
    assert area(module).dsps
    check_dsps(module)


@dataclass(frozen=True, kw_only=True)
class Earlier(SampleSpec):
    results = {"earlier": Field(16)}  # noqa: RUF012
    compute = ideal = None


class VotedCore(Core):
    def datapath(flow, spec, sample):
        with flow.voted():
            return {"earlier": delay(flow, sample, 1)}


@pytest.mark.slow
@pytest.mark.parametrize("device", [UP5K, ECP5], ids=lambda device: device.name)
@pytest.mark.parametrize("channels", [2, 4])
def test_synthesis_keeps_the_three_copies_of_voted_state(device, channels, tmp_path):
    core = VotedCore(Earlier(), channels=channels, target=device.family)
    (tmp_path / "core.v").write_text(emit(core, "core"))
    used = area(synthesise(["core.v"], "core", device, tmp_path)["core"])
    if channels == 2:
        assert used.flip_flops >= 3 * 16 * channels
    else:
        assert 16 * used.rams + 4 * used.lut_rams == 3 * 16


def multipliers(folder, body):
    (folder / "top.v").write_text(
        f"""module top(input clk, input d, output reg q);
            reg [159:0] x; always @(posedge clk) x <= {{x, d}}; {body} endmodule"""
    )
    return synthesise(["top.v"], "top", UP5K, folder)["top"]


@pytest.mark.slow
def test_an_unregistered_dsp_is_refused_by_both_checks(tmp_path):
    body = """wire [31:0] p = (x[15:0] ^ x[31:16]) * (x[47:32] ^ x[63:48]);
              always @(posedge clk) q <= ^p;"""
    with pytest.raises(ToolchainError, match="no register on A, B, O"):
        check_dsps(multipliers(tmp_path, body))
    with pytest.raises(ToolchainError, match="has no clock"):
        place_and_route(UP5K, tmp_path)


@pytest.mark.slow
def test_too_many_dsps_do_not_fit(tmp_path):
    products = " ^ ".join(f"x[{k} +: 16] * x[{k + 80} +: 16]" for k in range(9))
    multipliers(tmp_path, f"wire [31:0] p = {products}; always @(posedge clk) q <= ^p;")
    with pytest.raises(DoesNotFit, match="9 DSP blocks where there are 8"):
        place_and_route(UP5K, tmp_path)
