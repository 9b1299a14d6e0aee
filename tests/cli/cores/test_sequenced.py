"""The commands name the sequenced form, show it, and say why a core has none."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
from tripcore.cli.main import main
from tripcore.hdl.catalogue import lookup

MIMIC = f"{Path(__file__).parents[3] / 'examples/mimic.py'}:MimicCore"


def test_a_users_own_core_lists_three_forms(capsys):
    assert main(["cores", MIMIC, "--json"]) == 0
    (facts,) = json.loads(capsys.readouterr().out)
    assert [x["form"] for x in facts["timing"]] == ["pipelined", "folded", "sequenced"]
    core = lookup(MIMIC).sequenced()
    assert [*facts["timing"][2].values()] == [core.form, core.clocks_per_sample, core.latency]
    assert facts["why_not_sequenced"] is None


def test_a_core_of_hundreds_of_clocks_is_not_called_pipelined(capsys):
    assert main(["cores", "restored"]) == 0
    timing = capsys.readouterr().out.partition("latency, clocks")[2]
    assert (timing.count("folded"), timing.count("pipelined")) == (2, 0)
    assert "It has no sequenced form: it acts on a clock of its own" in timing


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("synth sqrt --sequenced -p clocks_per_sample=999", "from clocks_per_sample=1000, not"),
        ("verify restored --sequenced", "restored has no sequenced form: it acts"),
        ("prove upsets dft -p clocks_per_sample=4000", "does not cover the sequenced form"),
        ("prove mutation sqrt -p clocks_per_sample=4000", "does not cover the sequenced form"),
    ],
)
def test_what_cannot_be_done_is_refused(words, message, capsys):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_a_users_own_core_passes_the_bench(tmp_path, capsys):
    assert main(["verify", MIMIC, "--sequenced", "--junit", str(tmp_path / "out.xml")]) == 0
    assert "pass  MimicCore-sequenced" in capsys.readouterr().out


@pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")
def test_an_export_says_its_form_and_passes_its_own_bench(tmp_path):
    words = ["export", "fir", "--sequenced", "--name", "slow", "-p", "taps=0.3,-0.25"]
    assert main([*words, "-o", str(tmp_path)]) == 0
    sheet = (tmp_path / "slow.md").read_text()
    assert " ".join(words[:5]) in sheet
    assert "| Form | Sequenced" in sheet
    subprocess.run(
        ["iverilog", "-g2005", "-o", "sim", "slow_tb.v", "slow.v"], cwd=tmp_path, check=True
    )
    run = subprocess.run(["vvp", "-n", "sim", "+samples=6"], cwd=tmp_path, capture_output=True)
    assert b"PASS: slow" in run.stdout
