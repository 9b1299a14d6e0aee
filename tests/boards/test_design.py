import json
import shlex
from argparse import ArgumentParser

import pytest
from tripcore.boards.design import Design
from tripcore.boards.gateware.top import RelayTop
from tripcore.cli.boards import board_options
from tripcore.hdl.catalogue import lookup
from tripcore.model.parameters import ParameterError

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

TWO_ENGINES = {"zone_elements": "1", "clocks_per_sample": "sequenced", "polyphase": "sequenced"}
DESIGNS = [
    *(("icebreaker", method, {}) for method in lookup("relay").parameters["method"].choices),
    ("ulx3s-25f", "least-squares", {"harmonics": "1,5", "frequency": "60", "zone_elements": "2"}),
    ("ulx3s-85f", "orthogonal", {"samples_per_cycle": "20.5", "clocks_per_sample": "7"}),
    ("icebreaker", "dft", {"sample_bits": "18", "overcurrent_elements": "2"}),
    ("icebreaker", "dft", {"clocks_per_sample": "sequenced", "rise_elements": "0"}),
    ("ulx3s-25f", "dft", {"polyphase": "sequenced", "zone_elements": "1"}),
]


@pytest.mark.parametrize(("board", "method", "parameters"), DESIGNS)
def test_its_identity_and_its_command_each_give_the_design_back(board, method, parameters):
    design = Design.of(board, method, **parameters)
    assert Design.of(**json.loads(design.layout.identity)["build"]) == design
    parser = ArgumentParser()
    board_options.add_design(parser)
    assert board_options.design(parser.parse_args(shlex.split(design.command)[2:-2])) == design


@pytest.mark.parametrize(
    ("board", "parameters", "cause"),
    [
        ("de10", {}, "must be one of icebreaker"),
        ("icebreaker", {"method": "impedance"}, "method must be one of"),
        ("icebreaker", TWO_ENGINES | {"recorder": "1"}, "no memory left"),
        ("icebreaker", {"zone_elements": "2", "samples_per_cycle": "80"}, "but one comes every"),
        ("icebreaker", {"polyphase": "fast"}, "polyphase must be one of"),
        (
            "ulx3s-25f",
            {"method": "restored", "clocks_per_sample": "sequenced"},
            "no sequenced form",
        ),
        ("icebreaker", {"channels": "4"}, "fixed by the board"),
        ("icebreaker", {"clocks_per_sample": "0"}, "clocks_per_sample must be"),
        ("icebreaker", {"clocks_per_sample": "4000"}, "but one comes every"),
    ],
)
def test_an_impossible_design_is_refused(board, parameters, cause):
    with pytest.raises(ParameterError, match=cause):
        RelayTop(Design.of(board, **parameters))
