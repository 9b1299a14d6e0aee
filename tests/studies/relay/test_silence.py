"""What once gave a wrong trip, or none, with no word."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from tripcore import SettingsError, replay_recording, replay_relay
from tripcore.studies.replay import passes, summarise
from tripcore.studies.replay.output.tables import say_defaults
from tripcore.waveforms.recording import Channel
from tripcore.waveforms.synthetic import Fault, generate

SIX = 'currents = ["IA", "IB", "IC"]; voltages = ["VA", "VB", "VC"]'
OVER, RISE, ZONE = 'kind = "overcurrent"', 'kind = "rate-of-rise"', 'kind = "distance"; reach = 16'
FAULT = generate(Fault(type="ag", duration=0.4)).recording


def changed(letter, **changes):
    channels = (replace(c, **changes) if c.name.startswith(letter) else c for c in FAULT.channels)
    return replace(FAULT, channels=tuple(channels))


def run(recording, path, **options):
    replay = replay_relay(recording, path, engine="model", **options)
    return {trip.element for trip in replay.trips}, " ".join(replay.warnings)


def spiked(name, size):
    values = FAULT.channel(name).values.copy()
    values[-3] = size
    return changed(name, values=values)


@pytest.mark.parametrize(
    ("recording", "other"),
    [
        (FAULT, f"{OVER}; pickup = 999999"),
        (spiked("IB", 1e6), f"{OVER}; pickup = 999999"),
        (spiked("VB", 5e6), f"{OVER}; pickup = 50000"),
        (
            replace(FAULT, channels=(*FAULT.channels, Channel("X", "A", FAULT.times * 0 + 1e9))),
            f"{OVER}; pickup = 50000",
        ),
    ],
    ids=["setting", "current spike", "voltage spike", "unused channel"],
)
def test_what_raises_the_full_scale_blinds_no_other_element(write_settings, recording, other):
    replay = replay_relay(recording, write_settings(SIX, z=ZONE, r=RISE, x=other), engine="model")
    assert {trip[:2] for trip in replay.trips if trip.time < 0.14} == {("z", "AG"), ("r", "A")}


@pytest.mark.parametrize(
    ("ranges", "keys", "cause"),
    [
        ("current_range = 1e6; voltage_range = 2e5", ZONE, "minimum_current of 11050 A,"),
        ("current_range = 1e5; voltage_range = 4e6", ZONE, "minimum_voltage of 141400 V,"),
        ("current_range = 3e6", RISE, "floor of 10610 A,"),
    ],
)
def test_a_default_that_hides_a_trip_is_named(write_settings, ranges, keys, cause):
    tripped, warnings = run(FAULT, write_settings(f"{SIX}; [inputs]; {ranges}", x=keys))
    assert not tripped
    assert "x would trip on A" in warnings and f"its default {cause}" in warnings


@pytest.mark.parametrize("rows", [slice(0, 10), slice(-15, -3), slice(None)])
def test_a_trip_that_a_long_spike_or_a_wild_channel_hides_is_named(write_settings, rows):
    values = FAULT.channel("IB").values.copy()
    values[rows] = 5e5
    _, warnings = run(changed("IB", values=values), write_settings(SIX, r=RISE, z=ZONE))
    assert "r would trip on A" in warnings


def test_the_noise_on_a_dead_line_is_no_hidden_trip(write_settings):
    rng, live = np.random.default_rng(0), FAULT.times < 0.08
    noise = rng.normal(0, 0.2, (6, len(live))) * (FAULT.times > 0.25)
    channels = (
        replace(c, values=c.values * live + x) for c, x in zip(FAULT.channels, noise, strict=True)
    )
    dead = replace(FAULT, channels=tuple(channels))
    assert run(dead, write_settings(SIX, r=RISE, z=ZONE))[1] == ""


def test_a_default_is_printed_and_a_stated_minimum_is_not_questioned(write_settings):
    top = f"{SIX}; [inputs]; current_range = 64e3; voltage_range = 2e5"
    path = write_settings(top, z=f"{ZONE}; minimum_current = 20000")
    replay = replay_relay(FAULT, path, engine="model")
    assert not replay.trips and not replay.warnings
    assert list(say_defaults(summarise(replay))) == ["By default, minimum_voltage is 7071 V for z."]


@pytest.mark.parametrize(("least", "trips"), [(100, True), (20000, False)])
def test_the_high_speed_path_needs_the_minimum_current(write_settings, least, trips):
    # At a voltage peak, since a fault at a voltage zero is left to the phasors.
    event = Fault(type="ag", position=0.1, onset=0.2, inception_angle=90, samples_per_cycle=80)
    fault = generate(event).recording
    path = write_settings(SIX, z=f"{ZONE}; high_speed = true; minimum_current = {least}")
    found = replay_relay(fault, path, engine="model", parameters={"samples_per_cycle": 80}).trips
    assert [trip.time < 0.203 for trip in found] == [True] * trips


@pytest.mark.parametrize(
    ("recording", "keys", "cause"),
    [
        (changed("V", unit="pu"), ZONE, "VA is in per unit, which gives no ohms"),
        (changed("V", unit="furlong"), ZONE, "VA is in the unknown unit 'furlong'"),
        (changed("I", unit="Hz"), f"{OVER}; pickup = 1000", "IA is in the unknown unit 'Hz'"),
        (
            replace(
                FAULT,
                channels=(
                    *changed("I", unit="").channels[:3],
                    *changed("V", unit="kV").channels[3:],
                ),
            ),
            ZONE,
            "IA has no unit, but VA is in kV",
        ),
        (
            replace(
                FAULT,
                channels=(
                    *changed("I", side="primary").channels[:3],
                    *changed("V", side="secondary").channels[3:],
                ),
            ),
            ZONE,
            "IA, IB, IC are primary, but those of VA, VB, VC are secondary.*--side",
        ),
    ],
)
def test_no_element_acts_on_an_unknown_unit_or_across_sides(write_settings, recording, keys, cause):
    with pytest.raises(SettingsError, match=cause):
        run(recording, write_settings(SIX, x=keys))


def test_a_unit_that_no_element_needs_is_no_obstacle(write_settings):
    path = write_settings(SIX, x=f"{OVER}; pickup = 1000")
    assert run(changed("V", unit="pu"), path) == run(changed("I", unit="pu"), path) == ({"x"}, "")


def test_a_zone_on_channels_with_no_unit_says_what_it_assumes(write_settings):
    tripped, warnings = run(changed("", unit=""), write_settings(SIX, z=ZONE))
    assert tripped == {"z"} and "currents are taken to be in amperes" in warnings


def test_the_advice_for_a_voltage_with_no_unit_is_in_volts(write_settings):
    assert "--scale VA=1kV" in run(changed("V", unit=""), write_settings(SIX, z=ZONE))[1]


def test_a_secondary_channel_beside_one_with_no_side_gets_a_warning(write_settings):
    voltages = changed("V", side="secondary").channels[3:]
    mixed = replace(FAULT, channels=(*changed("I", side=None).channels[:3], *voltages))
    assert "IA, IB, IC, which state no side" in run(mixed, write_settings(SIX, z=ZONE))[1]
    (warning,) = replay_recording(mixed, loops="VA,IA", engine="model").warnings
    assert "VA are secondary, and those of IA, which state no side" in warning
    assert not run(changed("", side=None), write_settings(SIX, z=ZONE))[1]


@pytest.mark.parametrize("engine", ["model", "rtl"])
def test_a_replay_in_blocks_equals_one_in_a_piece(monkeypatch, engine):
    path = Path(__file__).parents[3] / "examples/overcurrent.toml"
    whole = replay_relay(FAULT, path, engine="model")
    monkeypatch.setattr(passes, "BLOCK_ROWS", 17)
    parts = replay_relay(FAULT, path, engine=engine)
    assert parts.trips == whole.trips != []
    np.testing.assert_equal(dict(parts.columns()), dict(whole.columns()))
