import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from tripcore.model.arithmetic.sliding_dft import SlidingDft


@given(st.integers(12, 256), st.integers(12, 24), st.data())
def test_any_harmonic_equals_the_fft_of_the_last_cycle(n, bits, data):
    k = data.draw(st.integers(0, n // 2))
    spec = SlidingDft(samples_per_cycle=n, sample_bits=bits, harmonic=k)
    x = np.random.default_rng(n).integers(-spec.full_scale, spec.full_scale, 3 * n + 5)
    truth = np.fft.fft(np.roll(x[-n:], len(x)))[k] / n * (1 if k in (0, n / 2) else 2)
    ideal, built = spec.reference(x)[-1], spec.decode(spec.exact(x))[-1]
    assert abs(complex(ideal["real"], ideal["imag"]) - truth) < 1e-9 * spec.full_scale
    # Each weight is within one step, and the result within half of its own.
    bound = 0.25 + n * spec.full_scale * 2.0**-spec.weight_shift
    assert max(abs(built["real"] - truth.real), abs(built["imag"] - truth.imag)) <= bound


def test_a_million_samples_leave_nothing_behind():
    noise = np.random.default_rng(1).integers(-32768, 32768, 1_000_000)
    spec = SlidingDft(fraction_bits=12)
    assert spec.exact(np.append(noise, [0] * 24))[-1].tolist() == (0, 0, 1)


@given(st.integers(12, 256), st.integers(0, 6))
def test_the_worst_case_fits(n, k):
    spec = SlidingDft(samples_per_cycle=n, harmonic=k)
    result, field = spec.exact(spec.worst_case()), spec.results["real"]
    peak = max(np.abs(result["real"]).max(), np.abs(result["imag"]).max())
    assert 0.49 * field.high < peak <= field.high
