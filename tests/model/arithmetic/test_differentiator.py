import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal
from tripcore.model.arithmetic.differentiator import Differentiator
from tripcore.model.design.differentiators import ho_kalman
from tripcore.model.parameters import ParameterError

SPECS = st.builds(
    Differentiator,
    samples_per_cycle=st.integers(12, 256),
    frequency=st.sampled_from([50, 60]),
    sample_bits=st.integers(12, 24),
    order=st.integers(1, 8),
) | st.builds(
    Differentiator, design=st.sampled_from(["lanczos", "ho-kalman"]), terms=st.integers(3, 8)
)


def test_has_the_papers_coefficients_at_its_rate():
    design = Differentiator(samples_per_cycle=25).recursion
    assert design.gain == pytest.approx(160.26, abs=0.005)
    assert design.numerator == (1, -1)
    assert design.sections[0] == pytest.approx((1.3846, -0.5128), abs=5e-5)


@pytest.mark.parametrize("order", [1, 3, 4, 5])
def test_equals_scipys_backward_difference_of_a_butterworth(order):
    _, denominator = signal.butter(order, 1, analog=True)  # with time in units of T
    system = ([1 / 1.6e-3, 0], denominator)
    b, a, _ = signal.cont2discrete(system, 1 / 1200 / 1.6e-3, method="backward_diff")
    x = np.random.default_rng(order).normal(size=200)
    truth = signal.lfilter(b[0], a, x)
    assert Differentiator(order=order).reference(x)["rate"] == pytest.approx(truth, abs=1e-4)


def test_lanczos_has_the_checked_taps_and_is_antisymmetric():
    taps = np.array(Differentiator(design="lanczos").recursion.numerator)
    assert taps[7:3:-1] == pytest.approx([0.3102, 0.2251, -0.0277, -0.0796], abs=5e-5)
    assert taps == pytest.approx(-taps[::-1])


@pytest.mark.parametrize("design", ["butterworth", "lanczos", "ho-kalman"])
def test_a_ramp_reads_its_slope(design):
    spec = Differentiator(design=design)
    rate = spec.decode(spec.exact(np.arange(200) * 100))["rate"]
    assert rate[-1] == pytest.approx(100 * 1200, rel=0.1 if design == "ho-kalman" else 0.03)


def test_ho_kalman_of_full_order_is_the_fir_filter():
    fir = Differentiator(design="lanczos", terms=4).recursion
    reduced = ho_kalman(fir, 7)
    assert reduced.response() == pytest.approx(fir.response(), abs=1e-6)


@pytest.mark.parametrize("frequency", [50, 60])
@pytest.mark.parametrize("design", ["butterworth", "ho-kalman"])
def test_is_stable_once_quantised_at_every_rate(design, frequency):
    for n in range(12, 257):
        spec = Differentiator(design=design, samples_per_cycle=n, frequency=frequency)
        for section in spec.sections:
            assert np.abs(np.roots([2**section.shift, -section.a1, -section.a2])).max() < 1


def test_a_design_that_quantising_would_spoil_is_refused():
    with pytest.raises(ParameterError, match="quantising the ho-kalman design moves its response"):
        Differentiator(design="ho-kalman", terms=64, cutoff=0.1, order=12)


@settings(max_examples=30)
@given(SPECS, st.integers(-2048, 2047))
def test_a_constant_input_ends_in_exactly_zero(spec, level):
    noise = np.random.default_rng(1).integers(-spec.full_scale, spec.full_scale, 200)
    rate = spec.exact(np.append(noise, np.full(8 * spec.settling + 100, level)))["rate"]
    assert rate[:200].any()
    assert not rate[-100:].any()


@settings(max_examples=30)
@given(SPECS)
def test_the_worst_case_fits_and_follows_the_float_filter(spec):
    x, field = spec.worst_case(), spec.results["rate"]
    result = spec.exact(x)
    assert 0.48 * field.high < np.abs(result["rate"]).max() <= field.high
    error = spec.decode(result)["rate"] - spec.reference(x)["rate"]
    assert np.abs(error).max() < (1 + 2e-4 * field.high) * field.lsb
