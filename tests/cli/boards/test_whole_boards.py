"""Boards that take long to compile: those of the examples, and those of earlier releases."""

import io
import json
import os
import subprocess
import sys
import tarfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from tripcore import read, replay_relay
from tripcore.cli.main import main
from tripcore.waveforms.synthetic import Fault, generate

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal"),
]

ROOT = Path(__file__).parents[3]
FEEDER = str(ROOT / "examples/feeder.toml")
FAULT = generate(
    Fault(type="ag", onset=0.2, clearing=0.1, cleared_by="elsewhere", duration=0.8)
).recording


@contextmanager
def emulator(*words, release=None):
    """Its port. `release` is the folder from which Python imports an earlier release."""
    command = [sys.executable, *["-S"] * bool(release), "-m", "tripcore.cli.main", "emulate"]
    paths = {"PYTHONPATH": os.pathsep.join([str(release), *sys.path])} if release else {}
    options = {"env": os.environ | paths, "cwd": release, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, *map(str, words)], **options) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.kill()


def release(commit, folder):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("the project's history is not here")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "tripcore", filter="data")
    (folder / "tripcore/__init__.py").touch()
    return folder


@pytest.mark.parametrize(
    ("board", "settings", "element"),
    [("icebreaker", "feeder", "50P"), ("ulx3s-25f", "line", "21-1")],
)
def test_a_recording_goes_through_the_emulated_converter(tmp_path, board, settings, element):
    fault, event = str(tmp_path / "fault.cfg"), str(tmp_path / "event.cfg")
    common = ["--settings", str(ROOT / f"examples/{settings}.toml"), "-n", "24"]
    assert main(["generate", "phase-to-ground", "-p", "onset=0.15", "-o", fault]) == 0
    with emulator("--board", board, *common, "--input", fault) as port:
        assert main(["fetch", "--port", port, "--wait", "-o", event]) == 0
    first = replay_relay(
        fault, common[1], engine="model", parameters={"samples_per_cycle": 24}
    ).trips[0]
    assert (first.element, first.time) == (
        element,
        pytest.approx(read(event).status[element][1][0]),
    )


def test_voltage_and_frequency_elements_on_a_board(tmp_path, capsys):
    settings, fall, event = (
        ROOT / "examples/substation.toml",
        tmp_path / "f.cfg",
        tmp_path / "e.cfg",
    )
    changes = ["type=none", "onset=0.3", "frequency_change=-2", "change_time=0.3", "duration=1.5"]
    assert main(["generate", "three-phase", *(f"-p{x}" for x in changes), "-o", str(fall)]) == 0
    expected = replay_relay(fall, settings, engine="model").trips
    assert [(x.element, x.phase) for x in expected] == [("81U", "ABC")]
    words = "--board", "ulx3s-85f", "--settings", settings
    with emulator(*words, "--input", fall) as port:
        assert main(["fetch", "--port", port, "--wait", "-o", str(event)]) == 0
        capsys.readouterr()
        assert main(["monitor", "--port", port, "--json"]) == 0
        assert "frequency" in json.loads(capsys.readouterr().out)
    record = read(event)
    trip, pickup = (record.status[name][1][0] for name in ("81U", "81U pickup"))
    assert trip - pickup == pytest.approx(0.1, abs=0.001)
    assert [record.status[f"trip {pin}"][1][0] for pin in "ABC"] == [trip] * 3

    sag = Fault(type="ag", position=0.1, onset=0.5, frequency_offset=-2, duration=1.2)
    with emulator(*words) as port:
        board, model = (
            replay_relay(generate(sag).recording, settings, engine=engine, port=to)
            for engine, to in (("board", port), ("model", None))
        )
        assert main(["selftest", "--port", port]) == 0
    assert (board.trips, board.alarms) == (model.trips, model.alarms)
    assert {x.element for x in (*board.trips, *board.alarms)} == {"51P", "27", "59N", "81U"}
    assert board.elements["81U"]["ABC"][-1] == 0


@pytest.mark.parametrize(
    ("board", "settings", "unchecked"),
    [("icebreaker", "overcurrent", []), ("ulx3s-25f", "distance", ["distance"])],
)
def test_a_board_with_protocol_1_replays_and_says_that_the_rest_needs_a_bitstream(
    tmp_path, capsys, board, settings, unchecked
):
    with emulator("--board", board, release=release("e66444c", tmp_path)) as port:
        path = ROOT / f"examples/{settings}.toml"
        with pytest.warns(UserWarning, match="link protocol 1"):
            replay = replay_relay(FAULT, path, engine="board", port=port)
        assert (bool(replay.trips), replay.unchecked) == (True, unchecked)
        for words in (
            "monitor",
            "selftest",
            f"fetch -o {tmp_path}/a.cfg",
            f"configure --settings {FEEDER}",
        ):
            assert main([*words.split(), "--port", port]) == 2
            assert "needs a new bitstream" in capsys.readouterr().err


def test_a_board_with_protocol_2_does_all_that_it_did(tmp_path, capsys):
    old, fault, event = release("748ee45", tmp_path), tmp_path / "f.cfg", tmp_path / "e.cfg"
    words = "--board", "icebreaker", "--settings", FEEDER
    with emulator(*words, release=old) as port:
        replay = replay_relay(FAULT, FEEDER, engine="board", port=port)
        assert replay.trips == replay_relay(FAULT, FEEDER, engine="model").trips
        assert not replay.unchecked
        for command in ("selftest", f"configure --settings {FEEDER}", "configure"):
            assert main([*command.split(), "--port", port]) == 0
        assert 'name = "50N"' in capsys.readouterr().out
        alarm = tmp_path / "alarm.toml"
        alarm.write_text(Path(FEEDER).read_text() + 'action = "alarm"\n')
        assert main(["configure", "--settings", str(alarm), "--port", port]) == 2
        assert "lacks room for alarms" in capsys.readouterr().err
    assert main(["generate", "phase-to-ground", "-p", "onset=0.15", "-o", str(fault)]) == 0
    with emulator(*words, "--input", fault, release=old) as port:
        assert main(["fetch", "--port", port, "--wait", "-o", str(event)]) == 0
        assert main(["monitor", "--port", port, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["elements"][0] == {"name": "50P", "tripped": ["A"]}
    assert read(event).status.keys() == {"trip A", "trip N", "50P", "50N"}
