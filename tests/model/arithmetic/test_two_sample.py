import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.model.arithmetic.two_sample import TwoSample
from tripcore.model.parameters import ParameterError


@given(st.integers(12, 256), st.integers(1, 2), st.integers(1, 2))
def test_equals_the_papers_equation(n, harmonic, lag):
    spec = TwoSample(samples_per_cycle=n, harmonic=harmonic, lag=lag)
    u = np.random.default_rng(n).integers(-32768, 32768, 200)
    a, b, angle = u[lag:], u[:-lag], 2 * np.pi * harmonic * lag / n
    truth = np.sqrt(a**2 + b**2 - 2.0 * a * b * np.cos(angle)) / np.sin(angle)
    assert spec.reference(u)["amplitude"][lag:] == pytest.approx(truth)
    built = spec.decode(spec.exact(u))["amplitude"][lag:]
    assert (np.abs(built - truth) <= 1 + truth * 2.0**-15).all()


def test_refuses_two_samples_half_a_cycle_apart():
    with pytest.raises(ParameterError, match="lag 12 spans 180°"):
        TwoSample(lag=12)
