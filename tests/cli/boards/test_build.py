# amaranth: UnusedElaboratable=no
import dataclasses
import json
from pathlib import Path

import pytest
from tripcore.boards.building import build as building
from tripcore.boards.building import toolchain
from tripcore.boards.building.flash import bitstream_name
from tripcore.boards.building.netlist import Area
from tripcore.cli.main import main
from tripcore.constraints.boards import BOARDS

LINE = str(Path(__file__).parents[3] / "examples/line.toml")


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Build over an earlier bitstream, with tools that report the given figures."""

    def build(*fmax_mhz, luts=4000, error=None):
        reached, used = iter(fmax_mhz), {"luts": luts, "dsps": 4, "rams": 20}

        def synthesise(board, relay, folder):
            if error:
                raise error
            (folder / "pins.pcf").write_text("set_io tx 9\n")
            return Area(luts=3000, flip_flops=2000, dsps=4, rams=20, lut_rams=0)

        def place_and_route(device, folder, *, seed, options):
            assert device.target_mhz == 24
            (folder / "routed").write_text(f"seed {seed}")
            return toolchain.Timing(next(reached), ())

        monkeypatch.setattr(building, "synthesise", synthesise)
        monkeypatch.setattr(toolchain, "place_and_route", place_and_route)
        monkeypatch.setattr(toolchain, "utilisation", lambda _: used)
        monkeypatch.setattr(toolchain, "pack", lambda _, folder: (folder / "routed").read_bytes())
        bitstream = tmp_path / "icebreaker.bin"
        bitstream.write_text("earlier")
        status = main(["build", "--board", "icebreaker", "-o", str(tmp_path)])
        report = json.loads((tmp_path / "icebreaker-report.json").read_text())
        return status, report, bitstream.read_text() if bitstream.exists() else None

    return build


def test_the_first_seed_that_meets_timing_is_packed(build):
    status, report, bitstream = build(23.0, 22.0, 24.5, 30.0)
    assert (status, bitstream) == (0, "seed 3")
    assert (report["passed"], report["seed"], report["fmax_mhz"]) == (True, 3, 24.5)


@pytest.mark.parametrize(
    ("fmax_mhz", "others", "cause"),
    [
        ((22, 23.99, 23, 21), {}, "reaches 23.99 MHz, and the clock is 24 MHz"),
        ((12,), {}, "reaches 12.00 MHz"),
        ((30,), {"luts": 5281}, "5281 logic cells where the budget is 5280"),
        (
            (),
            {"error": toolchain.ToolchainError("nextpnr cannot time 1 of the DSP")},
            "cannot time",
        ),
    ],
)
def test_a_failure_leaves_its_cause_and_no_bitstream(build, capsys, fmax_mhz, others, cause):
    status, report, bitstream = build(*fmax_mhz, **others)
    assert (status, report["passed"], bitstream) == (1, False, None)
    assert cause in report["failure"] and cause in capsys.readouterr().err


def test_the_report_gives_each_elements_latency_and_cost(build, tmp_path):
    first = build(30)[1]["slots"][0]
    assert (first["slot"], first["form"], first["latency_clocks"]) == ("overcurrent0", "folded", 72)
    assert first["latency_us"] == 3 and first["luts"] > 0
    assert "overcurrent0" in (tmp_path / "icebreaker-report.txt").read_text()


def test_what_is_far_too_large_is_refused_without_synthesis(tmp_path, monkeypatch, capsys):
    monkeypatch.delattr(building, "synthesise")
    words = ["-m", "restored", "-p", "overcurrent_elements=1", "-p", "zone_elements=0"]
    assert main(["build", "--board", "icebreaker", *words, "-o", str(tmp_path)]) == 1
    assert "go to the method restored (" in capsys.readouterr().err


def test_an_ecp5_is_too_full_to_place_above_85_percent():
    building.check_room(BOARDS["ulx3s-25f"], 20_600)
    building.check_room(BOARDS["ulx3s-12f"], 12_000)
    with pytest.raises(toolchain.DoesNotFit, match="20700 LUTs, and at most 20645"):
        building.check_room(BOARDS["ulx3s-25f"], 20_700)


def test_bad_input_is_refused_before_anything_is_lost(tmp_path, capsys):
    earlier = tmp_path / "icebreaker.bin"
    earlier.write_text("earlier")
    words = ["build", "--board", "icebreaker", "-o"]
    assert main([*words, str(tmp_path), "-p", "colour=red"]) == 2
    assert main([*words, str(earlier)]) == 2
    assert "Not a directory" in capsys.readouterr().err
    assert earlier.read_text() == "earlier"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words", "share"),
    [
        ("icebreaker", [], 1),
        ("icebreaker", ["--settings", LINE, "-n", "24"], 1),
        ("ulx3s-25f", ["--settings", LINE.replace("line.toml", "full_line.toml")], 0.75),
    ],
    ids=["icebreaker", "icebreaker-line", "ulx3s-25f-line"],
)
def test_a_build_meets_its_clock_and_budget(tmp_path, name, words, share):
    board, folder = BOARDS[name], tmp_path / "a folder"
    assert main(["build", "--board", name, *words, "-o", str(folder)]) == 0
    report = json.loads((folder / f"{name}-report.json").read_text())
    assert report["fmax_mhz"] >= board.clock_hz / 1e6
    assert all(0 < report[k] <= most for k, most in dataclasses.asdict(board.budget).items())
    estimate = sum(x["luts"] for x in report["slots"]) + sum(report["shared_luts"].values())
    assert estimate * 0.85 <= report["luts"] <= min(estimate * 1.15, share * board.budget.luts)
    assert (folder / bitstream_name(board)).stat().st_size > 100_000
    (pins,) = folder.glob("*.[pl][cp]f")
    assert "trip_a" in pins.read_text()
