import pytest
from tripcore.hdl.catalogue import CATALOGUE
from tripcore.sim.verification.stimulus import stimuli


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("name", CATALOGUE)
def test_stimuli_fit_the_ports_reach_their_limits_and_outlast_the_warm_up(name, channels):
    spec = CATALOGUE[name].spec()
    data = stimuli(spec, channels)
    for inputs in data.values():
        for values in spec.check(inputs).values():
            assert values.shape[1] == channels
            assert len(values) > spec.warmup
    for port, field in spec.inputs.items():
        values = data["extremes"][port]
        assert (values.min(axis=0) == field.low).all()
        assert (values.max(axis=0) == field.high).all()
