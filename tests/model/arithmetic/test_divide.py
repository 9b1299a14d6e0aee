import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.model.arithmetic.divide import Divide


def check(spec, dividends, divisors):
    most = 2**spec.steps - 1
    whole = [
        (a << spec.fraction_bits) // b if b else most + 1
        for a, b in zip(dividends, divisors, strict=True)
    ]
    result = spec.exact({"dividend": dividends, "divisor": divisors})
    assert result.tolist() == [(min(q, most), q > most) for q in whole]


@pytest.mark.parametrize(("fraction_bits", "quotient_bits"), [(0, None), (4, None), (3, 5)])
def test_every_pair_of_7_bit_numbers(fraction_bits, quotient_bits):
    spec = Divide(input_bits=7, fraction_bits=fraction_bits, quotient_bits=quotient_bits)
    check(spec, *np.indices((128, 128)).reshape(2, -1).tolist())


@given(st.integers(2, 61), st.integers(0, 32), st.integers(2, 28), st.data())
def test_any_width_equals_pythons_division(bits, fraction_bits, whole_bits, data):
    spec = Divide(
        input_bits=bits, fraction_bits=fraction_bits, quotient_bits=fraction_bits + whole_bits
    )
    a, b = data.draw(st.tuples(*[st.integers(0, 2**bits - 1)] * 2))
    top = 2**bits - 1
    check(spec, [a, top, top, 0, top - 1, 0], [b, 1, top, top, top, 0])
