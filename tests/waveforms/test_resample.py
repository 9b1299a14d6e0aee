import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.waveforms.resample import delay, resample

RATES = st.floats(400, 20000)
CYCLES = st.sampled_from([12, 24, 80, 96, 256])


def through(signal, rate, samples_per_cycle, cycles=6):
    times = np.arange(int((cycles + 1) * rate / 50)) / rate
    new_rate = 50 * samples_per_cycle
    new_times = np.arange(cycles * samples_per_cycle) / new_rate
    values = resample(times, [signal(times)], new_times, new_rate=new_rate, frequency=50)
    return new_times, values[:, 0]


@given(RATES, CYCLES, st.floats(0, 6.3))
def test_the_fundamental_is_only_delayed_even_at_the_start(rate, n, phase):
    times, got = through(lambda t: np.sin(100 * np.pi * t + phase), rate, n)
    late = delay(rate, 50 * n, 50)
    assert 0 < late * min(rate, 50 * n) < 2.1
    # Two images, each 60 dB down.
    np.testing.assert_allclose(got, np.sin(100 * np.pi * (times - late) + phase), atol=2e-3)


@given(RATES, CYCLES, st.floats(0.025, 0.08))
def test_nothing_shows_before_a_step(rate, n, onset):
    times, got = through(lambda t: 1.0 * (t >= onset), rate, n)
    assert not got[times < onset].any()
    assert got[-1] == pytest.approx(1, abs=0.02)


@given(st.floats(600, 4700))
def test_what_would_alias_is_60_db_down(frequency):
    _, got = through(lambda t: np.cos(2 * np.pi * frequency * t), 9600, 24)
    assert abs(got[48:]).max() < 1e-3


@pytest.mark.parametrize("harmonic", [2, 5])
def test_low_harmonics_pass_the_anti_alias_filter(harmonic):
    _, got = through(lambda t: np.sin(100 * np.pi * harmonic * t), 4800, 24)
    assert abs(np.fft.rfft(got[-24:])[harmonic]) / 12 == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("harmonic", [2, 3])
def test_raising_the_rate_keeps_low_harmonics_within_one_percent(harmonic):
    w = 100 * np.pi * harmonic
    times, got = through(lambda t: np.sin(w * t), 800, 80)
    np.testing.assert_allclose(got, np.sin(w * (times - 1 / 800)), atol=0.01)


def test_a_long_recording_has_no_seams():
    times, got = through(lambda t: np.sin(100 * np.pi * t), 4000, 24, cycles=1000)
    late = delay(4000, 1200, 50)
    np.testing.assert_allclose(got, np.sin(100 * np.pi * (times - late)), atol=2e-3)


def test_a_start_off_frequency_is_no_steeper_than_the_load():
    for phase in np.arange(0, 3.2, 0.2):
        _, got = through(lambda t, phase=phase: np.sin(96 * np.pi * t + phase), 4000, 24)
        assert abs(np.diff(got)).max() < 1.2 * abs(np.diff(got[48:])).max()
