import shutil
from collections import defaultdict

import numpy as np
import pytest
from tripcore.common.errors import CheckError
from tripcore.hdl.catalogue import lookup
from tripcore.model.blocks import Blocks
from tripcore.sim import replay as replaying
from tripcore.sim.replay import interpret, replay
from tripcore.sim.verification.verify import verify
from tripcore.sim.waveform import vcd_to

CORE = lookup("dft").core(samples_per_cycle=12, channels=2)
DATA = np.random.default_rng(0).integers(-30000, 30000, (40, 2))


def at_edges(path):
    """Each wire's value just before each rising edge of the clock, by its path in the file."""
    head, body = path.read_text().split("$enddefinitions $end")
    scope, codes = [], {}
    for words in map(str.split, head.splitlines()):
        if words[0] == "$scope":
            scope.append(words[2])
        elif words[0] == "$upscope":
            scope.pop()
        elif words[0] == "$var":
            codes["/".join([*scope[1:], words[4]])] = words[3]
    assert not scope
    now, series, time = {}, defaultdict(list), -1
    for line in body.split("\n")[1:-1]:
        if line[0] == "#":
            assert int(line[1:]) > time
            time = int(line[1:])
            continue
        value, code = line[1:].split() if line[0] == "b" else (line[0], line[1:])
        now[code] = int(value, 2)
        if code == codes["clk"] and value == "0":
            for name, each in codes.items():
                series[name].append(now[each])
    return {name: np.array(values, object) for name, values in series.items()}


def test_the_waveform_holds_the_samples_the_results_and_the_inner_wires(tmp_path):
    results = replay(CORE, DATA, vcd=tmp_path / "new" / "dft.vcd")
    assert np.array_equal(results, CORE.spec.exact(DATA))
    wires = at_edges(tmp_path / "new" / "dft.vcd")
    taken = np.flatnonzero(wires["i__valid"] & wires["i__ready"])
    given = np.flatnonzero(wires["o__valid"])
    assert list(wires["i__payload.sample"][taken]) == list(DATA.ravel() % 2**16)
    assert list(wires["o__payload.amplitude"][given]) == list(results["amplitude"].ravel())
    assert set(given - taken) == {CORE.latency}
    assert sum("/" in name and len(set(values)) > 10 for name, values in wires.items()) > 10


def test_blocks_and_chunks_make_one_waveform_and_each_new_run_another(tmp_path, monkeypatch):
    monkeypatch.setattr(replaying, "_RECORDED_CLOCKS", 6)
    with vcd_to(tmp_path / "run.vcd") as written:
        blocks = Blocks()
        for part in (DATA[:15], DATA[15:]):
            with blocks.next(len(part)):
                replay(CORE, part)
        replay(CORE, -DATA)
        assert not list(tmp_path.iterdir())
    replay(CORE, DATA[:3])
    assert written == [tmp_path / "run.vcd", tmp_path / "run-2.vcd"]
    assert set(tmp_path.iterdir()) == set(written)
    for path, data in zip(written, (DATA, -DATA), strict=True):
        wires = at_edges(path)
        results = wires["o__payload.amplitude"][wires["o__valid"] == 1]
        assert list(results) == list(CORE.spec.exact(data)["amplitude"].ravel())


@pytest.mark.parametrize(("error", "kept"), [(CheckError, True), (KeyboardInterrupt, False)])
def test_a_failed_check_leaves_its_waveform_and_an_interruption_the_old_file(tmp_path, error, kept):
    def run():
        with vcd_to(path):
            replay(CORE, DATA)
            raise error

    (path := tmp_path / "run.vcd").write_text("old")
    with pytest.raises(error):
        run()
    assert (path.read_text() != "old") == kept


def test_with_no_replay_there_is_no_file(tmp_path):
    with vcd_to(tmp_path / "run.vcd") as written:
        CORE.spec.exact(DATA)
    assert not written
    assert not list(tmp_path.iterdir())


def test_the_interpreter_records_too(tmp_path):
    with vcd_to(tmp_path / "run.vcd") as written:
        interpret(lookup("sqrt").core(), np.array([4, 9]))
    assert "o__payload" in written[0].read_text()


@pytest.mark.slow
@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
def test_verify_writes_a_waveform_of_a_core_that_passes(tmp_path, simulator):
    if simulator == "icarus" and not shutil.which("iverilog"):
        pytest.skip("needs Icarus Verilog")
    verdict = verify(lookup("sqrt").core(), simulator=simulator, vcd=tmp_path / "sqrt.vcd")
    assert (verdict.failure, verdict.waveform) == (None, tmp_path / "sqrt.vcd")
    head, body = verdict.waveform.read_text().split("$enddefinitions")
    assert " o_valid " in head
    assert body.count("\n#") > 1000
