import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from tripcore.cli.main import main

SMALL = ["export", "fir", "-p", "taps=0.5,-0.25,0.125"]
ENDINGS = [".core", ".md", ".v", "_inputs.hex", "_outputs.hex", "_tb.v"]


def contents(folder):
    return {path.name: path.read_text() for path in sorted(folder.iterdir())}


def test_the_header_makes_the_same_files_again_and_holds_no_path_or_stray_text(tmp_path, capsys):
    first, again = tmp_path / "private folder", tmp_path / "again"
    words = ["export", "fir", "-p", "taps=0.5,\n-0.25", "--axi", "--folded", "--name", "smooth"]
    assert main([*words, "-o", str(first)]) == 0
    assert sorted(capsys.readouterr().out.splitlines()) == [f"{first}/smooth{e}" for e in ENDINGS]
    command = "tripcore export fir --folded --axi --name smooth -p taps=0.5,-0.25 -o ."
    for text in contents(first).values():
        assert command in text
        for path in ("private", str(Path(__file__).parents[3]), sys.prefix + "/", ".py"):
            assert path not in text
    again.mkdir()
    subprocess.run(
        [sys.executable, "-m", "tripcore.cli.main", *shlex.split(command)[1:]],
        cwd=again,
        env=os.environ | {"PYTHONHASHSEED": "7"},
        check=True,
    )
    assert contents(again) == contents(first)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["export", "fft"], "no core 'fft'"),
        ([*SMALL, "-n", "24"], "no parameter 'samples_per_cycle'"),
        ([*SMALL, "-p", "channels=0"], "channels must be"),
        ([*SMALL, "--name", "../up"], "the name must be"),
        ([*SMALL, "--name", ""], "the name must be"),
        ([*SMALL, "--name", "wire"], "keyword"),
        ([*SMALL, "--name", "logic"], "keyword"),
        ([*SMALL, "--name", "clk"], "a port"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(tmp_path, capsys, words, cause):
    assert main([*words, "-o", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_file_that_cannot_be_written_leaves_the_earlier_export_whole(tmp_path, capsys):
    assert main([*SMALL, "-o", str(tmp_path)]) == 0
    last = tmp_path / "tripcore_fir.core"
    last.unlink()
    before = contents(tmp_path)
    last.mkdir()
    assert main([*SMALL, "--axi", "-o", str(tmp_path)]) == 2
    assert "tripcore_fir.core" in capsys.readouterr().err
    last.rmdir()
    assert contents(tmp_path) == before
