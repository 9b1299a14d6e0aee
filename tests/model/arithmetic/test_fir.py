from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from tripcore.model.arithmetic.fir import Fir
from tripcore.model.parameters import ParameterError

TAPS = st.lists(st.floats(-4, 4), min_size=1, max_size=40).filter(lambda t: max(map(abs, t)) > 0.01)
SAMPLES = np.random.default_rng(1).integers(-32768, 32768, 120)


@given(TAPS, st.integers(0, 20))
def test_is_the_exact_sum_rounded_once_to_even(taps, fraction_bits):
    spec = Fir(taps=taps, fraction_bits=fraction_bits)
    sums = np.convolve(SAMPLES, spec.coefficients[::-1])[: len(SAMPLES)]
    expected = [round(int(total) / Fraction(2) ** spec.shift) for total in sums]
    assert spec.exact(SAMPLES)["value"].tolist() == expected


@given(TAPS)
def test_follows_scipy_within_the_rounding_of_taps_and_output(taps):
    spec = Fir(taps=taps)
    truth = lfilter(taps[::-1], [1.0], SAMPLES)
    assert spec.reference(SAMPLES)["value"] == pytest.approx(truth, abs=1e-6)
    bound = 0.5 + len(taps) * 32768 * 2.0**-spec.tap_shift
    assert np.abs(spec.decode(spec.exact(SAMPLES))["value"] - truth).max() <= bound


@given(TAPS)
def test_the_worst_case_fits_and_needs_the_whole_output(taps):
    spec = Fir(taps=taps)
    value, field = spec.exact(spec.worst_case())["value"], spec.results["value"]
    assert field.low <= value.min() <= value.max() <= field.high
    assert np.abs(value).max() > 0.49 * field.high


@given(TAPS.filter(lambda taps: np.ptp(taps) > 0.01))
def test_taps_that_sum_to_zero_pass_no_offset(taps):
    spec = Fir(taps=np.array(taps) - np.mean(taps), fraction_bits=16)
    result = spec.exact(np.full(50, 32767))
    assert not result["value"][result["settled"] == 1].any()


def test_results_are_marked_until_the_window_is_full():
    assert Fir(taps=(1, 2, 3)).exact([1, 0, 0, 0]).tolist() == [(3, 0), (2, 0), (1, 1), (0, 1)]


def test_refuses_samples_that_the_port_cannot_carry():
    with pytest.raises(ValueError, match="16 bits hold -32768 to 32767"):
        Fir().exact([40000])
    with pytest.raises(ValueError, match="must be integers"):
        Fir().exact([0.5])
    with pytest.raises(ParameterError, match="all be zero"):
        Fir(taps=(0, 0))
