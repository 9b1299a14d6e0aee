import pytest
from amaranth.sim import Simulator


@pytest.fixture(scope="session")
def simulate():
    """A simulator of a part with its benches, at a microsecond a clock."""

    def make(part, *benches):
        simulator = Simulator(part)
        simulator.add_clock(1e-6)
        for bench in benches:
            simulator.add_testbench(bench)
        return simulator

    return make
