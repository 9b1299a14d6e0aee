"""The hardware itself at its limits, against arithmetic that owes nothing to the integer model."""

import itertools
import math

import numpy as np
import pytest
from tripcore.hdl.catalogue import lookup
from tripcore.sim.replay import interpret, replay

FORMS = pytest.mark.parametrize("form", ["core", pytest.param("folded", marks=pytest.mark.slow)])


def limits(bits):
    return [0, 1, 2, 3, 2 ** (bits - 1) - 1, 2 ** (bits - 1), 2**bits - 2, 2**bits - 1]


def check_roots(run, name, form, bits, radicands):
    roots = run(getattr(lookup(name), form)(input_bits=bits), radicands)["root"].tolist()
    if name == "sqrt":
        assert roots == [math.isqrt(x) for x in radicands]
    else:
        pairs = zip(roots, radicands, strict=True)
        assert all(max(root - 1, 0) ** 2 <= x <= (root + 1) ** 2 for root, x in pairs)


def check_quotients(form, values, **parameters):
    core = getattr(lookup("divide"), form)(**parameters)
    pairs = list(itertools.product(values, repeat=2))
    dividend, divisor = np.array(pairs).T
    most = core.spec.results["quotient"].high
    true = [(a << core.spec.fraction_bits) // b if b else math.inf for a, b in pairs]
    results = interpret(core, {"dividend": dividend, "divisor": divisor})
    assert results.tolist() == [(min(x, most), x > most) for x in true]


@FORMS
@pytest.mark.parametrize("bits", [4, 7, 8])
@pytest.mark.parametrize("name", ["sqrt", "cordic-sqrt"])
def test_every_root_of_a_narrow_input(name, bits, form):
    check_roots(interpret, name, form, bits, range(2**bits))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sqrt", "cordic-sqrt"])
def test_every_root_of_18_bits(name):
    check_roots(replay, name, "core", 18, range(2**18))


@FORMS
@pytest.mark.parametrize(("name", "bits"), [("sqrt", 62), ("cordic-sqrt", 52)])
def test_roots_at_the_limits_of_the_widest_input(name, bits, form):
    squares = [x * x + step for x in limits(bits // 2)[1:] for step in (-1, 0, 1)]
    check_roots(interpret, name, form, bits, limits(bits) + squares)


@FORMS
@pytest.mark.parametrize(("bits", "fraction", "quotient"), [(5, 0, None), (4, 3, None), (4, 2, 3)])
def test_every_quotient_of_narrow_inputs(bits, fraction, quotient, form):
    widths = {"input_bits": bits, "fraction_bits": fraction, "quotient_bits": quotient}
    check_quotients(form, range(2**bits), **widths)


@FORMS
@pytest.mark.parametrize("fraction", [0, 32])
def test_quotients_at_the_limits_of_the_widest_inputs(fraction, form):
    check_quotients(form, limits(61), input_bits=61, fraction_bits=fraction, quotient_bits=60)


@FORMS
@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("fir", {}),
        ("sliding-dft", {}),
        ("differentiator", {"design": "butterworth"}),
        ("differentiator", {"design": "lanczos"}),
        ("differentiator", {"design": "ho-kalman", "terms": 4}),
        ("harmonics", {"samples_per_cycle": 12}),
        ("prime-split", {}),
    ],
)
def test_every_output_of_a_linear_core_reaches_its_bound_without_overflow(name, parameters, form):
    """No input takes `y[n] = sum(h[k] x[k])` further than full scale with the signs of `h`."""
    core = getattr(lookup(name), form)(**parameters)
    spec = core.spec
    span = spec.warmup + 1
    # Column k is an impulse on sample k, so the last row holds the weight of each sample.
    weights = spec.reference(np.eye(span))[-1]
    counts = spec.extremes(*(weights[field] for field in spec.results))
    results, true = spec.decode(interpret(core, counts)), spec.reference(counts)
    for field in spec.results:
        bound = spec.full_scale * np.abs(weights[field]).sum()
        assert results[field].max() > 0.99 * bound
        assert results[field].min() < -0.99 * bound
        assert np.abs(results[field] - true[field]).max() < 0.001 * bound
