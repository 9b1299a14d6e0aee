"""The host against the compiled gateware, over a pseudo-terminal, on a line that can be faulty."""

import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from tripcore.boards.design import Design
from tripcore.boards.emulation.terminal import EmulatedBoard
from tripcore.boards.host import BuildError, Link, LinkError
from tripcore.model.estimators.dft import Dft, HalfCycle
from tripcore.model.io.framing import Deframer, frame
from tripcore.model.io.injection import Injection
from tripcore.model.io.protocol import Command, Status
from tripcore.model.protection.distance import Distance, Zone
from tripcore.model.protection.overcurrent import Overcurrent
from tripcore.model.protection.relay import Element, Relay

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal"),
    pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable"),
]

DESIGN = Design.of("icebreaker")
LOAD = Injection(Dft()).counts(np.zeros(80, bool))
FAULT = Injection(Dft()).counts(np.arange(110) >= 80)
NOISE = np.random.default_rng(1).integers(-32768, 32768, (60, 8))


@pytest.fixture(scope="module")
def compiled():
    with EmulatedBoard(DESIGN) as board:
        yield board


@pytest.fixture
def board(compiled):
    gateware = compiled.gateware
    gateware.power_cycle()
    gateware.button = gateware.adc_select = False
    gateware.tripped = 0
    return compiled


@pytest.fixture
def link(board):
    with board.serving(), Link(board.path, patience=30) as link:
        yield link


def ask(gateware, sequence, command, body=b""):
    """One request without the host: the reply's status and body."""
    gateware.write(frame(bytes([sequence, command]) + body))
    deframer = Deframer()
    for _ in range(100):
        for reply in deframer.feed(gateware.advance(500)):
            assert reply[:2] == bytes([sequence, command])
            return Status(reply[2]), reply[5:]
    raise AssertionError("no reply")


def start(gateware, counts):
    """Replay `counts` and leave; return the next sequence number."""
    layout = DESIGN.layout
    ask(gateware, 0, Command.START, layout.pack_settings(DESIGN.relay.setting_values))
    batches = np.array_split(counts, -(-len(counts) // layout.sets))
    for k, sets in enumerate(batches, 1):
        ask(gateware, k, Command.SAMPLES, layout.pack_samples(sets))
    return len(batches) + 1


def test_a_replay_equals_the_model_and_leaves_no_trip(board, link):
    done = []
    results = link.run(DESIGN.relay, None, FAULT, done.append)
    assert link.design == DESIGN
    assert np.array_equal(results.relay, DESIGN.relay.exact(FAULT))
    assert (results.distance, sum(done)) == (None, len(FAULT))
    assert board.gateware.tripped == Status.A | Status.N
    assert link.state().trips == ""


@pytest.mark.parametrize("room", [1, 4, 6])
def test_settings_are_written_without_a_rebuild(link, room):
    element = Element(Overcurrent(pickup=5000, delay=0.002), (1, 3, 6))
    relay = Relay(overcurrent_elements=room, elements=(element,), sum_residual=False)
    expected = relay.exact(NOISE)
    assert expected["overcurrent"].any()
    assert np.array_equal(link.run(relay, None, NOISE).relay, expected)


def test_the_count_of_clocks_follows_the_channel_that_trips(link):
    def clocks(*channels):
        relay = Relay(elements=(Element(Overcurrent(pickup=100), channels),))
        return link.run(relay, None, LOAD[:30]).clocks

    assert clocks() is None
    assert clocks(2) - clocks(0) == 2 * DESIGN.clocks_per_sample
    assert clocks(6) / DESIGN.board.clock_hz <= 10e-6


def test_another_line_frequency_is_served_without_the_rate(link):
    relay = Relay(method=Dft(frequency=60), elements=(Element(Overcurrent(delay=0.005)),))
    results, expected = link.run(relay, None, NOISE).relay, relay.exact(NOISE)
    assert set(expected.dtype.names) - set(results.dtype.names) == {"rate", "pickup"}
    assert all(np.array_equal(results[name], expected[name]) for name in results.dtype.names)


@pytest.mark.parametrize(
    ("relay", "distance", "command"),
    [
        (Relay(method=HalfCycle()), None, "icebreaker -m half-cycle -n 24 -o"),
        (Relay(method=Dft(samples_per_cycle=80)), None, "icebreaker -m dft -n 80 -o"),
        (Relay(method=Dft(frequency=60)), None, "icebreaker -m dft -n 24 --frequency 60 -o"),
        (Relay(), Distance(), "icebreaker -m dft -n 24 -p zone_elements=3 -o"),
        (
            Relay(overcurrent_elements=9, elements=(Element(Overcurrent()),) * 5),
            None,
            "icebreaker -m dft -n 24 -p overcurrent_elements=5 -o",
        ),
    ],
)
def test_what_the_build_lacks_is_answered_with_a_command(link, relay, distance, command):
    with pytest.raises(BuildError, match=f"Run `tripcore build --board {command}"):
        link.run(relay, distance, LOAD)


@pytest.mark.parametrize("times", [0, 1, 2], ids=["lost", "corrupt", "repeated"])
@pytest.mark.parametrize("way", ["to the board", "from it"])
def test_a_faulty_line_costs_only_retries(board, link, monkeypatch, way, times):
    rng, gateware = np.random.default_rng(times), board.gateware
    passed = 0
    targets = set(rng.integers(5, 1200 if way == "to the board" else 5000, 3).tolist())

    def damage(data):
        nonlocal passed
        pieces = [
            bytes([byte ^ (0x40 if times == 1 else 0)] * times if k in targets else [byte])
            for k, byte in enumerate(data, passed)
        ]
        passed += len(data)
        return b"".join(pieces)

    write, advance = gateware.write, gateware.advance
    if way == "to the board":
        monkeypatch.setattr(gateware, "write", lambda data: write(damage(data)))
    else:
        monkeypatch.setattr(gateware, "advance", lambda clocks: damage(advance(clocks)))
    assert np.array_equal(link.run(DESIGN.relay, None, LOAD).relay, DESIGN.relay.exact(LOAD))
    assert link.retries and passed > max(targets)
    assert not gateware.tripped


def test_an_overrun_of_repeated_requests_changes_nothing(board, link, monkeypatch):
    write = board.gateware.write
    monkeypatch.setattr(board.gateware, "write", lambda data: write(data * 3))
    assert np.array_equal(link.run(DESIGN.relay, None, NOISE).relay, DESIGN.relay.exact(NOISE))


def test_a_board_that_restarts_is_an_error(board, link, monkeypatch):
    gateware, write = board.gateware, board.gateware.write

    def restart(data):
        gateware.power_cycle()
        write(data)

    with pytest.raises(LinkError, match="it was reset"):
        link.run(
            DESIGN.relay, None, LOAD, lambda _: monkeypatch.setattr(gateware, "write", restart)
        )


def test_a_cut_line_is_an_error(board, link, monkeypatch):
    def cut(_):
        link.patience = 0.3
        monkeypatch.setattr(board.gateware, "write", lambda data: None)

    with pytest.raises(LinkError, match=r"no intact reply in 0\.3 s"):
        link.run(DESIGN.relay, None, LOAD, cut)


def test_a_port_that_is_missing_or_in_use_is_named(board, link, tmp_path):
    with pytest.raises(LinkError, match="ttyUSB9: No such file"):
        Link(tmp_path / "ttyUSB9")
    with pytest.raises(LinkError, match="another program has it open"):
        Link(board.path)


def test_a_replay_cannot_disturb_a_relay_on_its_adc(board, link):
    board.gateware.adc_select = True
    with pytest.raises(LinkError, match="remove the adc_select strap"):
        link.run(DESIGN.relay, None, FAULT)
    state = link.state()
    assert (state.adc, state.healthy, board.gateware.tripped) == (True, False, 0)


def test_requests_out_of_turn_or_out_of_shape_are_refused(board):
    gateware, one = board.gateware, DESIGN.layout.pack_samples(NOISE[:1])
    assert Status.REFUSED in ask(gateware, 1, Command.SAMPLES, one)[0]
    turn = start(gateware, NOISE[:3])
    for sequence, command, body in [
        (turn + 1, Command.SAMPLES, one),
        (turn, Command.SAMPLES, one[:-2]),
        (turn, Command.SAMPLES, b""),
        (turn, Command.SAMPLES, one * (DESIGN.layout.sets + 1)),
        (turn, Command.START, b"short"),
        (turn, 0x7E, b""),
    ]:
        assert ask(gateware, sequence, command, body) == (Status.REFUSED | Status.HEALTHY, b"")
    first, again = (ask(gateware, turn, Command.SAMPLES, one)[1] for _ in range(2))
    assert first == again
    assert DESIGN.layout.unpack_results(first)[0][0].tolist() == (
        DESIGN.relay.exact(NOISE[[0, 1, 2, 0]])[-1].tolist()
    )


def test_a_trip_lapses_when_the_host_leaves(board):
    gateware = board.gateware
    turn = start(gateware, FAULT)
    assert gateware.trip
    gateware.advance(board.top.period * (board.top.lapse + 1))
    assert not gateware.trip
    assert Status.REFUSED in ask(gateware, turn, Command.SAMPLES, bytes(16))[0]


def test_the_button_gives_a_load_then_a_fault_then_rest(board):
    gateware, period, sets = board.gateware, board.top.period, board.top.lapse
    gateware.button = True
    gateware.advance(10)
    gateware.button = False
    gateware.advance(period * (sets // 8 - 2))
    assert not gateware.tripped
    gateware.advance(period * 24)
    assert gateware.trip == Status.A | Status.N
    gateware.advance(period * (sets - sets // 8))
    assert (gateware.trip, gateware.tripped) == (0, Status.A | Status.N)


@pytest.mark.usefixtures("compiled")
def test_the_command_serves_until_ended_which_is_an_unplugged_cable():
    command = [sys.executable, "-m", "tripcore.cli.main", "emulate", "--board", "icebreaker"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as emulator:

        def unplug(_):
            os.kill(emulator.pid, signal.SIGTERM)
            assert emulator.wait(30) == 0

        try:
            with Link(emulator.stdout.readline().strip(), patience=30) as link:
                assert link.design == DESIGN
                with pytest.raises(LinkError, match="is the cable plugged in"):
                    link.run(DESIGN.relay, None, LOAD, unplug)
        finally:
            emulator.kill()


@pytest.mark.slow
def test_the_ulx3s_runs_distance_and_trips_within_half_a_microsecond():
    design = Design.of("ulx3s-25f")
    relay = replace(design.relay, elements=(Element(Overcurrent(pickup=100), (6,)),))
    distance = Distance(zone_elements=2, zones=(Zone(reach=0.01), Zone(reach=2)))
    named = dict(zip(distance.inputs, FAULT.T[[0, 1, 2, 4, 5, 6]], strict=True))
    with EmulatedBoard(design) as board, board.serving(), Link(board.path, patience=60) as link:
        results = link.run(relay, distance, FAULT)
    assert np.array_equal(results.relay, relay.exact(FAULT))
    assert np.array_equal(results.distance, distance.exact(named))
    assert board.gateware.tripped == Status.A | Status.C  # the zone, and VC's element
    assert results.clocks / design.board.clock_hz <= 0.5e-6
