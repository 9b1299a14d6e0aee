"""A cocotb test of your own, with tripcore's bench and model, on Icarus Verilog.

tripcore export dft -p channels=3 -o rtl
python cocotb_bench.py rtl/tripcore_dft.v
"""

import sys
from pathlib import Path

import cocotb
import numpy as np
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from tripcore.hdl.catalogue import lookup
from tripcore.sim.verification.bench import Bench, Vectors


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
    source = Path(sys.argv[1])
    runner = get_runner("icarus")
    runner.build(
        sources=[source],
        hdl_toplevel=source.stem,
        build_args=["-g2005"],
        timescale=("1ns", "1ns"),
        always=True,
    )
    tests, failures = get_results(runner.test(Path(__file__).stem, hdl_toplevel=source.stem))
    sys.exit(bool(failures or not tests))
