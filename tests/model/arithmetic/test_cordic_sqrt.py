import numpy as np
import pytest
from tripcore.model.arithmetic.cordic_sqrt import CordicSqrt


@pytest.mark.parametrize("bits", range(4, 53))
def test_within_one_lsb_over_the_whole_range(bits):
    rng = np.random.default_rng(bits)
    powers = 1 << np.arange(bits + 1)
    large = rng.integers(0, 2**bits, 20_000)
    spread = large >> rng.integers(0, bits, len(large))
    radicand = np.concatenate(
        [np.arange(min(2**bits, 2**16)), powers - 1, powers[:-1], large, spread]
    )
    root = CordicSqrt(input_bits=bits).exact(radicand)["root"]
    assert np.abs(root - np.sqrt(radicand)).max() < 1
    assert root[0] == 0
