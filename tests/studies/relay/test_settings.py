import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from tripcore.studies.relay import SettingsError, read_settings, replay_relay
from tripcore.waveforms.synthetic import Fault, generate

FAULT = generate(Fault(type="ag", duration=0.15)).recording
TOP = 'currents = ["IA", "IB", "IC"]; voltages = ["VA", "VB", "VC"]'
OVER, RISE, ZONE = (f'kind = "{kind}"' for kind in ("overcurrent", "rate-of-rise", "distance"))
GOOD = f"{OVER}; pickup = 1200"


@pytest.mark.parametrize(
    ("keys", "line", "cause"),
    [
        (f"{OVER}; pikcup = 5", 10, "did you mean 'pickup'"),
        ('knid = "overcurrent"', 9, "did you mean 'kind'"),
        ('kind = "overcurent"', 9, "did you mean 'overcurrent'"),
        ("pickup = 5", 7, "needs a kind"),
        (OVER, 7, "needs a pickup"),
        (f"{OVER}; pickup = -5", 10, "pickup must be a number"),
        (f"{OVER}; pickup = nan", 10, "pickup must be a number"),
        (f"{OVER}; pickup = true", 10, "not true or false"),
        (f"{OVER}; pickup = [; 1,; 2]", 10, "pickup must be a number"),
        (f"{OVER}; pickup = 0.01", 10, r"0.01 A rms is too small.* the least is [\d.]+ A rms"),
        (f"{GOOD}; dropout = 1.5", 11, "from 0.5 to 1"),
        (f'{GOOD}; curve = "iec-very-invers"', 11, "did you mean 'iec-very-inverse'"),
        (f'{GOOD}; curve = "iec-long-time"; delay = 1', 12, "time_dial, not a delay"),
        (f"{GOOD}; time_dial = 1", 11, "needs a curve"),
        (f"{GOOD}; reach = 1", 11, "belongs to distance elements"),
        (f'{GOOD}; method = "dft"', 11, "belongs at the top"),
        (f"{RISE}; pickup = 900; rate = 1e6", 11, "not both"),
        (ZONE, 7, "needs a reach"),
        (f"{ZONE}; reach = 5; angle = 120", 11, "from 10 to 90"),
    ],
)
def test_a_bad_element_is_named_with_its_line(write_settings, keys, line, cause):
    path = write_settings(TOP, good=GOOD, bad=keys)
    with pytest.raises(SettingsError, match=f"relay.toml, line {line}: element 'bad': .*{cause}"):
        replay_relay(FAULT, path, engine="model")


@pytest.mark.parametrize(
    ("top", "keys", "error"),
    [
        (f"{TOP}; version = 2; novel = 1", GOOD, "line 3: .*version 2.*upgrade"),
        ('curents = ["IA"]', GOOD, "line 1: .*did you mean 'currents'"),
        (f'{TOP}; method = "harmonics"', GOOD, "line 3: method must be one of dft"),
        (f"{TOP}; sample_bits = 18", GOOD, r"line 3: sample_bits belongs under \[parameters\]"),
        (f"{TOP}; [parameters]; sample_bits = 99", GOOD, "line 4: .*from 12 to 24"),
        ('currents = ["IA", "IX"]', GOOD, "line 1: .*no channel 'IX'"),
        ('currents = ["IA", 1]', GOOD, "line 1: IA is named twice"),
        ('currents = ["VA"]', GOOD, "line 1: .*so is a voltage"),
        ("currents = [1, 2, 3, 4]", GOOD, "line 1: .*residual ="),
        ("currents = [1]", f'{GOOD}; measures = "residual"', "line 6: .*three currents to sum"),
        ("currents = [1, 2, 3]", f"{ZONE}; reach = 5", "line 4: .*three voltages"),
        ("", GOOD, "needs currents"),
        ("currents = [", GOOD, "not valid TOML.*line"),
    ],
)
def test_a_bad_file_is_refused(write_settings, top, keys, error):
    with pytest.raises(SettingsError, match=f"relay.toml.*{error}"):
        replay_relay(FAULT, write_settings(top, only=keys), engine="model")


def test_limits_of_a_given_full_scale_are_in_the_records_units(write_settings):
    with pytest.raises(SettingsError, match=r"cannot be reached.* up to 707.1 A rms"):
        replay_relay(FAULT, write_settings(high=GOOD), engine="model", full_scale=1000)
    with pytest.raises(SettingsError, match=r"reach must be from 0.002 to 127 ohms"):
        path = write_settings(TOP, far=f"{ZONE}; reach = 200")
        replay_relay(FAULT, path, engine="model", full_scale=1e5)
    replay = replay_relay(FAULT, write_settings(low=GOOD), engine="model", full_scale=2e6)
    assert "1200 A rms is coarse" in replay.warnings[0]


def test_two_elements_cannot_share_a_name(write_settings):
    path = write_settings(a=f'{GOOD}; [[element]]; name = "a"; {GOOD}')
    with pytest.raises(SettingsError, match=r"line 7: element 'a': .*same name"):
        read_settings(path)


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    kind=st.sampled_from([GOOD, RISE, f"{ZONE}; reach = 16"]),
    key=st.sampled_from(["pickup", "rate", "floor", "delay", "k0", "minimum_voltage", "measures"]),
    value=st.floats().map(repr) | st.sampled_from(["9" * 400, "{}", "[]", '""', "2020-01-01"]),
)
def test_any_value_runs_or_is_refused_clearly(write_settings, kind, key, value):
    try:
        replay = replay_relay(
            FAULT, write_settings(TOP, x=f"{kind}; {key} = {value}"), engine="model"
        )
    except SettingsError as error:
        assert "relay.toml" in str(error) and "line" in str(error)
    else:
        assert all(trip.time >= 0.1 for trip in replay.trips)
