import math

import numpy as np
import pytest
from tripcore.model.arithmetic.sqrt import Sqrt


@pytest.mark.parametrize("bits", [4, 13, 32, 53, 62])
def test_equals_pythons_isqrt_on_both_sides_of_squares(bits):
    roots = np.random.default_rng(bits).integers(1, math.isqrt(2**bits - 1), 2000, endpoint=True)
    radicands = [*(roots**2).tolist(), *(roots**2 - 1).tolist(), 0, 2**bits - 1]
    assert Sqrt(input_bits=bits).exact(radicands)["root"].tolist() == list(
        map(math.isqrt, radicands)
    )
