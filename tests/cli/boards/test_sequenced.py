"""Emulated boards whose cores are sequenced."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from open61850 import goose
from tripcore import read, read_settings, replay_relay
from tripcore.benchmarks.latency.bus import SETTINGS
from tripcore.boards.design import Design
from tripcore.boards.emulation import cable
from tripcore.boards.emulation.terminal import EmulatedBoard
from tripcore.boards.forms import sequenced_clocks
from tripcore.boards.host import Link
from tripcore.boards.link.monitor import look
from tripcore.cli.main import main
from tripcore.constraints.boards import BOARDS
from tripcore.model.io.injection import Injection
from tripcore.waveforms.formats.capture_writer import sampled_values, three_phase
from tripcore.waveforms.synthetic import Fault, generate

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal"),
    pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable"),
]

LINE = Path(__file__).parents[3] / "examples/line.toml"
CYCLE = {"samples_per_cycle": 24}


@pytest.fixture(scope="module")
def compiled():
    with EmulatedBoard(Design.set_by("icebreaker", read_settings(LINE, parameters=CYCLE))) as board:
        yield board


@pytest.fixture
def icebreaker(compiled):
    compiled.gateware.power_cycle()
    compiled.gateware.adc_select = False
    return compiled


def test_the_line_relay_on_an_icebreaker_equals_the_model(icebreaker):
    fault = generate(Fault(type="ag", position=0.3, onset=0.1, duration=0.15)).recording
    with icebreaker.serving():
        board, model = (
            replay_relay(fault, LINE, engine=engine, port=port, parameters=CYCLE)
            for engine, port in (("board", icebreaker.path), ("model", None))
        )
    assert board.trips == model.trips and "21-1" in {x.element for x in board.trips}
    assert not board.unchecked


def test_its_self_test_passes_and_it_can_be_configured(icebreaker, tmp_path, capsys):
    changed = tmp_path / "a.toml"
    changed.write_text(LINE.read_text().replace("= 80\n", "= 24\n").replace("16.0", "15.0"))
    with icebreaker.serving():
        for words in (["selftest"], ["configure", "--settings", str(changed)]):
            assert main([*words, "--port", icebreaker.path]) == 0
    assert "it tripped A" in capsys.readouterr().out


def test_no_sample_of_the_converter_is_lost(icebreaker, capsys):
    """The converter repeats a cycle, so one lost sample would move every later result."""
    scheme = icebreaker.top.design.scheme
    cycle = Injection(scheme.relay.method).counts(np.ones(24, bool))
    expected = scheme.relay.exact(np.tile(cycle, (4, 1)))[-24:][["amplitude", "phase"]].tolist()
    icebreaker.convert(cycle)
    icebreaker.gateware.advance(110 * icebreaker.top.period)
    with icebreaker.serving():
        with Link(icebreaker.path) as link:
            relay, polyphase = link.layout.unpack_results(look(link)[3])
        assert main(["monitor", "--port", icebreaker.path, "--json"]) == 0
    assert relay[0][["amplitude", "phase"]].tolist() in expected and polyphase["settled"].all()
    assert json.loads(capsys.readouterr().out)["converter"] == "working"


def test_a_program_may_take_nearly_all_the_time_between_two_conversions():
    room = {"zone_elements": 0, "underfrequency_elements": 1, "overcurrent_elements": 1}
    room |= {"rise_elements": 0, "recorder": 0, "clocks_per_sample": 20, "polyphase": "sequenced"}
    board = BOARDS["ulx3s-25f"]
    period = sequenced_clocks(Design.of(board, **room).distance, board.device) + 200
    design = Design.of(replace(board, clock_hz=1200 * period), **room)
    cycle = Injection(design.relay.method).counts(np.ones(24, bool))
    relay, polyphase = design.scheme.inputs(np.tile(cycle, (12, 1)))
    with EmulatedBoard(design) as emulated:
        assert design.plan.backlog and emulated.top.period == period
        emulated.convert(cycle)
        emulated.gateware.advance(320 * period)
        with emulated.serving(), Link(emulated.path) as link:
            got = link.layout.unpack_results(look(link)[3])
    fields = ["amplitude", "phase"]
    assert got[0][0][fields].tolist() in design.relay.exact(relay)[-24:][fields].tolist()
    assert got[1]["frequency"][0] in design.distance.exact(polyphase)["frequency"][-24:]
    assert got[1]["frequency"][0]


def test_on_the_bus_a_sequenced_zone_does_not_hold_up_overcurrent(tmp_path):
    path, event = tmp_path / "a.toml", tmp_path / "event.cfg"
    path.write_text(SETTINGS.read_text().replace("high_speed = true", ""))
    cycle = {"samples_per_cycle": 80, "frequency": 60}
    settings = read_settings(path, parameters=cycle).for_the_bus()
    fault = generate(Fault(type="ag", position=0.4, onset=0.045, duration=0.07, **cycle)).recording
    trips = replay_relay(fault, settings, engine="model").trips
    assert [x.element for x in trips] == ["50", "21"]

    columns = [c.values if c else None for c in three_phase(fault.channels)]
    frames, cause = list(sampled_values(columns, 4800, asdus=2)), round(4800 * trips[0].time) // 2
    ended = frames[cause][0] + len(cable.on_the_wire(frames[cause][1])) * cable.BYTE_SECONDS
    # A frame that is late leaves the zones two sets behind, and one that is lost is bridged.
    frames[cause - 1] = (frames[cause][0] - 40e-6, frames[cause - 1][1])
    del frames[10]
    design = Design.set_by("ulx3s-25f", settings, source="bus", polyphase="sequenced")
    with EmulatedBoard(design) as board:
        sent = cable.exchange(board.gateware, frames)
        with board.serving():
            assert main(["fetch", "--port", board.path, "--wait", "-o", str(event)]) == 0
    tripped = (t for t, x in sent if goose.decode_goose_frame(x)[1].all_data[0].value)
    assert 0 < next(tripped) - ended < 10e-6

    record = read(event)
    values, true = record.channel("IA").values[30:], fault.channel("IA").values[30:]
    assert values == pytest.approx(true, abs=0.5)
    for name, trip in zip(("50", "21", "trip A"), (*trips, trips[0]), strict=True):
        assert record.status[name][1][0] == pytest.approx(trip.time, abs=1e-5)
