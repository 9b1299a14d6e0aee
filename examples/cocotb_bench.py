"""A cocotb test of your own, with tripcore's bench and model.

tripcore export dft -p channels=3 -o rtl
python cocotb_bench.py rtl/tripcore_dft.v
"""

import sys

import cocotb
import numpy as np
from tripcore.hdl import lookup
from tripcore.sim.verification.bench import Bench, Vectors
from tripcore.sim.verification.runner import run_cocotb


@cocotb.test()
async def three_phase_fault(dut):
    n = np.arange(72)[:, None]
    wave = np.where(n < 30, 2000, 25000) * np.sin(2 * np.pi * (n / 24 - np.arange(3) / 3))
    # The same parameters as the export. The model gives the results that the bench expects.
    vectors = Vectors.of(lookup("dft").core(channels=3), np.rint(wave).astype(int))
    bench = Bench(dut)
    await bench.check(vectors)
    await bench.check(vectors, idling=True, back_pressure=True)


if __name__ == "__main__":
    checks = run_cocotb(__file__, sys.argv[1])
    for check in checks:
        print(f"{check.name}: {check.failure or ('skipped' if check.skipped else 'passed')}")
    sys.exit(any(check.failure for check in checks))
