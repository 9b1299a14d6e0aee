import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.model.design.splitting import better_order, cascade, coefficients, paper_order
from tripcore.model.parameters import ParameterError


def fir_form(n):
    """Taps by harmonic: (2/N)·cos(kθm), the end taps halved, and 1/N for k = 0 and N/2."""
    taps = 2 / n * np.cos(2 * np.pi / n * np.outer(np.arange(n + 1) - n // 2, range(n // 2 + 1)))
    taps[[0, -1]] /= 2
    taps[:, [0, -1]] /= 2
    return taps


def errors(n, order):
    """The worst errors of the cascade and of the FIR form, on unit harmonics of known value."""
    k = np.arange(n // 2 + 1)
    parts = np.cos(2 * np.pi / n * np.outer(range(3 * n), k) + k)
    signal, truth = parts.sum(axis=1), parts[n // 2 : -n // 2]
    fir = np.column_stack([np.convolve(signal, taps, "valid") for taps in fir_form(n).T])
    return abs(cascade(signal, n, order(n))[n:] - truth).max(), abs(fir - truth).max()


@pytest.mark.parametrize("order", [paper_order, better_order])
@pytest.mark.parametrize("n", [2, 4, 10, 12, 16, 24])
def test_the_cascade_is_the_fir_form(n, order):
    # Both are linear and time-invariant, so equal impulse responses are equal on every signal.
    response = cascade(np.eye(2 * n)[0], n, order(n))
    np.testing.assert_allclose(response[: n + 1], fir_form(n), rtol=0, atol=1e-10)
    assert not response[n + 1 :].any()


@given(st.permutations(range(7)), st.integers(0, 2**32))
def test_any_order_gives_the_same_harmonics(order, seed):
    samples = np.random.default_rng(seed).normal(size=(40, 2))
    split = cascade(samples, 12, order)
    for k, taps in enumerate(fir_form(12).T):
        np.testing.assert_allclose(
            split[:, 1, k], np.convolve(samples[:, 1], taps)[:40], atol=1e-11
        )


def test_the_papers_example_at_twelve_samples():
    assert coefficients(12, [3, 6, 0, 5, 4, 2, 1])[-1, 1] == pytest.approx(-12)
    assert better_order(12)[:4] == [0, 1, 6, 5]


@pytest.mark.parametrize(
    ("order", "sound", "broken"), [(paper_order, 48, 80), (better_order, 96, 150)]
)
def test_the_cascade_fails_where_the_fir_form_is_still_exact(order, sound, broken):
    assert errors(sound, order)[0] < 0.01
    cascade_error, fir_error = errors(broken, order)
    assert cascade_error > 1
    assert fir_error < 1e-11


def test_bad_arguments_are_refused():
    with pytest.raises(ParameterError, match="even samples_per_cycle, not 13"):
        cascade([1.0], 13)
    with pytest.raises(ParameterError, match="each harmonic from 0 to 6 once"):
        cascade([1.0], 12, [0, 1, 2])
