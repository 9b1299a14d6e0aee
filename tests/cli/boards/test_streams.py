"""Streams that go wrong: in `run`, and the same on an emulated board."""

import json
import sys

import numpy as np
import pytest
from open61850 import goose, sv
from tripcore import read_settings, replay_relay
from tripcore.benchmarks.latency.bus import SETTINGS
from tripcore.boards.design import Design
from tripcore.boards.emulation import cable
from tripcore.boards.emulation.terminal import EmulatedBoard
from tripcore.cli.main import main
from tripcore.waveforms.formats.capture_writer import write_capture

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
IA, IB, VA = 0, 1, 4
ONSET, LENGTH = 200, 290


def stream(onset=ONSET, *, bay=1, rate=4000, marks=(), burst=1, length=LENGTH, counter=int):
    """A load, and then a fault on A. `marks` has a channel, its quality, its start and end."""
    frames = []
    for k in range(length):
        angles = 2 * np.pi * (50 * k / rate - np.arange(3) / 3)
        amperes, volts = 500 * np.sin(angles), 90e3 * np.sin(angles)
        if k >= onset:
            amperes[0], volts[0] = 9000 * np.sin(angles[0] - 1.3), volts[0] / 2
        pairs = [[round(x), 0] for x in (*amperes * 1000, 0, *volts * 100, 0)]
        for channel, quality, first, last in marks:
            if first <= k < last:
                pairs[channel] = [pairs[channel][0] if quality & 8 else 2**30, quality]
        asdu = sv.SvAsdu(f"MU0{bay}", counter(k), 1, 0, sv.encode_int32_samples(pairs))
        addresses = {"dst_mac": f"01:0c:cd:04:00:0{bay}", "src_mac": "02:00:00:00:00:02"}
        frame = sv.encode_sv_frame(sv.SvPDU([asdu]), **addresses, app_id=0x4000 + bay)
        frames.append((1 + (k // burst * burst + (bay - 1) / 2) / rate, frame))
    return frames


def without(frames, first, last):
    return frames[:first] + frames[last:]


#: The frames, the elements that trip, and the cause that is counted.
CASES = {
    "the next bay": (
        lambda: sorted(without(stream(999), 20, 40) + stream(bay=2)),
        set(),
        "other_stream",
    ),
    "two lost": (lambda: without(stream(), 203, 205), {"21", "50"}, "loss"),
    "three lost": (lambda: without(stream(), 203, 206), {"50"}, "loss"),
    "a step back": (lambda: stream(counter=lambda k: k - 5 * (k > 195)), {"50"}, "step"),
    "a voltage": (lambda: stream(marks=[(VA, 1, 150, 151)]), {"50"}, "quality"),
    "a voltage long ago": (lambda: stream(marks=[(VA, 1, 5, 9)]), {"21", "50"}, "quality"),
    "another phase": (lambda: stream(marks=[(IB, 1, 0, 999)]), {"50"}, "quality"),
    "the faulted phase": (lambda: stream(marks=[(IA, 1, 190, 999)]), set(), "quality"),
    "for a moment": (lambda: stream(marks=[(IA, 1, 195, 196)]), {"50"}, "quality"),
    "out of range": (lambda: stream(marks=[(IA, 0xB, 200, 999)]), {"21", "50"}, "silence"),
    "the other rate": (lambda: stream(rate=4800), set(), "rate"),
    "bursts": (lambda: stream(burst=11), {"21", "50"}, "silence"),
}


def replayed(folder, frames, more="[bus]\n", engine="model"):
    write_capture(folder / "a.pcap", frames)
    (folder / "a.toml").write_text(SETTINGS.read_text() + more)
    return replay_relay(folder / "a.pcap", folder / "a.toml", engine=engine)


@pytest.mark.parametrize("name", CASES)
def test_run(tmp_path, name):
    frames, elements, _ = CASES[name]
    assert {x.element for x in replayed(tmp_path, frames()).trips} == elements


def test_an_element_acts_again_after_a_cycle_of_good_samples(tmp_path):
    (trip,) = replayed(tmp_path, CASES["for a moment"][0]()).trips
    assert round(4000 * trip.time) == 195 + 80


def test_the_wait_and_the_rate_are_settings(tmp_path):
    assert not replayed(tmp_path, stream(burst=50)).trips
    plain = replayed(tmp_path, stream()).trips
    assert replayed(tmp_path, stream(burst=50), "[bus]\nwait = 0.02").trips == plain
    faster = stream(240, rate=4800, length=340)
    replay = replayed(tmp_path, faster, "[parameters]\nsamples_per_cycle = 96\n[bus]")
    assert [x.time for x in replay.trips] == pytest.approx([x.time for x in plain], abs=0.0005)


def test_run_says_when_no_stream_is_the_relays(tmp_path, capsys):
    with pytest.raises(ValueError, match=r"no stream suits \[bus\].*another stream: 290"):
        replayed(tmp_path, stream(), "[bus]\nsv_id = 'MU02'")


@pytest.mark.slow
def test_the_simulated_cores_are_blocked_as_the_model_is(tmp_path):
    frames = CASES["for a moment"][0]()
    assert replayed(tmp_path, frames, engine="rtl").trips == replayed(tmp_path, frames).trips


@pytest.fixture(scope="module")
def board():
    form = {"source": "bus", "polyphase": "sequenced"}
    with EmulatedBoard(Design.set_by("ulx3s-25f", read_settings(SETTINGS), **form)) as board:
        yield board


def tripped(board, frames):
    """When GOOSE first has a trip, which must have good quality."""
    sent = [(t, goose.decode_goose_frame(x)[1]) for t, x in cable.exchange(board.gateware, frames)]
    trips = [(time, pdu) for time, pdu in sent if pdu.all_data[0].value]
    assert not any(pdu.all_data[1].value[0] for _, pdu in trips)
    return trips[0][0] if trips else None


def monitored(board, capsys, *words):
    with board.serving():
        assert main(["monitor", "--port", board.path, *words]) == 0
    return capsys.readouterr().out


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.slow
class TestEmulated:
    @pytest.mark.parametrize("name", ["the next bay", "three lost", "a voltage", "for a moment"])
    def test_the_board_trips_as_run_does_and_says_why(self, board, tmp_path, capsys, name):
        frames, cause = CASES[name][0](), CASES[name][2]
        trips = replayed(tmp_path, frames).trips
        board.gateware.power_cycle()
        time = tripped(board, [*frames, (frames[-1][0] + 0.004, bytes(60))])
        if trips:
            assert 0 < time - 1 - trips[0].time < 20e-6
        else:
            assert time is None
        facts = json.loads(monitored(board, capsys, "--json"))
        assert {k for k, n in facts["counts"].items() if n} == {cause, "silence"}
        ours = {"sv_id": "MU01", "app_id": 0x4001, "address": "01-0C-CD-04-00-01"}
        assert (facts["stream"], facts["converter"]) == (ours | {"simulated": False}, "stream lost")

    def test_a_burst_overruns_a_sequenced_zone_but_not_overcurrent(self, board, tmp_path, capsys):
        frames = stream(70, burst=11, length=143)
        sample = round(4000 * replayed(tmp_path, frames).trips[0].time)
        board.gateware.power_cycle()
        delay = tripped(board, frames) - frames[sample][0]
        counts = json.loads(monitored(board, capsys, "--json"))["counts"]
        assert 0 < delay < (sample % 11 + 2) * 11e-6
        assert counts["overrun"] == 13 * (11 - 8)

    def test_configure_lets_go_of_the_stream(self, board, capsys):
        board.gateware.power_cycle()
        tripped(board, stream(length=3))
        with board.serving():
            assert main(["configure", "--port", board.path, "--settings", str(SETTINGS)]) == 0
        tripped(board, sorted(stream(length=3, bay=2) + stream(length=3)[1:]))
        shown = monitored(board, capsys)
        assert "stream: MU02, APPID 0x4002, to 01-0C-CD-04-00-02" in shown
        assert "another stream 2 frames" in " ".join(shown.split())
