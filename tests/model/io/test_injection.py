import numpy as np
import pytest
from tripcore.model.estimators.dft import Dft
from tripcore.model.io.injection import Injection
from tripcore.model.protection.distance import Distance
from tripcore.model.protection.relay import Relay


@pytest.mark.parametrize("n", [12, 24, 80, 256])
def test_the_power_on_settings_trip_for_the_fault_alone(n):
    method = Dft(samples_per_cycle=n)
    counts = Injection(method).counts(np.arange(9 * n) >= 6 * n)
    relay = Relay(method=method).exact(counts)
    tripped = (relay["overcurrent"] | relay["rise"]) > 0
    assert not tripped[: 6 * n].any()
    assert np.flatnonzero(tripped.any(axis=0)).tolist() == [0, 3]

    distance = Distance(samples_per_cycle=n)
    zone = distance.exact(dict(zip(distance.inputs, counts.T[[0, 1, 2, 4, 5, 6]], strict=True)))
    assert set(zone["zone0"][: 6 * n]) == {0}
    assert zone["zone0"][-1] == 1  # AG
