import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.model.estimators.rate_of_rise import RateOfRise


def stepped(n, onset, before, after, angle=0.0):
    k = np.arange(8 * n)
    wave = np.where(k < onset, before, after) * np.sin(2 * np.pi * (k - onset) / n + angle)
    return np.rint(wave).astype(int)


@given(st.sampled_from([12, 24, 25, 80, 96, 256]), st.floats(0, 6.3), st.floats(2, 4))
def test_a_tenfold_current_picks_up_within_a_third_of_a_cycle(n, angle, cycles):
    onset = round(cycles * n)
    spec = RateOfRise(samples_per_cycle=n)
    x = stepped(n, onset, 2000, 20000, angle)
    for result in (spec.exact(x), spec.reference(x)):
        assert onset <= np.flatnonzero(result["pickup"])[0] <= onset + n / 3
        assert not result["pickup"][onset + 2 * n :].any()


@given(st.floats(0, 6.3), st.integers(0, 20000))
def test_steady_load_and_start_up_never_pick_up(angle, load):
    assert not RateOfRise().exact(stepped(24, 0, load, load, angle) + 9000)["pickup"].any()


def test_the_floor_keeps_a_dead_line_quiet():
    rng = np.random.default_rng(1)
    noise = rng.integers(-20, 21, 5000) * (rng.random(5000) < 0.02)
    assert not RateOfRise().exact(noise)["pickup"].any()
    assert RateOfRise(floor=0).exact(noise)["pickup"].any()


@pytest.mark.parametrize(("margin", "picks_up"), [(0.85, True), (1.0, False)])
def test_a_fixed_threshold_is_in_counts_a_second(margin, picks_up):
    spec = RateOfRise(samples_per_cycle=96, threshold=margin * 10000 * 2 * np.pi * 50)
    assert spec.exact(stepped(96, 0, 10000, 10000))["pickup"][-96:].any() == picks_up
