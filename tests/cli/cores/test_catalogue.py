import json

import pytest
from tripcore.cli.main import main
from tripcore.hdl.catalogue import CATALOGUE, lookup


def test_the_list_has_every_core(capsys):
    assert main(["cores"]) == 0
    first_words = [line.split()[0] for line in capsys.readouterr().out.splitlines() if line]
    assert set(CATALOGUE) <= set(first_words)
    assert main(["cores", "--json"]) == 0
    assert [core["name"] for core in json.loads(capsys.readouterr().out)] == list(CATALOGUE)


def test_a_core_is_described_for_the_parameters_given(capsys):
    assert main(["cores", "dft", "-p", "sample_bits=18"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["i_sample", "18", "yes", "1", "counts"] in [row[:5] for row in rows]
    assert ["pipelined", "1", str(lookup("dft").core(sample_bits=18).latency)] in rows


def test_an_elements_settings_are_listed(capsys):
    assert main(["cores", "overcurrent", "--json"]) == 0
    (core,) = json.loads(capsys.readouterr().out)
    assert {"pickup", "dropout"} <= {field["name"] for field in core["settings"]}


@pytest.mark.parametrize("command", [["cores"], ["verify"], ["synth"], ["bench", "replay"]])
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["dtf"], "no core 'dtf'"),
        (["dft", "-p", "colour=red"], "no parameter 'colour'"),
        (["dft", "-p", "channels=65"], "from 1 to 64"),
    ],
)
def test_bad_input_gets_one_message(command, words, cause, capsys):
    assert main([*command, *words]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
