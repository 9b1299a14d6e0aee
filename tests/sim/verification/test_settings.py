import numpy as np
import pytest
from tripcore.model import Distance, Overcurrent, Relay
from tripcore.model.protection.curves import CURVES, STANDARD_CURVES
from tripcore.sim.verification.settings import setting_trials


def test_every_curve_is_drawn_and_times_out():
    for spec, curves in ((Overcurrent(), STANDARD_CURVES), (Overcurrent(us_curves=1), CURVES)):
        trials = setting_trials(spec, 3, repeats=1 + spec.us_curves)
        assert {s.curve for s, x in trials if s.exact(x)["trip"].any()} == {"definite", *curves}


@pytest.mark.parametrize(("spec", "channels"), [(Relay(), 8), (Distance(), 3)])
def test_every_flag_of_every_element_is_raised_by_settings_of_the_same_hardware(spec, channels):
    trials = list(setting_trials(spec, channels))
    assert all(drawn.settings == spec.settings for drawn, _ in trials)
    results = [drawn.exact(data) for drawn, data in trials]
    for name, field in spec.results.items():
        if field.unit == "flag":
            assert np.bitwise_or.reduce([x[name] for x in results], axis=None) == field.high
