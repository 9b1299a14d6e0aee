# amaranth: UnusedElaboratable=no
"""The very netlist that the iCEBreaker's bitstream is made from, driven through its pins."""

import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from tripcore.boards.building.build import synthesise
from tripcore.boards.design import Design
from tripcore.boards.gateware.top import RelayTop
from tripcore.model.io.protocol import REPLY, Command
from tripcore.sim.netlist import gate_level
from tripcore.sim.verification import simulators
from tripcore.sim.verification.runner import run_built

pytestmark = pytest.mark.slow

DESIGN = Design.of("icebreaker")
LAYOUT = DESIGN.layout

# Currents that set off each kind of timer, and voltages of full-scale noise.
_TURNS = np.arange(48)[:, None] / 24 + [0, -1 / 3, 1 / 3, 0]
_NOISE = np.random.default_rng(4).integers(-32768, 32768, (48, 4))
COUNTS = np.hstack([([32000, 20000, 1500, 0] * np.sin(2 * np.pi * _TURNS)).astype(int), _NOISE])
EXPECTED = DESIGN.relay.exact(COUNTS)


@pytest.fixture(scope="module")
def netlist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("netlist")
    synthesise(DESIGN.board, RelayTop(DESIGN), folder)
    return json.loads((folder / "netlist.json").read_bytes())["modules"]["top"]


@pytest.fixture
def replay(tmp_path, monkeypatch):
    """Run a netlist. Returns its identity, its results, and the trip pins before and after STOP."""
    monkeypatch.syspath_prepend(Path(__file__).parent)

    def replay(module):
        batches = np.array_split(COUNTS, -(-len(COUNTS) // LAYOUT.sets))
        requests = [
            (Command.IDENTIFY, b""),
            (Command.START, LAYOUT.pack_settings(DESIGN.relay.setting_values)),
            *((Command.SAMPLES, LAYOUT.pack_samples(sets)) for sets in batches),
            (Command.STOP, b""),
        ]
        packets = [bytes([k, command]) + body for k, (command, body) in enumerate(requests)]
        (tmp_path / "requests.pickle").write_bytes(pickle.dumps(packets))
        (tmp_path / simulators.SOURCE).write_text(gate_level(module))
        command = simulators.build(simulators.choose("verilator"), tmp_path)
        (check,) = run_built(command, tmp_path, "netlist_pins")
        assert check.failure is None
        replies, pins = zip(*pickle.loads((tmp_path / "seen.pickle").read_bytes()), strict=True)
        identity, *bodies = (reply[REPLY.size :] for reply in replies)
        return identity, LAYOUT.unpack_results(b"".join(bodies))[0], pins[-2:]

    return replay


def test_the_netlist_equals_the_model(netlist, replay):
    assert {"SB_MAC16", "SB_RAM40_4K"} <= {cell["type"] for cell in netlist["cells"].values()}
    assert np.bitwise_or.reduce(EXPECTED["overcurrent"], axis=None) == 0b1111
    identity, results, (tripped, stopped) = replay(netlist)
    assert identity == RelayTop(DESIGN).layout.greeting
    assert np.array_equal(results, EXPECTED)
    assert (tripped, stopped) == ([1, 1, 0, 1], [0, 0, 0, 0])


def test_a_scrambled_table_of_curves_is_caught(netlist, replay):
    scrambled = copy.deepcopy(netlist)
    for name, cell in scrambled["cells"].items():
        if cell["type"] == "SB_RAM40_4K" and "increment" in name:
            words = {k: x[::-1] for k, x in cell["parameters"].items() if k.startswith("INIT_")}
            cell["parameters"] |= words
    _, results, _ = replay(scrambled)
    assert np.array_equal(results["amplitude"], EXPECTED["amplitude"])
    assert not np.array_equal(results["overcurrent"], EXPECTED["overcurrent"])
