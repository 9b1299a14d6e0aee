"""The commands for a board on a bench, against the emulator."""

import json
import os
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from tripcore import read_settings, replay_relay
from tripcore.boards.design import Design
from tripcore.boards.emulation.terminal import EmulatedBoard
from tripcore.boards.host import Link
from tripcore.boards.link import records
from tripcore.cli.main import main
from tripcore.model.io.protocol import Command
from tripcore.studies.relay import board_files
from tripcore.studies.relay.board_files import converter_counts
from tripcore.waveforms.formats import read
from tripcore.waveforms.synthetic import Fault, generate

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal"),
    pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable"),
]

ROOT = Path(__file__).parents[3]
FEEDER = str(ROOT / "examples/feeder.toml")
DESIGN = Design.of("icebreaker")
LOAD = generate(Fault(type="none", duration=0.12)).recording
FAULT = generate(
    Fault(type="ag", onset=0.2, clearing=0.1, cleared_by="elsewhere", duration=0.8)
).recording


@pytest.fixture(scope="module")
def compiled():
    with EmulatedBoard(DESIGN) as board:
        yield board


@pytest.fixture
def tripcore(compiled, capsys):
    """Run a command on a board that has the feeder's settings. Returns its status and output."""
    compiled.gateware.power_cycle()
    compiled.gateware.adc_select = False

    def run(command, *words):
        with compiled.serving():
            status = main([command, "--port", compiled.path, *map(str, words)])
        return status, "".join(capsys.readouterr())

    assert "50N: overcurrent, pickup 200 A" in run("configure", "--settings", FEEDER)[1]
    return run


def play(board, *recordings, cycles):
    counts = np.vstack([converter_counts(x, read_settings(FEEDER), DESIGN) for x in recordings])
    board.convert(counts)
    board.gateware.advance(board.top.period * (cycles * 24 + 600))  # and the converter's reset
    return counts


def test_the_monitor_reads_amperes_and_degrees(compiled, tripcore):
    play(compiled, LOAD, cycles=1)
    facts = json.loads(tripcore("monitor", "--json")[1])
    assert (facts["healthy"], facts["converter"], facts["recorder"]) == (True, "working", "armed")
    assert [x["rms"] for x in facts["channels"][:3]] == pytest.approx([400] * 3, abs=1)
    assert [x["phase"] for x in facts["channels"][:3]] == pytest.approx([0, -120, 120], abs=0.3)
    assert facts["elements"] == [{"name": name, "tripped": []} for name in ("50P", "50N")]


def test_the_monitor_shows_clipping_and_a_trip(compiled, tripcore):
    play(compiled, generate(Fault(type="bg", position=0, source_impedance=2)).recording, cycles=12)
    facts = json.loads(tripcore("monitor", "--json")[1])
    assert [x["name"] for x in facts["channels"] if x["clipped"]] == ["IB", "IN"]
    assert facts["elements"][0]["tripped"] == ["B"]
    assert "CLIPPED" in tripcore("monitor")[1]


@pytest.mark.parametrize("fault", ["stuck", "parallel"])
def test_bad_data_from_the_converter_are_noticed(compiled, tripcore, fault):
    play(compiled, LOAD, cycles=1)
    assert compiled.gateware.healthy
    compiled.gateware.break_converter(fault)
    compiled.gateware.advance(compiled.top.period * 600)
    assert not compiled.gateware.healthy
    status, text = tripcore("selftest")
    assert status == 1
    assert "in serial mode" in text


def test_a_record_holds_the_first_trip_and_replays_to_it(compiled, tripcore, tmp_path, monkeypatch):
    counts = play(compiled, FAULT, FAULT, cycles=80)
    with monkeypatch.context() as patch:  # a fetch that is cut short
        patch.setattr(os, "replace", lambda *_: (_ for _ in ()).throw(OSError("disk full")))
        patch.setattr(Path, "replace", lambda *_: (_ for _ in ()).throw(OSError("disk full")))
        assert tripcore("fetch", "-o", tmp_path / "event.cfg")[0] == 2
    status, text = tripcore("fetch", "-o", tmp_path / "event.cfg")
    assert (status, "tripped again" in text) == (0, True)
    record = read(tmp_path / "event.cfg")
    assert [c.name for c in record.channels] == ["IA", "IB", "IC", "IN", "VA", "VB", "VC", "VN"]
    amperes = record.channel("IA").values
    assert amperes == pytest.approx(counts[: len(amperes), 0] * 30000 / 32768)
    residual = counts[: len(amperes), :3].sum(axis=1) * 30000 / 32768
    assert record.channel("IN").values == pytest.approx(residual)
    assert residual.max() > 2000
    trips = replay_relay(record, FEEDER, engine="model").trips
    assert {x.element: x.time for x in trips} == pytest.approx(
        {name: record.status[name][1][0] for name in ("50P", "50N")}
    )
    assert trips[0].time >= 5 / 50
    assert round((record.times[-1] - trips[0].time) * 1200) >= 25 * 24
    assert tripcore("fetch", "-o", tmp_path / "again.cfg")[0] == 1


def feed(board, *amperes, cycles):
    """Steady rms currents from phase A on, for so many cycles and then for ever."""
    counts = np.zeros((24, 8), int)
    for k, rms in enumerate(amperes):
        angles = 2 * np.pi * (np.arange(24) / 24 - k / 3)
        counts[:, k] = np.rint(rms * 2**0.5 * 32768 / 30000 * np.sin(angles))
    board.convert(counts)
    board.gateware.advance(board.top.period * cycles * 24)


def feeder_with(folder, old, new):
    path = folder / "changed.toml"
    path.write_text(Path(FEEDER).read_text().replace(old, new))
    return path


def peak(path):
    return read(path).channel("IA").values.max()


def test_each_new_trip_is_recorded_while_another_stands(compiled, tripcore, tmp_path):
    def fetch(name):
        status, text = tripcore("fetch", "-o", tmp_path / name)
        return status, "tripped again" in text

    feed(compiled, 500, cycles=60)  # 50N
    assert fetch("a.cfg") == (0, False)
    compiled.gateware.advance(compiled.top.period * 2 * 24)  # a new feed would jump in phase
    assert fetch("b.cfg") == (1, False)
    feed(compiled, 3000, cycles=30)  # and 50P on A
    feed(compiled, 3000, 3000, cycles=2)  # and on B
    assert fetch("b.cfg") == (0, True)
    assert peak(tmp_path / "b.cfg") == pytest.approx(3000 * 2**0.5, abs=1)


def test_a_fetch_replaces_no_file_and_the_board_keeps_its_record(
    compiled, tripcore, tmp_path, monkeypatch
):
    feed(compiled, 3000, cycles=60)
    for name in ("a.cfg", "b.dat", "c.DAT"):
        (tmp_path / name).write_text("earlier")
        status, text = tripcore("fetch", "-o", tmp_path / f"{name[0]}.cfg")
        assert (status, "choose another name" in text) == (2, True)
    with monkeypatch.context() as patch:  # another program takes the name at the last moment
        patch.setattr(
            board_files, "write_comtrade", lambda *_, **__: (tmp_path / "d.cfg").write_text("other")
        )
        assert tripcore("fetch", "-o", tmp_path / "d.cfg")[0] == 2
    assert {x.name: x.read_text() for x in tmp_path.iterdir()} == {
        **dict.fromkeys(("a.cfg", "b.dat", "c.DAT"), "earlier"),
        "d.cfg": "other",
    }
    steps, release = [], records.release
    monkeypatch.setattr(os, "fsync", lambda _: steps.append("sync"))
    monkeypatch.setattr(records, "release", lambda link: steps.append("release") or release(link))
    assert tripcore("fetch", "-o", tmp_path / "e.cfg")[0] == 0
    assert steps == ["sync"] * 3 + ["release"]


def test_a_record_keeps_the_settings_that_explain_it(compiled, tripcore, tmp_path):
    feed(compiled, 400, 400, 400, cycles=30)
    feed(compiled, 3000, cycles=2)  # The record has begun, and is not yet held.
    for old, new in [
        ("30000.0", "60000.0"),
        ('"50P"', '"other"'),
        ("version = 1", 'version = 1\nresidual = "IN"'),
    ]:
        status, text = tripcore("configure", "--settings", feeder_with(tmp_path, old, new))
        assert (status, "Save it with `tripcore fetch`" in text) == (2, True)
    assert tripcore("configure", "--settings", feeder_with(tmp_path, "2000.0", "2500.0"))[0] == 0
    assert "and 25.0 after" in tripcore("fetch", "-o", tmp_path / "a.cfg")[1]
    assert peak(tmp_path / "a.cfg") == pytest.approx(3000 * 2**0.5, abs=1)


def test_a_trip_just_before_configure_keeps_its_ranges(compiled, tripcore, tmp_path, monkeypatch):
    feed(compiled, 400, 400, 400, cycles=30)
    feed(compiled, 3000, cycles=1)
    wider = feeder_with(tmp_path, "30000.0", "60000.0")
    with monkeypatch.context() as patch:  # The host looked a moment too soon.
        patch.setattr(Link, "finish_record", lambda _: False)
        assert tripcore("configure", "--settings", wider)[0] == 2
    assert tripcore("fetch", "-o", tmp_path / "a.cfg")[0] == 0
    assert peak(tmp_path / "a.cfg") == pytest.approx(3000 * 2**0.5, abs=1)
    compiled.gateware.adc_select = False
    tripcore("fetch", "-o", tmp_path / "b.cfg")
    assert tripcore("configure", "--settings", wider)[0] == 0


def test_elements_with_like_names_keep_their_own_channels(compiled, tripcore, tmp_path):
    names = ["x" * 400 + "1", "x" * 400 + "2", "trip A", "IA"]
    text = Path(FEEDER).read_text().partition("[[element]]")[0]
    for name, pickup in zip(names, (1000, 5000, 6000, 2000), strict=True):
        text += f'[[element]]\nname = "{name}"\nkind = "overcurrent"\npickup = {pickup}\n'
    (tmp_path / "a.toml").write_text(text)
    assert tripcore("configure", "--settings", tmp_path / "a.toml")[0] == 0
    feed(compiled, 3000, cycles=60)
    assert tripcore("fetch", "-o", tmp_path / "a.cfg")[0] == 0
    header = (tmp_path / "a.cfg").read_text().splitlines()[10:22]
    assert len({line.split(",")[1] for line in header}) == 12
    assert header[0].startswith("1,trip A,")
    assert (tmp_path / "a.dat").read_text().split()[-1].endswith("1,0,0,0" + ",1,0,0,1" * 2)


def test_the_self_test_leaves_a_record_as_it_was(compiled, tripcore, tmp_path):
    compiled.press()
    with compiled.serving(), Link(compiled.path) as link:
        while not link.state().trips:
            pass
    assert tripcore("selftest")[0] == 0
    text = tripcore("fetch", "-o", tmp_path / "a.cfg")[1]
    assert "and 25.0 after" in text and "tripped again" not in text


def test_a_test_with_other_settings_is_not_recorded(compiled, tripcore):
    with compiled.serving(), Link(compiled.path) as link:
        link.ask(Command.TEST, link.layout.pack_settings(DESIGN.relay.setting_values))
        while not link.state().trips:
            pass
        link.ask(Command.STOP)
        assert not link.finish_record()


def test_a_record_can_be_triggered_after_the_ring_has_been_round(compiled, tripcore, tmp_path):
    assert "it has no samples" in tripcore("fetch", "--now", "-o", tmp_path / "now.cfg")[1]
    play(compiled, LOAD, cycles=80)
    assert tripcore("fetch", "--now", "-o", tmp_path / "now.cfg")[0] == 0
    amperes = read(tmp_path / "now.cfg").channel("IB").values
    assert len(amperes) == 2047
    assert np.array_equal(amperes[24:], amperes[:-24])


def test_the_button_leaves_a_record_to_wait_for(compiled, tripcore, tmp_path):
    compiled.press()
    assert tripcore("fetch", "--wait", "-o", tmp_path / "test.cfg")[0] == 0
    assert read(tmp_path / "test.cfg").status.keys() >= {"trip A", "50P"}


def test_a_replay_and_the_self_test_give_the_board_its_settings_back(compiled, tripcore):
    status, text = tripcore("selftest", "--json")
    assert status == 0
    assert [x["verdict"] for x in json.loads(text)["checks"]] == ["passed"] * 5 + ["skipped"]
    compiled.gateware.tripped = 0
    play(compiled, generate(Fault(type="cg")).recording, cycles=12)  # too small for the examples
    assert compiled.gateware.trip == 0b1100
    assert json.loads(tripcore("monitor", "--json")[1])["elements"][0] == {
        "name": "50P",
        "tripped": ["C"],
    }


def test_the_self_test_finds_wrong_results(tripcore, monkeypatch):
    run = Link.run

    def spoilt(*args):
        results = run(*args)
        results.relay["amplitude"][-1, 3] ^= 1
        return results

    monkeypatch.setattr(Link, "run", spoilt)
    status, text = tripcore("selftest")
    assert (status, "1 results differ" in text) == (1, True)


def test_the_settings_are_printed_as_a_file_that_configure_takes(compiled, tripcore, tmp_path):
    def printed():
        with compiled.serving(), Link(compiled.path) as link:
            stored = link.stored()
        status, text = tripcore("configure")
        assert status == 0
        (tmp_path / "own.toml").write_text(text, "utf-8")
        assert tripcore("configure", "--settings", tmp_path / "own.toml")[0] == 0
        with compiled.serving(), Link(compiled.path) as link:
            assert (
                link.layout.unpack_settings(link.stored())[0]
                == link.layout.unpack_settings(stored)[0]
            )
        return tomllib.loads(text)

    odd = feeder_with(tmp_path, '"50P"', r'"Ввод \"1\"\u001b\u007f"' + "\naction = 'alarm'")
    assert tripcore("configure", "--settings", odd)[0] == 0
    assert printed().items() >= tomllib.loads(odd.read_text("utf-8")).items()
    assert printed() == printed()
    compiled.gateware.power_cycle()  # It now has the examples, which come from no file.
    assert len(printed()["element"]) == 5
    with compiled.serving(), Link(compiled.path) as link:
        link.configure(read_settings(FEEDER).specs()[0])
    status, text = tripcore("configure")
    assert (status, "does not hold the file" in text) == (1, True)


def test_an_alarm_raises_no_pin_and_starts_no_record(compiled, tripcore, tmp_path):
    alarm = feeder_with(tmp_path, '"50P"', '"50P"\naction = "alarm"')
    assert tripcore("configure", "--settings", alarm)[0] == 0
    compiled.gateware.tripped = 0
    feed(compiled, 3000, 3000, 3000, cycles=40)
    facts = json.loads(tripcore("monitor", "--json")[1])
    assert facts["elements"][0] == {"name": "50P", "tripped": [], "alarm": ["A", "B", "C"]}
    assert (facts["picked_up"], facts["recorder"]) == (["50P"], "armed")
    assert not compiled.gateware.tripped
