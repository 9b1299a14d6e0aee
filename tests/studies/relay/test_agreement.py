"""What is said about a relay agrees with what it did, and with what its user meant."""

from dataclasses import replace

import numpy as np
import pytest
from tripcore import SettingsError, read_settings, replay_relay
from tripcore.boards.design import Design
from tripcore.boards.link.records import Record
from tripcore.settings.changes import sweep
from tripcore.studies.relay.board_files import converter_counts, write_record
from tripcore.studies.replay import summarise
from tripcore.studies.replay.settings import open_recording
from tripcore.waveforms.recording import Channel, Recording

BOTH = 'currents = ["IA", "IB", "IC"]; voltages = ["VA", "VB", "VC"]'
INPUTS = "[inputs]; current_range = 1000; voltage_range = 1000"
OVERCURRENT = 'kind = "overcurrent"; pickup = 50; delay = 0.3'
UNDERVOLTAGE = 'kind = "undervoltage"; pickup = 80'


def steady(missing=slice(0), volts="V", **more):
    """Half a second of 100 rms on every channel, without the `missing` samples of VC."""
    time, channels = np.arange(600) / 1200, []
    for name in ("IA", "IB", "IC", "VA", "VB", "VC"):
        wave = 100 * 2**0.5 * np.sin(2 * np.pi * (50 * time - "ABC".index(name[1]) / 3))
        wave[missing if name == "VC" else slice(0)] = np.nan
        channels.append(Channel(name, "A" if name[0] == "I" else volts, wave, **more))
    return Recording(name="steady", times=time, channels=tuple(channels), line_frequency=50)


@pytest.mark.parametrize("missing", [slice(240, 241), slice(None)])
def test_missing_samples_of_another_channel_leave_an_elements_row_alone(write_settings, missing):
    path = write_settings(BOTH, a=OVERCURRENT, b=UNDERVOLTAGE)
    whole, broken = (
        summarise(replay_relay(x, path, engine="model"))["elements"]
        for x in (steady(), steady(missing))
    )
    assert (whole[0]["timer"], whole[0]["dropped_out"]) == (1, None)
    assert broken[0] == whole[0]
    assert broken[1]["multiple"] == pytest.approx(1.25, abs=0.002)


def test_a_missing_sample_of_a_blocker_restarts_the_row_with_the_trip(write_settings):
    path = write_settings(BOTH, a=f'{OVERCURRENT}; blocked_by = ["b"]', b=UNDERVOLTAGE)
    row = summarise(replay_relay(steady(slice(300, 301)), path, engine="model"))["elements"][0]
    assert (row["tripped"], row["dropped_out"]) == (None, 0.25)
    assert row["timer"] == pytest.approx(0.21 / 0.3, abs=0.01)


@pytest.mark.parametrize("text", ["27", "[27]", '["27"]', "[27, 1.10]"])
def test_set_takes_names_that_look_like_numbers(write_settings, text):
    path = write_settings(BOTH, a=OVERCURRENT, **dict.fromkeys(("27", "1.10"), UNDERVOLTAGE))
    (changes,) = sweep([("a.blocked_by", text)])
    blockers = read_settings(path, changes=changes).elements[0].blocked_by
    assert blockers == (("27", "1.10") if "," in text else ("27",))


def test_set_refuses_to_replace_the_elements_with_a_number(write_settings):
    with pytest.raises(SettingsError, match="--set element: a relay needs"):
        read_settings(write_settings(a=OVERCURRENT), changes={"element": 3, "a.pickup": 9})


@pytest.mark.parametrize(("pickup", "warned"), [(80, False), (80_000, True)])
def test_volts_that_are_read_as_kilovolts_get_a_warning(write_settings, pickup, warned):
    path = write_settings(BOTH, a=f'kind = "undervoltage"; pickup = {pickup}')
    replay = replay_relay(steady(volts="kV"), path, engine="model")
    assert bool(replay.trips) == warned
    assert any("If you mean 80000 V, write 80," in x for x in replay.warnings) == warned


def test_the_emulators_converter_and_a_fetched_record_keep_to_the_side(write_settings, tmp_path):
    settings = read_settings(write_settings(f'side = "Secondary"; {BOTH}; {INPUTS}', a=OVERCURRENT))
    design = Design.set_by("icebreaker", settings)
    with pytest.raises(SettingsError, match="the settings are secondary, but the values of IA"):
        converter_counts(steady(side="primary", ratio=(600, 1)), settings, design)
    counts = converter_counts(steady(side="secondary"), settings, design)
    record = Record(counts, {}, 0, settings.label, missed=False)
    for side, label in ("secondary", record.label), ("primary", replace(record.label, file=None)):
        write_record(replace(record, label=label), design, tmp_path / f"{side}.cfg")
        assert open_recording(tmp_path / f"{side}.cfg", None, {}).channel("IA").side == side


def test_the_emulators_converter_reads_only_the_voltages_that_are_named(write_settings):
    settings = read_settings(write_settings(f'voltages = ["VB", "VC"]; {INPUTS}', a=UNDERVOLTAGE))
    counts = converter_counts(steady(), settings, Design.set_by("icebreaker", settings))
    assert np.flatnonzero(counts.any(axis=0)).tolist() == [5, 6]
