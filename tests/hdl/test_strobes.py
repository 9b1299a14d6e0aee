import pytest
from amaranth.hdl import Module, Signal
from amaranth.sim import Simulator
from tripcore.hdl.flow.strobes import delay_strobes


@pytest.mark.parametrize("clocks", [23, 24, 31, 32, 63, 64, 127, 128, 511, 512, 1024, 2048, 4096])
def test_a_strobe_is_delayed_exactly_at_each_width_of_counter(clocks):
    m, strobes = Module(), {0: Signal(), clocks: Signal()}
    delay_strobes(m, strobes, clocks)
    sent, seen = [0, clocks, 2 * clocks + 3], []

    async def bench(ctx):
        for clock in range(3 * clocks + 9):
            ctx.set(strobes[0], clock in sent)
            if ctx.get(strobes[clocks]):
                seen.append(clock)
            await ctx.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen == [clock + clocks for clock in sent]
