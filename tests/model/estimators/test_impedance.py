import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.model.estimators.impedance import Impedance

TURN = np.exp(2j * np.pi * np.arange(60) / 24)


def wave(phasor):
    return np.rint((phasor * TURN).real).astype(int)


@pytest.mark.parametrize("method", ["dft", "compensated"])
@given(size=st.floats(0.1, 10), angle=st.floats(-3.1, 3.1), start=st.floats(0, 6.3))
def test_reads_the_impedance_that_made_the_voltage(method, size, angle, start):
    z, current = size * np.exp(1j * angle), 3000 * np.exp(1j * start)
    spec = Impedance(method=method)
    data = {"voltage": wave(z * current), "current": wave(current)}
    for result in (spec.decode(spec.exact(data))[-1], spec.reference(data)[-1]):
        assert complex(result["resistance"], result["reactance"]) == pytest.approx(z, rel=3e-3)
        assert result["impedance"] == pytest.approx(size, rel=3e-3)
        assert result["angle"] == pytest.approx(np.degrees(angle), abs=0.2)
        assert not result["overrange"]


def test_a_phase_to_phase_loop_takes_differences_up_to_full_scale():
    va, vb, ia, ib = 32000, -31000 + 4000j, 9000 - 30000j, -8000 + 31000j
    spec = Impedance(loop="phase-to-phase")
    data = dict(zip(spec.inputs, map(wave, (va, ia, vb, ib)), strict=True))
    result = spec.decode(spec.exact(data))[-1]
    z = complex(result["resistance"], result["reactance"])
    assert z == pytest.approx((va - vb) / (ia - ib), rel=3e-4)


@pytest.mark.parametrize(("voltage", "current"), [(20000, 0), (0, 0), (30000, 20)])
def test_too_little_current_is_flagged(voltage, current):
    spec = Impedance()
    data = {"voltage": wave(voltage), "current": wave(current)}
    for result in (spec.decode(spec.exact(data))[-1], spec.reference(data)[-1]):
        assert result.tolist() == (1024, 0, 1024, 0, 1, 1)
