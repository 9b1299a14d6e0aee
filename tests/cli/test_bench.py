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


@pytest.mark.slow
def test_speed_times_each_method_the_rtl_and_the_command(capsys):
    assert main(["bench", "speed", "--seconds", "0.25", "--json"]) == 0
    rows = {row["name"]: row for row in json.loads(capsys.readouterr().out)}
    assert rows.pop("tripcore --help")["times_real_time"] is None
    assert {"model: dft", "model: tracking", "rtl: dft", "tripcore run"} < set(rows)
    for row in rows.values():
        assert row["times_real_time"] == pytest.approx(0.25 / row["seconds"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("cores fur", "there is no core 'fur'"),
        ("cores dft --rivals", "dft has no rival"),
        ("cores divide --rivals --form pipelined", "no rival of divide is pipelined"),
        ("cores -j 0", "--jobs must be 1 or more"),
        ("size -n 3", "samples_per_cycle must be a whole number from 12 to 256"),
        ("latency --port {folder}/absent", "cannot open the serial port"),
    ],
)
def test_bad_input_is_named(words, cause, tmp_path, capsys):
    assert main(["bench", *(word.format(folder=tmp_path) for word in words.split())]) == 2
    assert cause in capsys.readouterr().err


def test_a_recording_must_have_a_length(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["bench", "size", "--seconds", "-1"])
    assert "a whole number from 1 up" in capsys.readouterr().err


@pytest.mark.parametrize("seconds", ["0", "nan", "1e9"])
def test_a_length_must_be_sensible(seconds, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["bench", "latency", "--seconds", seconds])
    assert "must be from 0.1 to 600" in capsys.readouterr().err
