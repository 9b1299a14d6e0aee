import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.model.parameters import ParameterError
from tripcore.model.protection.overcurrent import Overcurrent

# A, B and p of IEC 60255-151 and IEEE C37.112.
STANDARD = {
    "iec-standard-inverse": (0.14, 0, 0.02),
    "iec-very-inverse": (13.5, 0, 1),
    "iec-extremely-inverse": (80, 0, 2),
    "iec-long-time": (120, 0, 1),
    "ieee-moderately-inverse": (0.0515, 0.114, 0.02),
    "ieee-very-inverse": (19.61, 0.491, 2),
    "ieee-extremely-inverse": (28.2, 0.1217, 2),
}


def seconds(curve, multiple, dial):
    a, b, p = STANDARD[curve]
    return dial * (a / (multiple**p - 1) + b)


def trip_times(spec, amplitude):
    """By the integer model and by the float one, for an amplitude in counts."""
    halves = np.rint(2 * np.asarray(amplitude)).astype(int)
    results = spec.exact(halves), spec.reference(halves)
    return [np.flatnonzero(result["trip"])[0] / spec.sample_rate for result in results]


@pytest.mark.parametrize("curve", STANDARD)
@given(multiple=st.floats(1.5, 20), dial=st.floats(0.01, 0.3), pickup=st.integers(300, 3000))
def test_an_inverse_time_is_within_one_percent_or_one_sample(curve, multiple, dial, pickup):
    spec = Overcurrent(curve=curve, time_dial=dial, pickup=pickup)
    due = seconds(curve, multiple, dial)
    for time in trip_times(spec, np.full(round(due * 1250) + 5, multiple * pickup)):
        assert time == pytest.approx(due, rel=0.01, abs=1 / 1200)


@pytest.mark.parametrize(
    ("curve", "times"),
    [
        ("ieee-moderately-inverse", (3.803, 1.688, 1.207)),
        ("ieee-very-inverse", (7.028, 1.308, 0.689)),
        ("ieee-extremely-inverse", (9.522, 1.297, 0.407)),
    ],
)
def test_agrees_with_the_table_in_ges_l90_manual(curve, times):
    spec = Overcurrent(curve=curve, pickup=1000, frequency=60, samples_per_cycle=80)
    for multiple, due in zip((2, 5, 10), times, strict=True):
        assert trip_times(spec, np.full(48000, multiple * 1000))[0] == pytest.approx(due, rel=0.01)


def test_a_changing_current_is_integrated():
    curve = "iec-very-inverse"
    first = 0.4 * seconds(curve, 3, 0.2)
    amplitude = np.where(np.arange(2400) < first * 1200, 3000, 9000)
    for time in trip_times(Overcurrent(curve=curve, time_dial=0.2, pickup=1000), amplitude):
        assert time == pytest.approx(first + 0.6 * seconds(curve, 9, 0.2), rel=0.01)


@given(st.integers(0, 200))
def test_a_definite_time_counts_from_the_last_pickup(samples):
    amplitude = np.repeat([2000, 900, 2000], [max(samples - 1, 0), 1, 300])
    start = max(samples - 1, 0) + 1
    for time in trip_times(Overcurrent(pickup=1000, delay=samples / 1200), amplitude):
        assert round(time * 1200) == start + samples


def test_it_drops_out_only_below_the_dropout():
    amplitude = 2 * np.array([1000, 1001, 960, 950, 949, 999, 1001])
    assert Overcurrent(pickup=1000).exact(amplitude)["trip"].tolist() == [0, 1, 1, 1, 0, 0, 1]


@pytest.mark.parametrize("curve", ["definite", *STANDARD])
@pytest.mark.parametrize("bits", [12, 24])
def test_the_extreme_settings_fit_their_port(curve, bits):
    slowest = {"delay": 3600} if curve == "definite" else {"time_dial": 20}
    for pickup in (8, 2**bits - 2):
        spec = Overcurrent(
            curve=curve,
            pickup=pickup,
            sample_bits=bits,
            samples_per_cycle=256,
            frequency=65,
            **slowest,
        )
        for name, value in spec.setting_values.items():
            assert 0 <= value <= spec.settings[name].high


def test_a_delay_and_a_curve_exclude_each_other():
    with pytest.raises(ParameterError, match="a curve takes a time_dial, not a delay"):
        Overcurrent(curve="iec-long-time", delay=1)
