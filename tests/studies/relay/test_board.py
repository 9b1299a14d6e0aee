"""`--engine board`, against the compiled gateware on a pseudo-terminal."""

import json
import sys

import pytest
from tripcore.cli.main import main


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_a_board_gives_what_the_model_does(port, write_settings, tmp_path, capsys):
    record, board = str(tmp_path / "fault.cfg"), ["--engine", "board", "--port", port]
    timing = ["-p", "onset=0.05", "-p", "duration=0.08"]
    assert main(["generate", "phase-to-ground", *timing, "-o", record]) == 0
    settings = ["--settings", str(write_settings(x='kind = "overcurrent"; pickup = 1200'))]

    def summary(*options):
        capsys.readouterr()
        assert main(["run", record, *options, "--json"]) == 0
        return json.loads(capsys.readouterr().out) | {"engine": None}

    for options in (["-c", "IA"], [*settings, "--frequency", "50.01"], settings):
        got, expected = summary(*board, *options), summary("--engine", "model", *options)
        assert bool(got.pop("board_clocks")) == ("trips" in got)
        if "--frequency" in options:  # The board's differentiator is built for 50 Hz.
            for channel in expected["channels"]:
                del channel["methods"]["rate-of-rise"]
        assert got == expected
    assert [trip["phase"] for trip in got["trips"]] == ["A"]

    for lacking in (["-m", "cosine"], ["-n", "32"], ["--frequency", "60", "-c", "IA"]):
        assert main(["run", record, *board, *lacking]) == 2
        assert "tripcore build --board icebreaker" in capsys.readouterr().err
