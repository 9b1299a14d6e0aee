"""One settings file with `[inputs]`, taken by a replay, a build, an export and a board."""

import json
import math
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from tripcore import BuildError, ParameterError, SettingsError, read_settings, replay_relay
from tripcore.boards.building import report
from tripcore.boards.design import Design
from tripcore.boards.host import Link
from tripcore.cli.boards import board_options
from tripcore.cli.main import main, make_parser
from tripcore.model.io.protocol import Command
from tripcore.model.protection.scheme import BOARD_ROOM
from tripcore.waveforms.recording import Channel
from tripcore.waveforms.synthetic import generate, scenario

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")

FEEDER = Path(__file__).parents[3] / "examples/feeder.toml"
FAULT = generate(scenario("phase-to-ground", duration=0.2)).recording
CHANNELS = 'currents = ["IA", "IB", "IC"]; voltages = ["VA", "VB", "VC"]'
TOP = f"{CHANNELS}; [inputs]; current_range = 32768.0; voltage_range = 131072.0"
OVER, ZONE = 'kind = "overcurrent"; pickup = 1000', 'kind = "distance"; reach = 16'


def design_of(*words):
    return board_options.design(make_parser(words).parse_args(list(map(str, words))))


def test_amperes_and_ohms_become_counts_with_no_recording(write_settings):
    relay, distance = read_settings(write_settings(TOP, a=OVER, z=ZONE)).specs()
    # A count is 1 A, or 4 V.
    assert relay.elements[0].spec.pickup == pytest.approx(1000 * math.sqrt(2))
    assert distance.zones[0].reach == 4
    assert (relay.overcurrent_elements, relay.rise_elements, distance.zone_elements) == (1, 0, 1)


def test_a_recording_in_kiloamperes_is_converted(write_settings):
    path = write_settings(TOP, a=OVER, z=ZONE)
    kilo = tuple(Channel(c.name, f"k{c.unit}", c.values / 1e3) for c in FAULT.channels)
    plain, scaled = (
        replay_relay(recording, path, engine="model")
        for recording in (FAULT, replace(FAULT, channels=kilo))
    )
    assert [trip[:2] for trip in plain.trips] == [("a", "A"), ("z", "AG")]
    assert scaled.trips == plain.trips
    assert scaled.channels["IA"].adc.full_scale == pytest.approx(32.768)


def test_channels_with_no_unit_each_get_their_own_range(write_settings):
    path = write_settings(TOP, a=OVER, z=ZONE)
    bare = replace(FAULT, channels=tuple(replace(c, unit="") for c in FAULT.channels))
    found = [replay_relay(x, path, engine="model").trips for x in (bare, FAULT)]
    assert found[0] == found[1] != []


def test_a_replay_refuses_what_contradicts_the_ranges(write_settings):
    path = write_settings(TOP, a=OVER)
    with pytest.raises(SettingsError, match="leave out --full-scale"):
        replay_relay(FAULT, path, engine="model", full_scale=1e4)
    per_unit = replace(FAULT, channels=tuple(replace(c, unit="pu") for c in FAULT.channels))
    with pytest.raises(SettingsError, match=r"IA is in pu, but \[inputs\] is in A"):
        replay_relay(per_unit, path, engine="model")


@pytest.mark.parametrize(
    ("top", "cause"),
    [
        (f"{CHANNELS}; [inputs]; voltage_range = 1e5", "line 3: .*needs a current_range"),
        (f"{CHANNELS}; [inputs]; current_range = 1e5", "line 3: distance needs a voltage_range"),
        (f"{CHANNELS}; current_range = 1e5", r"line 3: current_range belongs under \[inputs\]"),
        (f"{CHANNELS}; [inputs]; current_range = -5", "line 4: .*current_range must be a number"),
        (f"{CHANNELS}; [inputs]; curent_range = 5", "did you mean 'current_range'"),
        (TOP.replace("32768.0", "1000"), "'a'.* cannot be reached.*raise current_range"),
    ],
)
def test_bad_ranges_are_refused_on_reading(write_settings, top, cause):
    with pytest.raises(SettingsError, match=cause):
        read_settings(write_settings(top, a=OVER, z=ZONE))


def test_an_override_comes_before_the_check(write_settings):
    path = write_settings(TOP, a='kind = "overcurrent"; pickup = 1')
    with pytest.raises(SettingsError, match="too small"):
        read_settings(path)
    assert read_settings(path, parameters={"sample_bits": 24}).specs()[0].method.sample_bits == 24


@pytest.mark.parametrize(
    "command", ["build --board icebreaker", "emulate --board ulx3s-25f", "export relay -o rtl"]
)
def test_without_inputs_hardware_says_what_to_add(write_settings, command, capsys):
    assert main([*command.split(), "--settings", str(write_settings(a=OVER))]) == 2
    assert "[inputs]\ncurrent_range = " in capsys.readouterr().err


def test_a_build_has_room_for_just_the_elements_unless_asked(write_settings):
    words = ["build", "--board", "ulx3s-25f", "--settings", write_settings(TOP, a=OVER, b=OVER)]
    assert design_of(*words).described().room == {"overcurrent_elements": 2, "signalling": 1}
    roomy = design_of(*words, "-p", "overcurrent_elements=4", "-p", "zone_elements=1", "-n", 32)
    assert roomy.described().room == {"overcurrent_elements": 4, "zone_elements": 1} | BOARD_ROOM
    assert not roomy.distance.zones
    assert [slot.element for slot in roomy.distance.slots] == [None]
    with pytest.raises(ParameterError, match=r"overcurrent_elements is 1, but .* needs 2"):
        design_of(*words, "-p", "overcurrent_elements=1")
    for design in (design_of(*words), roomy):
        assert design_of(*shlex.split(design.command)[1:]) == design
        told = Design.of(**json.loads(design.layout.identity)["build"])
        assert told.layout.identity == design.layout.identity


def test_a_board_without_distance_has_zones_when_they_are_asked_for(write_settings):
    design = Design.set_by("icebreaker", read_settings(write_settings(TOP, z=ZONE)))
    assert (len(design.distance.zones), design.polyphase) == (1, "sequenced")
    assert design_of(*shlex.split(design.command)[1:]) == design
    assert Design.of("icebreaker").distance is None


def test_the_report_lists_the_elements_in_amperes():
    design = Design.set_by("icebreaker", read_settings(FEEDER))
    assert "50N: overcurrent, pickup 200 A, delay 0.05 s" in report.text(design, None, "failed")
    figures = report.figures(design, None, "failed")
    assert figures["inputs"] == {"current_range": 30000}
    assert [(e["name"], e["pickup"]) for e in figures["elements"]] == [("50P", 2000), ("50N", 200)]


@posix
def test_an_emulated_board_trips_as_the_replay_does():
    words = ["emulate", "--board", "icebreaker", "--settings", FEEDER]
    command = [sys.executable, "-m", "tripcore.cli.main", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            port = emulator.stdout.readline().strip()
            trips = replay_relay(FAULT, FEEDER, engine="board", port=port).trips
        finally:
            emulator.terminate()
    assert [trip[:2] for trip in trips] == [("50P", "A"), ("50N", "N")]
    assert trips == replay_relay(FAULT, FEEDER, engine="model").trips


@posix
def test_a_board_starts_with_its_settings(write_settings):
    from tripcore.boards.emulation.terminal import EmulatedBoard

    # The test fault is 15.9 kA rms on this range. The default settings would trip A as well as N.
    path = write_settings(
        'currents = ["IA", "IB", "IC"]; [inputs]; current_range = 30000.0',
        phase='kind = "overcurrent"; pickup = 17000',
        earth='kind = "overcurrent"; pickup = 14000; measures = "residual"',
    )
    with EmulatedBoard(Design.set_by("icebreaker", read_settings(path))) as board:
        board.gateware.button = True
        board.gateware.advance(board.top.period * board.top.lapse // 4)
        assert board.gateware.tripped == 0b1000


@posix
def test_a_link_writes_a_settings_file(port, write_settings, monkeypatch):
    settings = read_settings(FEEDER)
    with Link(port) as link:
        sent, ask = [], link._ask
        monkeypatch.setattr(link, "_ask", lambda *words: sent.append(words) or ask(*words))
        link.configure(settings)
        (stored,) = (words[1] for words in sent if words[0] == Command.CONFIGURE)
        # After the flag for the residual come the first element's 8 channels, then its pickup.
        pickup = int.from_bytes(stored, "little") >> 9 & (1 << 18) - 1
        assert pickup == round(2000 * np.sqrt(2) / 30000 * 2**16)
        with pytest.raises(SettingsError, match="current_range"):
            link.configure(read_settings(write_settings(a=OVER)))
        with pytest.raises(BuildError, match="lacks the distance element"):
            link.configure(read_settings(write_settings(TOP, z=ZONE)))
