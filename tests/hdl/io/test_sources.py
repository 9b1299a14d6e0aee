import numpy as np
import pytest
from tripcore.hdl.io.ad7606 import Ad7606Reader
from tripcore.hdl.io.injection import Injector
from tripcore.model.estimators.dft import Dft
from tripcore.model.io.injection import Injection


@pytest.mark.parametrize("in_logic", [False, True])
@pytest.mark.parametrize(("n", "bits", "spacing"), [(24, 16, 1), (17, 20, 3)])
def test_the_injector_equals_its_model(simulate, n, bits, spacing, in_logic):
    model = Injection(Dft(samples_per_cycle=n, sample_bits=bits))
    injector, faulted, given = Injector(model, in_logic=in_logic), np.arange(2 * n) >= n - 3, []

    async def bench(ctx):
        for clock in range(32 * len(faulted)):
            ctx.set(injector.tick, clock % 32 == 0)
            ctx.set(injector.beat, clock % spacing == 0)
            ctx.set(injector.faulted, bool(faulted[clock // 32]))
            await ctx.tick()
            if ctx.get(injector.o.valid):
                given.append(ctx.get(injector.o.payload))

    simulate(injector, bench).run()
    assert given == model.counts(faulted).ravel().tolist()


@pytest.mark.parametrize(("clock_hz", "spacing"), [(24e6, 20), (100e6, 1), (24e6, 200)])
def test_the_converter_is_read_bit_for_bit_and_in_time(simulate, clock_hz, spacing):
    reader = Ad7606Reader(clock_hz, spacing, round(clock_hz / 1200))
    samples = [-32768, 32767, -1, 0, 1, 0x5555, -0x1234, 0x0F0F]
    bits = [x >> k & 1 for x in samples for k in range(15, -1, -1)] + [0]
    given, edges, selects = {}, [], {}

    async def bench(ctx):
        for _ in range(20):  # 16 ticks of rest, and 4 for the reset
            for level in (1, 0, 0, 0):
                ctx.set(reader.tick, level)
                await ctx.tick()
        started, sclk, cs_n = None, 1, 1
        for clock in range(reader.clocks):
            ctx.set(reader.tick, clock == 0)
            if not ctx.get(reader.convst):
                started = clock
            ctx.set(reader.busy, started is not None and 1 < clock - started < 4.2e-6 * clock_hz)
            ctx.set(reader.dout, bits[len(edges) // 2])
            await ctx.tick()
            if ctx.get(reader.sclk) != sclk:
                sclk ^= 1
                edges.append(clock)
            if ctx.get(reader.cs_n) != cs_n:
                cs_n ^= 1
                selects[clock] = len(edges) // 2
            if ctx.get(reader.o.valid):
                given[clock] = ctx.get(reader.o.payload)

    simulate(reader, bench).run()
    assert list(given.values()) == samples
    assert np.diff(list(given)).min() >= spacing
    assert list(selects.values()) == [16 * k + bits for k in range(8) for bits in (0, 16)]
    assert np.diff(sorted([*edges, *selects])).min() / clock_hz >= 50e-9
