import json

import numpy as np
import pytest
from tripcore.cli.main import main
from tripcore.hdl.catalogue import METHODS


def facts(capsys, words):
    assert main(["design", *words.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_cosine_filter_s_taps_are_oldest_first(capsys):
    found = facts(capsys, "cosine -n 20")
    expected = np.cos(np.arange(20) * np.pi / 10) / 10
    np.testing.assert_allclose(found["taps"], expected, atol=1e-12)
    whole = np.array(found["coefficients"])
    np.testing.assert_array_equal(whole / 2 ** found["tap_shift"], found["quantised_taps"])
    assert abs(whole - expected * 2 ** found["tap_shift"]).max() <= 1
    np.testing.assert_allclose(found["gains"], np.eye(8)[1], atol=1e-12)


def test_a_recursion_is_the_paper_s_at_its_rate(capsys):
    found = facts(capsys, "rate-of-rise -n 25")
    assert found["numerator"] == pytest.approx([-160.26, 160.26], abs=0.005)
    assert found["sections"][0] == pytest.approx([1.3846, -0.5128], abs=5e-5)
    assert found["gains"][1] == pytest.approx(100 * np.pi, rel=0.15)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_tabulated_and_plotted(method, tmp_path, capsys):
    assert main(["design", method, "--report", str(tmp_path / "a.html")]) == 0
    assert "quantised gain" in capsys.readouterr().out
    assert "step, quantised" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [("kalman", "choose from dft"), ("cordic", "no filter"), ("dft -n 16.67", "whole number")],
)
def test_bad_input(words, message, capsys):
    assert main(["design", *words.split()]) == 2
    assert message in capsys.readouterr().err
