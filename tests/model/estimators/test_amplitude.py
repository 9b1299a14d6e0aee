"""What every amplitude method owes its user."""

import numpy as np
import pytest
from tripcore.hdl.catalogue import METHODS

AMPLITUDE = [name for name, entry in METHODS.items() if "amplitude" in entry.spec().outputs]


def sines(n, amplitude, cycles=6):
    angle = np.linspace(-3, 3, 7)
    return amplitude * np.cos(2 * np.pi * np.arange(cycles * n)[:, None] / n + angle), angle


@pytest.mark.parametrize("name", AMPLITUDE)
@pytest.mark.parametrize(("n", "bits"), [(12, 12), (24, 16), (80, 16), (96, 24), (256, 24)])
def test_a_sine_reads_its_amplitude_from_the_first_settled_result(name, n, bits):
    spec = METHODS[name].spec(samples_per_cycle=n, sample_bits=bits)
    amplitude = 0.9 * spec.full_scale
    x, angle = sines(n, amplitude)
    ideal, built = spec.reference(x), spec.decode(spec.exact(np.rint(x).astype(int)))
    assert built["settled"][:, 0].tolist() == [k >= spec.warmup for k in range(len(x))]
    assert ideal["amplitude"][spec.warmup :] == pytest.approx(amplitude, rel=1e-6)
    assert built["amplitude"][spec.warmup :] == pytest.approx(amplitude, rel=2e-4, abs=4)
    if "phase" in spec.outputs:
        assert np.abs(built["phase"][spec.warmup :] - np.degrees(angle)).max() < 0.1


# test_adaptive.py has the bound for the one method that multiplies its own rounding.
@pytest.mark.parametrize("name", [name for name in AMPLITUDE if name != "adaptive"])
def test_16_bits_are_within_two_ten_thousandths_of_full_scale_of_the_reference(name):
    spec = METHODS[name].spec()
    rng = np.random.default_rng(1)
    fault = sines(24, 15000)[0] + 15000 * np.exp(-np.arange(144) / 60)[:, None]
    x = np.concatenate([sines(24, 900)[0], fault, rng.uniform(-32768, 32767, (999, 7))])
    x = np.rint(x).astype(int)
    error = spec.decode(spec.exact(x))["amplitude"] - spec.reference(x)["amplitude"]
    assert np.abs(error[spec.warmup :]).max() <= 2e-4 * 32768
