import numpy as np
from tripcore.waveforms.synthetic import three_phase_fault


def test_the_fault_is_balanced_continuous_and_of_the_size_asked():
    recording = three_phase_fault(load=100, fault=2000, duration=0.9, rate=50_000)
    phases = np.array([channel.values for channel in recording.channels])
    np.testing.assert_allclose(phases.sum(axis=0), 0, atol=1e-6)
    np.testing.assert_allclose(np.sqrt(np.mean(phases[:, :1000] ** 2, axis=1)), 100)
    np.testing.assert_allclose(np.sqrt(np.mean(phases[:, -1000:] ** 2, axis=1)), 2000)
    steepest = 2000 * np.sqrt(2) * (100 * np.pi + 1 / 0.03)
    assert abs(np.diff(phases)).max() * 50_000 < steepest
