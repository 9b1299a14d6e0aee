import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.model.estimators.dft import Dft, HalfCycle
from tripcore.model.estimators.filters import Cosine, LeastSquares, Orthogonal
from tripcore.model.parameters import ParameterError

N = np.arange(200)


def reading(spec, x):
    return spec.decode(spec.exact(np.rint(x).astype(int)))[spec.warmup :]


def sine(n, harmonic=1, amplitude=10000):
    return amplitude * np.cos(2 * np.pi * harmonic * N / n + 0.7)


@pytest.mark.parametrize("method", [Dft, HalfCycle, Cosine, LeastSquares, Orthogonal])
@given(window=st.integers(0, 36))
def test_a_window_keeps_the_gain_and_the_phase(method, window):
    result = reading(method(window=window), sine(24))
    assert result["amplitude"] == pytest.approx(10000, rel=1e-3)
    if "phase" in result.dtype.names:
        assert result["phase"] == pytest.approx(np.degrees(0.7), abs=0.05)


@pytest.mark.parametrize("method", [Dft, HalfCycle])
def test_the_sliding_form_equals_its_pair_of_filters(method):
    spec = method(window=8)
    x = np.random.default_rng(1).normal(size=200)
    c, s = (np.convolve(x, fir.taps[::-1])[:200] for fir in spec.filters.values())
    assert spec.reference(x)["amplitude"] == pytest.approx(np.hypot(c, s))


def test_least_squares_ignores_what_it_fits():
    x = sine(24) + sine(24, 3, 3000) + 4000 - 50 * N + 0.3 * N**2
    assert reading(LeastSquares(), x)["amplitude"] == pytest.approx(10000, abs=4)
    assert np.ptp(reading(LeastSquares(harmonics=[1]), x)["amplitude"]) > 500


@pytest.mark.parametrize(
    ("n", "length"), [(24, None), (16.67, None), (25, None), (24, 20), (24, 30)]
)
def test_orthogonal_ignores_a_ramp_and_harmonics_at_any_rate(n, length):
    x = sine(n) + sum(sine(n, k, 2000) for k in range(2, 6)) + 40 * N - 4000
    spec = Orthogonal(samples_per_cycle=n, length=length, highest_harmonic=5)
    assert spec.reference(x)["amplitude"][spec.warmup :] == pytest.approx(10000, rel=1e-9)
    # Half a count on each sample, through the taps and then the two-sample amplitude.
    rounding = 0.5 * np.abs(spec.fir.taps).sum() / np.sin(np.pi / n)
    assert reading(spec, x)["amplitude"] == pytest.approx(10000, abs=rounding + 2)


def test_the_quarter_cycle_variant_passes_less_noise():
    x = sine(24) + np.random.default_rng(1).normal(0, 100, 200)
    near, quarter = (reading(Cosine(lag=lag), x)["amplitude"].std() for lag in (1, 6))
    assert quarter < near


@pytest.mark.parametrize(
    ("method", "parameters", "message"),
    [
        (Orthogonal, {"length": 12}, "ill-conditioned"),
        (Orthogonal, {"length": 23}, "must be an even number"),
        (LeastSquares, {"harmonics": [1, 23]}, "ill-conditioned"),
        (LeastSquares, {"harmonics": range(1, 12)}, "25 terms cannot be fitted to 24 samples"),
        (Cosine, {"window": 48}, "filters out the sine"),
        (HalfCycle, {"samples_per_cycle": 25}, "even samples_per_cycle"),
    ],
)
def test_an_unusable_design_is_refused(method, parameters, message):
    with pytest.raises(ParameterError, match=message):
        method(**parameters)
