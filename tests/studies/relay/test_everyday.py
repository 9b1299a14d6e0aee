"""Voltage elements, and the settings that every relay has."""

from dataclasses import replace

import numpy as np
import pytest
from tripcore import SettingsError, read_settings, replay_relay
from tripcore.studies.replay import summarise, write_report
from tripcore.waveforms.recording import Channel, Recording
from tripcore.waveforms.synthetic import Fault, generate

BOTH = 'currents = ["IA", "IB", "IC"]; voltages = ["VA", "VB", "VC"]'
OVERCURRENT = 'kind = "overcurrent"; pickup = 1000'
UNDERVOLTAGE = 'kind = "undervoltage"; pickup = 80'


def steps(seconds=1.0, rate=1200, **channels):
    """Sines of 50 Hz. Each channel is given as its rms values by the time at which they start."""
    time, made = np.arange(round(seconds * rate)) / rate, []
    usual = {f"{x}{phase}": {0: 100} for x in "IV" for phase in "ABC"}
    for name, levels in (usual | channels).items():
        rms = np.array([*levels.values()])[np.searchsorted([*levels], time, "right") - 1]
        wave = rms * 2**0.5 * np.sin(2 * np.pi * (50 * time - "ABCN".index(name[1]) / 3))
        made.append(Channel(name, "A" if name[0] == "I" else "V", wave))
    return Recording(name="steps", times=time, channels=tuple(made), line_frequency=50)


@pytest.fixture
def run(write_settings):
    def run(recording, top=BOTH, engine="model", **elements):
        return replay_relay(recording, write_settings(top, **elements), engine=engine)

    return run


def who(trips):
    return [(trip.element, trip.phase) for trip in trips]


@pytest.mark.parametrize("engine", ["model", "float"])
@pytest.mark.parametrize("method", ["dft", "accelerated"])
def test_voltage_elements_trip_beyond_their_levels_whatever_the_method(run, engine, method):
    recording = steps(VA={0: 100, 0.2: 79.5}, VB={0: 100, 0.2: 80.5}, VC={0: 100, 0.5: 110.5})
    replay = run(
        recording,
        f'method = "{method}"; {BOTH}',
        engine,
        low=f"{UNDERVOLTAGE}; delay = 0.1",
        high='kind = "overvoltage"; pickup = 110',
        higher='kind = "overvoltage"; pickup = 111',
    )
    assert who(replay.trips) == [("low", "A"), ("high", "C")]
    assert [x.time for x in replay.trips] == pytest.approx([0.318, 0.518], abs=0.004)


def test_a_voltage_element_drops_out_3_percent_back(run):
    trip = run(steps(VA={0: 100, 0.2: 70, 0.4: 82, 0.6: 83}), a=UNDERVOLTAGE).elements["a"]["A"]
    assert trip[[200, 400, 700, 800]].tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize("pickup", [39, 41])
def test_the_residual_voltage_is_the_sum_of_the_phases(run, pickup):
    keys = f'kind = "overvoltage"; measures = "residual"; pickup = {pickup}; delay = 0.05'
    trips = run(steps(VB={0: 100, 0.2: 60}), 'voltages = ["VA", "VB", "VC"]', a=keys).trips
    assert who(trips) == [("a", "N")] * (pickup < 40)


@pytest.mark.parametrize("rate", [1000, 1200, 7680])
def test_neither_the_start_nor_a_missing_sample_is_an_undervoltage(run, rate):
    recording = steps(rate=rate)
    recording.channel("VB").values[rate // 2 : rate // 2 + 30] = np.nan
    assert run(recording, a='kind = "undervoltage"; pickup = 98').trips == []


def test_an_alarm_is_no_trip(run, tmp_path):
    recording = steps(IA={0: 100, 0.3: 2000}, VA={0: 100, 0.2: 50})
    replay = run(recording, a=f'{UNDERVOLTAGE}; action = "alarm"', b=OVERCURRENT)
    assert (who(replay.trips), who(replay.alarms)) == ([("b", "A")], [("a", "A")])
    assert summarise(replay)["alarms"][0]["element"] == "a"
    assert {"a.A.alarm", "b.A.trip"} <= dict(replay.columns()).keys()
    write_report(replay, tmp_path / "out.html")
    assert all(x in (tmp_path / "out.html").read_text() for x in ("a A alarm", "<h2>Voltage"))


def test_an_element_that_is_not_enabled_does_nothing_and_keeps_its_room(run, write_settings):
    elements = {"a": f"{UNDERVOLTAGE}; enabled = false", "b": f'{OVERCURRENT}; blocked_by = "a"'}
    replay = run(steps(IA={0: 100, 0.3: 2000}, VA={0: 100, 0.2: 50}), **elements)
    assert (who(replay.trips), summarise(replay)["disabled"]) == ([("b", "A")], ["a"])
    assert read_settings(write_settings(BOTH, **elements)).room["undervoltage_elements"] == 1
    assert summarise(run(steps(), a=elements["a"]))["trips"] == []


@pytest.mark.parametrize("engine", ["model", "float"])
def test_a_pickup_holds_the_elements_that_it_blocks_and_restarts_their_timers(run, engine):
    replay = run(
        steps(IA={0: 100, 0.2: 2000}, VB={0: 100, 0.25: 50, 0.5: 100}),
        engine=engine,
        low=f"{UNDERVOLTAGE}; delay = 5",
        held=f'{OVERCURRENT}; delay = 0.1; blocked_by = ["low"]',
        free=f"{OVERCURRENT}; delay = 0.1",
    )
    assert who(replay.trips) == [("free", "A"), ("held", "A")]
    assert replay.trips[1].time == pytest.approx(0.612, abs=0.005)
    assert [(x["element"], x["cause"]) for x in replay.holds] == [("held", "low")]


def test_a_blocker_wins_a_tie_and_holds_while_it_cannot_see(run):
    elements = {"a": f'{OVERCURRENT}; action = "alarm"', "b": f'{OVERCURRENT}; blocked_by = "a"'}
    assert run(steps(IA={0: 100, 0.2: 2000}), **elements).trips == []
    recording = steps(IA={0: 2000}, VB={0: 50})  # The voltage element settles a cycle later.
    recording.channel("VB").values[600] = np.nan
    replay = run(recording, a=f"{UNDERVOLTAGE}; delay = 5", b=f'{OVERCURRENT}; blocked_by = "a"')
    assert replay.trips == []


def test_blocking_is_the_same_in_blocks(run, monkeypatch):
    recording = steps(IA={0: 100, 0.2: 2000}, VB={0: 100, 0.25: 50, 0.5: 100})
    elements = {
        "a": UNDERVOLTAGE,
        "b": f'{OVERCURRENT}; delay = 0.1; blocked_by = "a"',
        "c": 'kind = "overfrequency"; pickup = 49; blocked_by = ["a", "b"]',
        "d": 'kind = "overfrequency"; pickup = 49; blocked_by = "a"',
    }
    whole = run(recording, **elements)
    monkeypatch.setattr("tripcore.studies.replay.passes.BLOCK_ROWS", 50)
    parts = run(recording, **elements)
    assert (parts.trips, parts.holds) == (whole.trips, whole.holds)
    assert whole.trips[-1].element in "bd"


@pytest.mark.parametrize(
    ("blockers", "message"),
    [
        (['"a"', "[]", "[]"], "line 7: element 'a': .* loop.*'a' by 'a'"),
        (['"b"', '"c"', '"a"'], "loop.*('a' by 'b' by 'c'|'b' by 'c' by 'a'|'c' by 'a' by 'b')"),
        (["[]", '["a", "d"]', "[]"], "element 'b': blocked_by names 'd'"),
        (["27", "[]", "[]"], "blocked_by must hold names"),
    ],
)
def test_blocked_by_is_checked(write_settings, blockers, message):
    elements = {k: f"{OVERCURRENT}; blocked_by = {x}" for k, x in zip("abc", blockers, strict=True)}
    with pytest.raises(SettingsError, match=message):
        read_settings(write_settings(BOTH, **elements))


@pytest.mark.parametrize(("kind", "mirrored"), [("bg", "CG"), ("ab", "CA"), ("bcg", "BC")])
@pytest.mark.parametrize("position", [0.02, 0.7, 1.1, -0.2])
def test_the_other_rotation_trips_alike_under_the_phases_own_names(run, kind, mirrored, position):
    recording = generate(Fault(type=kind, position=position, remote_impedance=8)).recording
    swap = str.maketrans("BC", "CB")
    channels = tuple(replace(x, name=x.name.translate(swap)) for x in recording.channels)
    backwards = replace(recording, channels=channels)
    zone = 'kind = "distance"; reach = 16; high_speed = true'
    usual, other = run(recording, z=zone), run(backwards, f'rotation = "ACB"; {BOTH}', z=zone)
    assert [x.time for x in other.trips] == [x.time for x in usual.trips]
    assert [x.phase for x in other.trips[:1]] == [mirrored] * (0 < position < 0.8)
    assert other.warnings == ()
    assert 'rotation = "ACB"' in run(backwards, z=zone).warnings[0]


def test_a_core_balance_transformer_has_a_range_of_its_own(run):
    recording, keys = steps(IN={0: 0.1, 0.2: 2.1}), 'kind = "overcurrent"; measures = "residual"'
    top = f'{BOTH}; residual = "IN"; [inputs]; current_range = 30000'
    with pytest.raises(SettingsError, match="too small"):
        run(recording, top, a=f"{keys}; pickup = 2")
    replay = run(recording, f"{top}; residual_range = 50", a=f"{keys}; pickup = 2")
    assert who(replay.trips) == [("a", "N")]
    with pytest.raises(SettingsError, match="residual_range is for a measured residual"):
        run(recording, f"{BOTH}; [inputs]; current_range = 3e4; residual_range = 50", a=OVERCURRENT)


@pytest.mark.parametrize("multiple", [1.5, 3.3, 20])
@pytest.mark.parametrize(
    ("curve", "a", "b", "p"),
    [
        ("U1", 0.0104, 0.0226, 0.02),
        ("U2", 5.95, 0.180, 2),
        ("U3", 3.88, 0.0963, 2),
        ("U4", 5.67, 0.0352, 2),
        ("U5", 0.00342, 0.00262, 0.02),
    ],
)
def test_a_us_curve_takes_its_time_and_no_less_than_the_minimum(run, curve, a, b, p, multiple):
    time = 0.8 * (a / (multiple**p - 1) + b)
    keys = f'{OVERCURRENT}; curve = "{curve}"; time_dial = 0.8'
    recording = steps(time + 0.5, IA={0: 1000 * multiple})
    trips = run(recording, plain=keys, least=f"{keys}; minimum_time = 0.3").trips
    assert {x.element: x.time - 23 / 1200 for x in trips} == pytest.approx(
        {"plain": time, "least": max(time, 0.3)}, rel=0.006, abs=0.001
    )


def test_a_minimum_time_needs_a_curve(write_settings):
    with pytest.raises(SettingsError, match=r"line 6.*minimum_time needs a curve"):
        read_settings(write_settings(a=f"{OVERCURRENT}; minimum_time = 0.1"))
