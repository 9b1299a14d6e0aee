import json

import pytest
from tripcore.cli.main import main


def test_replay_times_both_engines_and_checks_them(capsys):
    assert main(["bench", "replay", "fir", "-p", "taps=0.5,-0.25", "--json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert row["equal"] is True
    compiled, slow = row["compiled_samples_per_second"], row["interpreted_samples_per_second"]
    assert row["ratio"] == pytest.approx(compiled / slow)


def test_replay_needs_a_compiler(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("CXX", str(tmp_path / "absent"))
    assert main(["bench", "replay", "fir"]) == 2
    assert "needs a C++ compiler" in capsys.readouterr().err
