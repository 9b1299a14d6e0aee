"""The commands with a board of one's own, in a folder of one's own."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from tripcore.boards.design import Design
from tripcore.boards.gateware.platform import sources
from tripcore.boards.gateware.top import RelayTop
from tripcore.boards.user_board import load_board
from tripcore.cli.main import main
from tripcore.waveforms.formats import read

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
EXAMPLES = Path(__file__).parents[3] / "examples"
FEEDER = str(EXAMPLES / "feeder.toml")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES / "boards", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("platform='icestick.ICEStickPlatform'", "the iCE40HX1K has no multipliers"),
        ("platform='arty_a7.ArtyA7_35Platform'", "xc7a35ti is not supported"),
        ("platform='upduino.Missing'", "amaranth_boards has no platform 'upduino.Missing'"),
        ("oscillator=None", "SB_HFOSC may be 10% off"),
        ("oscillator='clk'", "set `oscillator` to clk12"),
        ("clock_hz=24_100_000", "cannot make exactly 24.1 MHz"),
        ("clock_hz=24e6", "clock_hz must be a whole number"),
        ("baud=250_000", "baud must be a rate that the host tries"),
        ("uart=None", "give the board its `uart` pins"),
        ("uart={'rx': '15'}", "uart lacks tx"),
        ("button=0", "the platform has no button 0"),
        ("leds={'trip': 'rgb_led_0.x'}", "rgb_led_0.x is not an output"),
        ("leds={'trip': 'rgb_led.r', 'healthy': 'rgb_led_0.r'}", "is used twice"),
        ("headers=BOARD.headers | {'trip_x': '2'}", "headers has 'trip_x'"),
        ("headers=BOARD.headers | {'trip_a': 2}", "headers must be pins, as strings"),
        ("headers=BOARD.headers | {'trip_a': '2 3'}", "trip_a takes 1 of the pins"),
        ("headers=BOARD.headers | {'trip_a': 'j_0:4'}", "no connector pin j_0:4, for trip_a"),
        ("headers=BOARD.headers | {'trip_a': '14'}", "uses physical pin 14"),
        ("headers=dict(list(BOARD.headers.items())[1:])", "headers lacks adc_convst"),
        ("held_high='16'", "held_high must be a tuple"),
        ("name='../up'", "name must be at most 32 letters"),
        ("name='icebreaker'", "the name of one of tripcore's boards"),
        ("colour='red'", "upduino.py, line"),
    ],
)
def test_a_mistake_gets_one_line_before_any_work(change, cause, capsys):
    with Path("upduino.py").open("a") as file:
        file.write(f"import dataclasses\nBAD = dataclasses.replace(BOARD, {change})\n")
    assert main(["build", "--board", "upduino.py:BAD"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and "upduino.py" in line
    assert not Path("build").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("build --board upduino.py:ADC", "upduino.py:ADC is not a"),
        ("build --board FILE.py:NAME", "write your board's file"),
        ("build --board upduino.py:BOARD -p zone_elements=1 -n 80", "but one comes every"),
        ("emulate --board colorlight.py:BOARD --input a.cfg --settings F", "has no pins for one"),
    ],
)
def test_what_a_board_cannot_do_is_refused(words, cause, capsys):
    assert main([FEEDER if word == "F" else word for word in words.split()]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(x.stem for x in EXAMPLES.glob("boards/*.py")))
def test_an_example_elaborates_with_a_relay(name):
    board = load_board(f"{name}.py:BOARD")
    room = {"overcurrent_elements": 1, "rise_elements": 0, "zone_elements": 0}
    made = sources(board, RelayTop(Design.of(board, clocks_per_sample=20, **room)))
    assert "module top(" in made.verilog and "top.relay.recorder" in made.verilog


@pytest.mark.slow
def test_the_upduino_is_routed_with_its_recorder():
    room = ["-p", "overcurrent_elements=1", "-p", "rise_elements=0"]
    assert main(["build", "--board", "upduino.py:BOARD", *room, "--keep", "work"]) == 0
    report = json.loads(Path("build/upduino-v3/upduino-v3-report.json").read_text())
    assert report["fmax_mhz"] >= 24
    assert report["command"].startswith("tripcore build --board upduino.py:BOARD ")
    assert Path("build/upduino-v3/upduino-v3.bin").stat().st_size > 100_000
    cells = json.loads(Path("work/report.json").read_text())["utilization"]
    assert cells["ICESTORM_SPRAM"]["used"] == 2  # for the samples, and for the states


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_host_that_lacks_the_file_talks_to_the_board(capsys):
    assert main(["generate", "phase-to-ground", "-o", "fault.cfg"]) == 0
    words = ["emulate", "--board", "upduino.py:BOARD", "--settings", FEEDER]
    command = [sys.executable, "-m", "tripcore.cli.main", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            port = ["--port", emulator.stdout.readline().strip()]
            Path("upduino.py").unlink()
            assert main(["selftest", *port]) == 0
            assert main(["configure", *port, "--settings", FEEDER]) == 0
            assert main(["run", "fault.cfg", "--settings", FEEDER, "--engine", "board", *port]) == 0
            assert main(["run", "fault.cfg", "-m", "cosine", "--engine", "board", *port]) == 2
            assert "--board FILE.py:NAME -m cosine" in capsys.readouterr().err
            emulator.send_signal(signal.SIGUSR1)
            assert main(["fetch", *port, "--wait", "-o", "event.cfg"]) == 0
            assert main(["monitor", *port]) == 0
        finally:
            emulator.terminate()
    currents = [abs(channel.values).max() for channel in read("event.cfg").channels[:3]]
    assert currents[0] > 4 * max(currents[1:]) > 0  # The test fault is on A.
