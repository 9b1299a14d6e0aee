from concurrent import futures
from xml.etree import ElementTree

from tripcore.cli.main import main
from tripcore.model.arithmetic.fir import Fir

SMALL = ["verify", "fir", "-p", "taps=0.5,-0.25,0.125"]


def test_both_forms_pass_and_are_reported(tmp_path, capsys):
    assert main([*SMALL, "--junit", str(tmp_path / "out.xml")]) == 0
    assert "2 of 2 passed" in capsys.readouterr().out
    report = ElementTree.parse(tmp_path / "out.xml").getroot()
    assert [suite.get("name") for suite in report] == ["fir-pipelined", "fir-folded"]
    assert (report.get("tests"), report.get("failures")) == ("12", "0")


def test_a_difference_exits_1_with_its_place_and_a_waveform(tmp_path, capsys, monkeypatch):
    exact = Fir.exact

    def wrong(self, data):
        results = exact(self, data)
        results[results.dtype.names[0]][5, 2] ^= 1
        return results

    monkeypatch.setattr(Fir, "exact", wrong)
    monkeypatch.setattr(futures, "ProcessPoolExecutor", futures.ThreadPoolExecutor)
    assert main([*SMALL, "-p", "clocks_per_sample=1", "--junit", str(tmp_path / "out.xml")]) == 1
    assert "sample 5, channel 2" in capsys.readouterr().out
    assert "$enddefinitions" in (tmp_path / "fir-pipelined.vcd").read_text()
