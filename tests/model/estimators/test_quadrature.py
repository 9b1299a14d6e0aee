"""The methods built on the Fourier filter's turning outputs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.model.estimators.accelerated import Accelerated, AcceleratedRms
from tripcore.model.estimators.compensated import Compensated

N = np.arange(240)


@given(st.floats(45, 55), st.floats(0, 6.3))
def test_compensated_by_angles_equals_the_steps_with_square_roots(frequency, angle):
    spec = Compensated()
    x = np.rint(20000 * np.sin(2 * np.pi * frequency * N / 1200 + angle)).astype(int)
    built, ideal = spec.decode(spec.exact(x))[24:], spec.reference(x)[24:]
    # The steps take the signs of c and s, so they jump where either is zero.
    clear = np.min([np.abs(v[24:]) for v in spec.ideal_filtered(x.astype(float))], axis=0) > 1
    for name in ("amplitude", "cosine", "sine"):
        assert np.abs(built[name] - ideal[name])[clear].max() < 6.5
    assert np.abs((built["phase"] - ideal["phase"] + 180) % 360 - 180)[clear].max() < 0.02


@given(st.integers(1, 4), st.integers(2, 12), st.floats(1, 3.9))
def test_accelerated_equals_the_papers_equations(m, z, most):
    x = np.rint(8000 * np.sin(np.pi * N / 12) * np.where(N < 100, 0.3, 1))
    theta, taps = np.pi / 12, np.arange(24, 0, -1)
    c, s = (np.convolve(x, f(theta * taps) / 12)[:240] for f in (np.cos, np.sin))
    squared = sum(v[1:] ** 2 + v[:-1] ** 2 - 2 * v[1:] * v[:-1] * np.cos(theta) for v in (c, s))
    k = np.clip((np.sqrt(squared[-200:] / squared[-200 - z : -z]) * (24 - z) / 24) ** m, 1, most)
    spec = Accelerated(exponent=m, lookback=z, gain_limit=most)
    built = spec.decode(spec.exact(x.astype(int)))[-200:]
    assert built["gain"] == pytest.approx(k, rel=2e-3)
    assert built["cosine"] == pytest.approx(k * c[-200:], rel=2e-3, abs=1)
    assert built["sine"] == pytest.approx(k * s[-200:], rel=2e-3, abs=1)


@pytest.mark.parametrize("method", [Accelerated, AcceleratedRms])
def test_growth_from_nothing_has_the_largest_gain(method):
    result = method().decode(method().exact([0] * 40 + [9000]))
    assert not result["amplitude"][:40].any()
    assert result["gain"][40] == pytest.approx(1.65, abs=1e-4)


@pytest.mark.parametrize("method", [Compensated, Accelerated, AcceleratedRms])
@given(n=st.integers(12, 256), bits=st.integers(12, 24))
def test_the_worst_case_fits(method, n, bits):
    spec = method(samples_per_cycle=n, sample_bits=bits)
    x = spec.worst_case()
    field = spec.cordic.inputs["x"]
    assert max(np.abs(spec.quadrature(v)).max() for v in spec.filtered(x)) <= field.high
    result = spec.exact(x)
    for name, field in spec.results.items():
        assert field.low <= result[name].min() <= result[name].max() <= field.high
