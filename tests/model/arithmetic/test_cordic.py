import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.model.arithmetic.cordic import Cordic


def errors(spec, x, y):
    """Of magnitude and phase, in LSBs."""
    result = spec.exact({"x": x, "y": y})
    magnitude = result["magnitude"] - np.hypot(x, y)
    if not spec.phase_bits:
        return magnitude, np.zeros(1)
    turn = 2**spec.phase_bits
    phase = result["phase"] - np.arctan2(y, x) / (2 * np.pi) * turn
    return magnitude, (phase + turn / 2) % turn - turn / 2


def vectors(bits, count, seed=1):
    rng = np.random.default_rng(seed)
    top = 2 ** (bits - 1)
    long = rng.integers(-top, top, (2, count))
    corners = np.reshape(np.meshgrid(*[[-top, -top + 1, -1, 0, 1, top - 1]] * 2), (2, -1))
    return np.concatenate([long, long >> rng.integers(0, bits, count), corners], axis=1)


@pytest.mark.parametrize("phase_bits", [0, 8, 16])
def test_every_9_bit_vector_is_within_one_lsb(phase_bits):
    x, y = np.meshgrid(*[np.arange(-256, 256)] * 2)
    for error in errors(Cordic(input_bits=9, phase_bits=phase_bits), x, y):
        assert np.abs(error).max() < 1


def test_16_bits_are_within_one_lsb_and_unbiased():
    for error in errors(Cordic(), *vectors(16, 300_000)):
        assert np.abs(error).max() < 1
        assert abs(error.mean()) < 0.05


@given(st.integers(4, 36), st.just(0) | st.integers(4, 24))
def test_any_width_is_within_one_lsb(bits, phase_bits):
    for error in errors(Cordic(input_bits=bits, phase_bits=phase_bits), *vectors(bits, 3000)):
        assert np.abs(error).max() < 1


def test_no_vector_has_no_magnitude_and_no_phase():
    assert Cordic().exact({"x": [0], "y": [0]}).tolist() == [(0, 0)]
