import json

import pytest
from tripcore.cli.main import main


@pytest.mark.slow
def test_json_has_the_promised_names_and_the_files_are_kept(tmp_path, capsys):
    folder = tmp_path / "a folder"
    words = ["synth", "cordic-sqrt", "--json", "--critical-path", "--keep", str(folder)]
    assert main(words) == 0
    figures = json.loads(capsys.readouterr().out)
    assert {"luts", "dsps", "rams", "fmax_mhz", "latency_clocks"} <= set(figures)
    assert figures["critical_path"][-1]["kind"] == "setup"
    assert f"{figures['fmax_mhz']:.2f} MHz" in (folder / "nextpnr-ice40.log").read_text()


@pytest.mark.slow
def test_a_core_that_does_not_fit_says_what_is_short(capsys):
    assert main(["synth", "fir", "-p", "clocks_per_sample=1"]) == 1
    assert "does not fit up5k: it needs 12 DSP blocks where there are 8" in capsys.readouterr().err
