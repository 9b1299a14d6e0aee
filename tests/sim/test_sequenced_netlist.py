# amaranth: UnusedElaboratable=no
"""A program in an iCE40's own cells: its text in block RAM, and its values in SPRAM."""

import copy
import pickle

import numpy as np
import pytest
from tripcore.boards.building.toolchain import synthesise
from tripcore.constraints.devices import DEVICES
from tripcore.hdl.catalogue import lookup
from tripcore.hdl.verilog import emit
from tripcore.sim.netlist import gate_level
from tripcore.sim.verification import simulators
from tripcore.sim.verification.runner import run_built
from tripcore.sim.verification.vectors import Vectors

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def core():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tripcore.hdl.core.LEAST_SEQUENCED_CLOCKS", 2)
        taps = np.random.default_rng(0).uniform(-1, 1, 40).tolist()
        return lookup("fir").sequenced(taps=taps, channels=14, target="ice40")


@pytest.fixture(scope="module")
def netlist(core, tmp_path_factory):
    folder = tmp_path_factory.mktemp("netlist")
    (folder / "core.v").write_text(emit(core, "core"))
    return synthesise(["core.v"], "core", DEVICES["up5k"], folder)["core"]


def failure(core, module, folder):
    """Of the bench, on noise that fills the filter. The memory starts at random."""
    counts = np.random.default_rng(0).integers(-32768, 32768, (42, core.channels))
    (folder / "noise.pickle").write_bytes(pickle.dumps(Vectors.of(core, counts)))
    (folder / simulators.SOURCE).write_text(gate_level(module))
    command = simulators.build(simulators.choose("verilator"), folder)
    (check,) = run_built(
        command, folder, "tripcore.sim.verification.scenarios", only="random_input"
    )
    return check.failure


def cells(module, kind, name):
    return [x for key, x in module["cells"].items() if x["type"] == kind and name in key]


def test_the_netlist_equals_the_model(core, netlist, tmp_path):
    assert len(cells(netlist, "SB_SPRAM256KA", "memory")) == 2
    assert cells(netlist, "SB_RAM40_4K", "text")
    assert failure(core, netlist, tmp_path) is None


def test_a_scrambled_program_is_caught(core, netlist, tmp_path):
    scrambled = copy.deepcopy(netlist)
    for cell in cells(scrambled, "SB_RAM40_4K", "text"):
        words = {k: x[::-1] for k, x in cell["parameters"].items() if k.startswith("INIT_")}
        cell["parameters"] |= words
    assert "but the model gives" in failure(core, scrambled, tmp_path)
