import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from tripcore.cli.main import main
from tripcore.studies.replay import engines

# 100 A peak, and ten times that from 0.1 s, in tenths of an ampere at 24 samples a cycle.
CURRENT = np.rint(np.cos(np.arange(240) * np.pi / 12) * np.repeat([1000, 10000], 120))


@pytest.fixture
def record(write_record, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    raw = np.column_stack([CURRENT, np.zeros(240), np.ones(240)])
    return write_record(raw, names=["IA", "=1+1", "F"], units=["A", "A", "Hz"], scale=0.1).name


def test_the_table_gives_rms_levels_and_the_time_of_detection(record, capsys):
    assert main(["run", record]) == 0
    *_, header, _, faulted, dead = capsys.readouterr().out.splitlines()
    assert "load (rms)" in header
    name, unit, *numbers = faulted.split()
    assert (name, unit) == ("IA", "A")
    assert list(map(float, numbers)) == pytest.approx([70.71, 707.1, 0.1], rel=1e-3)
    assert dead.split() == ["=1+1", "A", "0.000", "-", "-"]


def test_a_csv_row_holds_what_that_sample_gave(record, tmp_path):
    assert main(["run", record, "--engine", "model", "--csv", "out.csv"]) == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines()))
    quantities = ["dft.amplitude", "dft.phase", "rate-of-rise.rate", "rate-of-rise.pickup"]
    assert list(rows[0]) == ["time", *(f"{c}.{q}" for c in ("IA", "'=1+1") for q in quantities)]
    assert [float(row["time"]) for row in rows] == pytest.approx(np.arange(240) / 1200, abs=1e-9)
    assert {row["IA.dft.amplitude"] for row in rows[:23]} == {""}
    windows = np.lib.stride_tricks.sliding_window_view(CURRENT / 10, 24)
    amplitudes = [float(row["IA.dft.amplitude"]) for row in rows[23:]]
    assert amplitudes == pytest.approx(abs(np.fft.rfft(windows)[:, 1]) / 12, abs=2e-4 * 2000)
    assert [row["IA.rate-of-rise.pickup"] for row in rows[119:121]] == ["0", "1"]


def test_json_goes_to_stdout_or_a_file(record, tmp_path, capsys):
    options = ["--engine", "float", "-c", "1", "-m", "cosine", "-n", "80"]
    assert main(["run", "--json", record, *options]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["samples_per_cycle"] == 80
    assert summary["channels"][0]["methods"]["cosine"]["fault_rms"] == pytest.approx(707, rel=0.01)
    assert main(["run", record, record, *options, "--json", "out.json"]) == 0
    assert json.loads((tmp_path / "out.json").read_text()) == [summary | {"status": "ok"}] * 2


def test_a_mismatch_fails_the_check_and_writes_nothing(record, tmp_path, capsys, monkeypatch):
    def one_bit_wrong(core, counts, progress):
        results = core.spec.exact(counts)
        results["amplitude"][50, 0] ^= 1
        return results

    monkeypatch.setattr(engines, "replay", one_bit_wrong)
    assert main(["run", record, "-m", "dft", "--csv", "out.csv"]) == 1
    message = capsys.readouterr().err
    assert "IA" in message and "50 samples after reset, amplitude is" in message
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("absent.cfg", "absent.cfg: No such file"),
        ("empty", "the folder has no file"),
        ("", "name a recording"),
        ("fault.cfg -c IZ", "no channel 'IZ'"),
        ("fault.cfg -n 2.5", "from 12 to 256"),
        ("fault.cfg --frequency 400", "from 45 to 65"),
        ("fault.cfg -p taps=1", "'taps' is not a parameter"),
        ("fault.cfg --full-scale 1 --full-scale A=2", "either once"),
        ("fault.cfg --csv fault.dat", "suffix of a recording"),
        ("fault.cfg --csv out --report out", "different files"),
        ("fault.cfg --csv .", "Is a directory"),
        ("fault.cfg --comtrade FAULT.dat", "cannot overwrite"),
    ],
)
def test_bad_input_gets_one_message(record, tmp_path, capsys, words, message):
    (tmp_path / "empty").mkdir()
    assert main(["run", "--engine", "model", *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_info(record, capsys):
    assert main(["info", record, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["samples"], facts["line_frequency"], facts["warnings"]) == (240, 50, [])
    assert facts["channels"][0] == {
        "name": "IA",
        "unit": "A",
        "peak": 1000,
        "missing": 0,
        "side": "primary",
        "ratio": [1, 1],
    }
    assert main(["info", record]) == 0
    assert "1200 samples/s, 24 a cycle" in capsys.readouterr().out


def test_demo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["demo"]) == 0
    assert "simulated RTL" in capsys.readouterr().out
    page = (tmp_path / "tripcore-demo.html").read_text("utf-8")
    assert "<h2>IC</h2>" in page
    assert all(f'"{name}"' in page for name in ("true", "dft amplitude", "restored amplitude"))


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "tripcore.cli.main", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--full-scale" in done.stdout
    assert "numpy" not in done.stderr


def test_a_closed_pipe_ends_quietly(record):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "tripcore.cli.main", "info", record]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")
