"""The cocotb test module that `verify` runs inside the simulator, in this order."""

import pickle
import random
from pathlib import Path
from typing import Any

import cocotb

from .bench import Bench


def _vectors(name: str) -> Any:
    """Vectors that `verify` left in the simulator's own folder."""
    return pickle.loads(Path(f"{name}.pickle").read_bytes())


@cocotb.test()
async def random_input(dut: Any) -> None:
    await Bench(dut).check(_vectors("noise"))


@cocotb.test()
async def faults(dut: Any) -> None:
    await Bench(dut).check(_vectors("faults"))


@cocotb.test()
async def full_scale(dut: Any) -> None:
    await Bench(dut).check(_vectors("extremes"))


@cocotb.test()
async def idling(dut: Any) -> None:
    await Bench(dut, seed=1).check(_vectors("brief"), idling=True)


@cocotb.test()
async def back_pressure(dut: Any) -> None:
    bench, vectors = Bench(dut, seed=2), _vectors("brief")
    await bench.check(vectors, back_pressure=True)
    await bench.check(vectors, idling=True, back_pressure=True)


@cocotb.test()
async def reset_in_mid_stream(dut: Any) -> None:
    bench, noise = Bench(dut, seed=3), _vectors("noise")
    # Cut after each channel in turn, flowing and stalled, and last with the memories full.
    for cut in range(1, min(noise.channels, 4) + 2):
        await bench.check(noise, stop_after=cut)
        await bench.check(noise, back_pressure=True, stop_after=cut)
    # Cut within a sample's clocks, which for a sequenced core is in the middle of its program.
    within = range(1, noise.clocks_per_sample)
    for clocks in random.Random(3).sample(within, min(len(within), 6)):
        await bench.wait(clocks)
        await bench.check(noise, stop_after=noise.channels + 1)
    await bench.check(noise, stop_after=len(noise) // 2 + 1)
    await bench.check(_vectors("brief"))


if Path("settings.pickle").exists() and _vectors("settings"):

    @cocotb.test()
    async def random_settings(dut: Any) -> None:
        bench = Bench(dut)
        for number, vectors in enumerate(_vectors("settings")):
            # No other scenario raises a flag while the core is stalled.
            await bench.check(vectors, idling=number % 2 == 1, back_pressure=number % 2 == 1)
