"""A relay on the process bus, through files alone."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from open61850 import goose
from tripcore import read_settings, replay_relay
from tripcore.benchmarks.latency.bus import SETTINGS
from tripcore.boards.design import Design
from tripcore.boards.emulation import cable
from tripcore.boards.emulation.terminal import EmulatedBoard
from tripcore.cli.main import main
from tripcore.model.bus.publisher import Publisher
from tripcore.model.bus.reception import Reception
from tripcore.model.bus.settings import Bus
from tripcore.waveforms.formats import read
from tripcore.waveforms.formats.capture import whole_frames
from tripcore.waveforms.formats.capture_writer import write_capture
from tripcore.waveforms.synthetic import Fault, generate

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
emulated = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
FEEDER = Path(__file__).parents[3] / "examples/feeder.toml"


@pytest.fixture
def fault(tmp_path):
    words = ["phase-to-ground", "-p", "onset=0.06", "-p", "duration=0.09", "-n", "80"]
    assert main(["generate", *words, "-o", str(tmp_path / "fault.pcap")]) == 0
    return tmp_path / "fault.pcap"


def states(frames):
    """The time, the five trips and the validity of each frame that begins a state."""
    decoded = [(time, goose.decode_goose_frame(frame, strict=True)[1]) for time, frame in frames]
    return [
        (time, [x.value for x in pdu.all_data[::2]], pdu.all_data[1].value[0] >> 6)
        for time, pdu in decoded
        if pdu.sq_num == 0
    ]


def test_a_recording_becomes_sampled_values_and_back(fault, tmp_path):
    made = generate(Fault(type="ag", onset=0.06, duration=0.09, samples_per_cycle=80))
    again = tmp_path / "again.pcap"
    assert main(["run", str(fault), "--engine", "model", "--pcap", str(again)]) == 0
    for record in map(read, (fault, again)):
        assert record.line_frequency == 50
        assert record.channels[0].values == pytest.approx(made.true["IA"], abs=0.001)
        assert record.channels[6].values == pytest.approx(made.true["VC"], abs=0.01)


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_tshark_reads_our_frames(fault, tmp_path):
    def fields(path, *names):
        words = ["tshark", "-n", "-r", path, "-o", "sv.decode_data_as_phsmeas:TRUE", "-T", "fields"]
        words += [word for name in (*names, "_ws.malformed") for word in ("-e", name)]
        return subprocess.run(words, capture_output=True, text=True, check=True).stdout.splitlines()

    write_capture(tmp_path / "a.pcap", [(1, Publisher(Bus()).frame(0b1001, True, 7, 2, 0))])
    (line,) = fields(tmp_path / "a.pcap", "goose.stNum", "goose.sqNum", "goose.boolean")
    assert line.replace("True", "1").replace("False", "0").split() == ["7", "2", "1,1,0,0,1"]
    counter, values = fields(fault, "sv.smpCnt", "sv.meas_value")[300].split()
    assert (counter, int(values.split(",")[0])) == (
        "300",
        round(1000 * read(fault).channels[0].values[300]),
    )


@pytest.mark.parametrize(
    ("table", "words", "message"),
    [
        ('goose_address = "01-0C"', "", "line 2"),
        ("vlan_id = 5000", "", "from 0 to 4094"),
        ('svid = "a"', "", "did you mean 'sv_id'"),
        ("", "-n 24", "4000 or 4800 samples"),
        ("", "--board icebreaker", "has no process bus"),
    ],
)
def test_what_cannot_be_built_is_refused(tmp_path, capsys, table, words, message):
    (tmp_path / "a.toml").write_text(f"{FEEDER.read_text()}[bus]\n{table}\n")
    build = [
        "build",
        "--board",
        "ulx3s-25f",
        "--source",
        "bus",
        "--settings",
        str(tmp_path / "a.toml"),
    ]
    assert main([*build, "-o", str(tmp_path), *words.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize("part", ["subscriber", "publisher"])
def test_a_part_is_exported(tmp_path, part):
    assert main(["export", part, "--settings", str(FEEDER), "-o", str(tmp_path)]) == 0
    assert f"module tripcore_{part}(" in (tmp_path / f"tripcore_{part}.v").read_text()
    assert "| `o_ready` | input | 1 |" in (tmp_path / f"tripcore_{part}.md").read_text()


@pytest.fixture(scope="module")
def compiled():
    form = {"source": "bus", "polyphase": "folded", "clocks_per_sample": 20}
    with EmulatedBoard(Design.set_by("ulx3s-25f", read_settings(SETTINGS), **form)) as board:
        yield board


@pytest.fixture
def board(compiled):
    compiled.gateware.power_cycle()
    return compiled


@emulated
@pytest.mark.slow
class TestEmulated:
    """One worker compiles the gateware, and the others find it in the cache."""

    def test_the_boards_trip_is_that_of_run(self, board, fault, tmp_path):
        words = [
            "--settings",
            str(SETTINGS),
            "--input",
            str(fault),
            "--goose",
            str(tmp_path / "a.pcap"),
        ]
        assert (
            main(
                [
                    "emulate",
                    "--board",
                    "ulx3s-25f",
                    "-p",
                    "polyphase=folded",
                    "-p",
                    "clocks_per_sample=20",
                    *words,
                ]
            )
            == 0
        )
        found = states(whole_frames(tmp_path / "a.pcap"))
        assert [x[1:] for x in found] == [
            ([False] * 5, 1),
            ([False] * 5, 0),
            ([True, True] + [False] * 3, 0),
        ]
        trip = replay_relay(fault, read_settings(SETTINGS).for_the_bus(), engine="model").trips[0]
        began, frame = whole_frames(fault)[round(4000 * trip.time)]
        assert 0 < found[-1][0] - began - len(cable.on_the_wire(frame)) * cable.BYTE_SECONDS < 10e-6

    def test_other_traffic_and_two_lost_frames_change_nothing_but_silence_does(self, board, fault):
        frames, rng = whole_frames(fault)[:230], np.random.default_rng(0)
        noise = [(frames[190][0], rng.bytes(60)) for _ in range(80)]
        played = [
            *frames[:191],
            *noise,
            *frames[191:200],
            *frames[202:],
            (frames[-1][0] + 0.005, bytes(60)),
        ]
        found = states(cable.exchange(board.gateware, played))
        assert [x[1:] for x in found] == [([False] * 5, validity) for validity in (1, 0, 1)]
        assert found[-1][0] - frames[-1][0] == pytest.approx(0.003, abs=0.0002)

    def test_monitor_and_fetch_work_as_with_a_converter(self, board, fault, tmp_path, capsys):
        cable.queue(board.gateware, whole_frames(fault))
        with board.serving():
            assert main(["monitor", "--port", board.path, "--json"]) == 0
            assert json.loads(capsys.readouterr().out)["source"] == "bus"
            assert (
                main(["fetch", "--port", board.path, "--wait", "-o", str(tmp_path / "a.cfg")]) == 0
            )
        record = read(tmp_path / "a.cfg")
        assert record.channel("IA").values == pytest.approx(read(fault).channels[0].values, abs=0.5)
        assert "21" in record.status

    def test_configure_refuses_another_bus_however_often_it_is_run(self, board, tmp_path, capsys):
        changed = tmp_path / "a.toml"
        changed.write_text(f"{SETTINGS.read_text()}[bus]\nsv_id = 'other'\n")
        with board.serving():
            for path, status in [(changed, 2), (SETTINGS, 0), (changed, 2)]:
                assert main(["configure", "--port", board.path, "--settings", str(path)]) == status
                assert ("has another [bus]" in capsys.readouterr().err) == bool(status)

    def test_the_benchmark(self, board, capsys):
        assert main(["bench", "latency", "--bus", "--json"]) == 0
        rows = json.loads(capsys.readouterr().out)[:6]
        prompt = [x for x in rows if "folded" in x["contender"] or x["element"] == "overcurrent"]
        assert len(prompt) == 5 and all(row["worst_us"] <= 10 for row in prompt)


def test_a_real_stream_is_read_as_open61850_reads_it(public_records):
    folder = next(iter(public_records.values()))[0].parents[1] / "sv-load-60hz-4800"
    (path,) = folder.glob("*cap*")
    settings = read_settings(SETTINGS, parameters={"frequency": 60}).for_the_bus()
    (heard,) = Reception(settings.subscriber, cable.ticked(whole_frames(path))).runs
    run = [x.counts for x in heard.sets]
    expected = (
        np.transpose([c.values for c in read(path).channels]) * 32768 / np.repeat([3e4, 2e5], 4)
    )
    assert np.abs(run - expected).max() < 0.51
