import json
from dataclasses import dataclass, replace

import pytest
from tripcore.benchmarks.cores import rows
from tripcore.benchmarks.cores.accuracy import Accuracy, accuracy
from tripcore.benchmarks.cores.builds import Netlist
from tripcore.benchmarks.cores.rivals import JOBS, rivals_of, verdicts
from tripcore.benchmarks.cores.rows import Case, Row
from tripcore.boards.building import toolchain
from tripcore.boards.building.netlist import Area
from tripcore.cli.main import main
from tripcore.hdl.catalogue import CATALOGUE, lookup
from tripcore.model.arithmetic.divide import Divide


@pytest.mark.parametrize("name", CATALOGUE)
def test_every_core_has_an_error(name):
    result = accuracy(lookup(name).spec())
    assert result.flags_differing < 0.01 if result.worst_lsb is None else result.worst_lsb > 0


def test_the_error_is_measured():
    @dataclass(frozen=True, kw_only=True)
    class Generous(Divide):
        def compute(self, dividend, divisor):
            results = super().compute(dividend, divisor)
            return results | {"quotient": results["quotient"] + 3}

    assert str(accuracy(Divide())) == "exact"
    assert str(accuracy(Generous())) == "3.00 LSB"
    assert 0.5 < accuracy(lookup("cordic").spec()).worst_lsb < 1


def test_the_rivals_filter_is_exact_and_leaves_nothing_to_save():
    fir = lookup("fir").spec(**JOBS["fir"])
    assert fir.coefficients == fir.taps
    assert fir.shift == 0
    assert len({abs(tap) for tap in fir.taps}) == 24
    assert all(abs(tap).bit_length() == 15 for tap in fir.coefficients)


@pytest.mark.parametrize(
    ("luts", "mhz", "words"),
    [
        (119, 35.4, ["wins", "loses", "loses"]),
        (120, 35.6, ["ties", "ties", "loses"]),
        (120, 36, ["ties", "ties", "ties"]),
        (120, 37, ["ties", "wins", "wins"]),
        (121, None, ["loses", None, None]),
    ],
)
def test_verdicts(luts, mhz, words):
    case = Case("divide", "folded", "up5k")
    row = Row(case, case.form, "up5k", 33, 33, Accuracy(1, True), Area(luts, 0, 0, 0, 0), mhz)
    assert list(verdicts(row, *rivals_of(case)).values()) == words


@pytest.mark.parametrize(
    ("device", "needs", "went_to", "speed"),
    [
        ("ecp5-25k", {"dsps": 28}, "ecp5-25k", "77.0"),
        ("ecp5-25k", {"dsps": 29}, "ecp5-85k", "77.0"),
        ("ecp5-25k", {"dsps": 157}, "ecp5-85k", "does not fit"),
        ("up5k", {"dsps": 9}, "up5k", "does not fit"),
        ("up5k", {"luts": 5281}, "up5k", "does not fit"),
        ("up5k", {"rams": 31}, "up5k", "does not fit"),
    ],
)
def test_synthesis_alone_decides_where_a_core_fits(
    device, needs, went_to, speed, monkeypatch, capsys
):
    routed, design = [], Netlist(None, replace(Area(1, 1, 1, 1, 0), **needs), None)
    monkeypatch.setattr(rows, "synthesised", lambda *_: design)
    monkeypatch.setattr(rows, "routed_mhz", lambda _, device: routed.append(device.name) or 77)
    assert main(["bench", "cores", "fir", "--form=folded", "--device", device, "--markdown"]) == 0
    cells = capsys.readouterr().out.splitlines()[2].split(" | ")
    assert (cells[2], cells[6]) == (went_to, speed)
    assert routed == [went_to] * (speed == "77.0")


def test_a_failed_tool_costs_one_row_and_is_not_remembered(monkeypatch, tmp_path, capsys):
    calls = []

    def crash(*arguments):
        calls.append(arguments)
        raise toolchain.ToolchainError("yosys failed: out of memory")

    monkeypatch.setenv("TRIPCORE_CACHE", str(tmp_path))
    monkeypatch.setattr(toolchain, "run_tool", crash)
    for _ in range(2):
        assert main(["bench", "cores", "sqrt", "--form", "folded", "--json"]) == 1
        notes = [row["note"] for row in json.loads(capsys.readouterr().out)]
        assert notes == ["yosys failed: out of memory"] * 2
    assert len(calls) == 4


@pytest.mark.slow
def test_a_row_is_built_once(monkeypatch, tmp_path, capsys):
    def row(*words):
        assert (
            main(["bench", "cores", "divide", "--rivals", "--device=up5k", "--json", *words]) == 0
        )
        return json.loads(capsys.readouterr().out)[0]

    tools, run_tool = [], toolchain.run_tool
    monkeypatch.setenv("TRIPCORE_CACHE", str(tmp_path))
    monkeypatch.setattr(toolchain, "run_tool", lambda *a: tools.append(a[1]) or run_tool(*a))
    unrouted, routed = row("--no-route"), row()
    assert unrouted["fmax_mhz"] is None
    assert unrouted["area"] == routed["area"]
    assert 20 < routed["fmax_mhz"] < 100
    assert row() == routed
    assert tools == ["yosys", "nextpnr-ice40"]
    monkeypatch.setitem(JOBS, "divide", {"input_bits": 16})
    assert row("--no-route")["area"]["luts"] < routed["area"]["luts"]
