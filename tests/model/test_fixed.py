import numpy as np
import pytest
from tripcore.model.arithmetic.cordic import Cordic
from tripcore.model.fixed import convolve


@pytest.mark.parametrize("shape", [(5,), (40_000,), (5000, 8), (3, 20_000)])
def test_working_in_pieces_leaves_no_seam(shape):
    rng = np.random.default_rng(0)
    x, y = rng.integers(-(1 << 15), 1 << 15, (2, *shape))
    taps = [*rng.integers(-99, 99, 20), 0, 7]
    expected = np.apply_along_axis(np.convolve, 0, x, taps[::-1])[: len(x)]
    assert np.array_equal(convolve(x, taps), expected)
    assert np.abs(Cordic().compute(x, y)["magnitude"] - np.hypot(x, y)).max() < 1
