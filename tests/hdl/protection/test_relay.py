# amaranth: UnusedElaboratable=no
import numpy as np
import pytest
from amaranth.sim import Simulator
from tripcore.hdl.catalogue import lookup
from tripcore.hdl.protection.relay import RelayCore
from tripcore.model.estimators.rate_of_rise import RateOfRise
from tripcore.model.parameters import ParameterError
from tripcore.model.protection.overcurrent import Overcurrent
from tripcore.model.protection.relay import Element, Relay
from tripcore.sim.replay import replay


def ground_fault(samples=300, onset=60, cleared=200):
    """On phase B, ten times a balanced load."""
    n = np.arange(samples)[:, None]
    wave = 2000 * np.sin(2 * np.pi * (n / 24 - np.array([0, 1, 2, 0, 0, 1, 2, 0]) / 3))
    wave[onset:cleared, 1] *= 10
    return np.rint(wave).astype(int)


def test_each_element_trips_on_its_own_channels_and_drops_out():
    elements = (
        Element(Overcurrent(pickup=8000)),
        Element(Overcurrent(pickup=1000, delay=0.05), watches=(3,)),
        Element(RateOfRise(threshold=2e6)),
        Element(Overcurrent(pickup=4000, curve="iec-very-inverse", time_dial=0.01)),
    )
    counts = ground_fault()
    # The second set of settings runs on the library compiled for the first.
    for spec in (Relay(), Relay(elements=elements)):
        result = replay(RelayCore(spec, channels=8), counts)
        assert (result == spec.exact(counts)).all()
    assert np.bitwise_or.reduce(result["overcurrent"]).tolist() == [0, 0b101, 0, 0b010, 0, 0, 0, 0]
    assert result["rise"].any(axis=0).tolist() == [0, 1, 0, 0, 0, 0, 0, 0]
    assert result["amplitude"][150, 3] / 2 == pytest.approx(18000 / 4, abs=2)
    assert result["rise"][66:200, 1].all()
    for name in ("overcurrent", "rise"):
        assert not result[name][:60].any()
        assert not result[name][240:].any()
        assert (result[name] != spec.reference(counts)[name]).sum() <= 1


@pytest.mark.parametrize(
    ("kind", "element"), [("overcurrent", Overcurrent(pickup=8000)), ("rise", RateOfRise())]
)
def test_the_fast_port_leads_the_result_by_its_stated_latency(kind, element):
    spec = Relay(elements=(Element(element),), overcurrent_elements=1)
    core, counts = RelayCore(spec, channels=2), ground_fault(80, onset=40)[:, :2]
    seen = []

    async def bench(ctx):
        ctx.set(core.o.ready, 1)
        ctx.set(core.i.valid, 1)
        for sample in counts.flat:
            ctx.set(core.i.payload.sample, int(sample))
            seen.append(ctx.get(core.fast))
            await ctx.tick()

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    tripped = np.flatnonzero(spec.exact(counts)[kind])[0]
    assert set(seen) == {0, 0b10}
    assert seen.index(0b10) == tripped + core.fast_latency[kind] < tripped + core.latency


def test_the_catalogue_passes_parameters_on_to_the_method():
    spec = lookup("relay").spec(method="cosine", window="8", samples_per_cycle="32")
    assert (spec.method.window, spec.differentiator.samples_per_cycle) == (8, 32)
    with pytest.raises(ParameterError, match="method must be one of dft"):
        lookup("relay").spec(method="harmonics")
    with pytest.raises(ParameterError, match="need overcurrent_elements=5, but it is 4"):
        Relay(elements=(Element(Overcurrent()),) * 5)
