import pytest
from tripcore.boards.building.netlist import Area, area, check_dsps, register_products
from tripcore.boards.building.toolchain import ToolchainError


def dsp(b=(3, 4), **changes):
    settings = {"A_REG": 1, "B_REG": 1, "TOPOUTPUT_SELECT": 1, "BOTOUTPUT_SELECT": 1} | changes
    cell = {
        "type": "SB_MAC16",
        "parameters": {name: f"{value:b}" for name, value in settings.items()},
        "connections": {"A": [1, 2], "B": list(b), "C": ["0"], "D": ["0"]},
    }
    return {"cells": {"product": cell}}


PRODUCT = {"TOPOUTPUT_SELECT": 3, "BOTOUTPUT_SELECT": 3}


@pytest.mark.parametrize(
    ("timed", "untimed", "port"),
    [
        (dsp(), dsp(A_REG=0), "A"),
        (dsp(b="01", B_REG=0), dsp(b=(3, "0"), B_REG=0), "B"),
        (dsp(), dsp(BOTOUTPUT_SELECT=0), "O"),
        (dsp(**PRODUCT, PIPELINE_16x16_MULT_REG2=1), dsp(**PRODUCT), "O"),
    ],
)
def test_a_dsp_needs_a_register_on_every_port_that_moves(timed, untimed, port):
    check_dsps(timed)
    with pytest.raises(ToolchainError, match=f"product has no register on {port}"):
        check_dsps(untimed)


def test_an_ecp5_carry_cell_is_two_luts():
    kinds = ["LUT4", "CCU2C", "CCU2C", "PFUMX", "TRELLIS_FF", "DP16KD", "MULT18X18D"]
    module = {"cells": {index: {"type": kind} for index, kind in enumerate(kinds)}}
    assert area(module) == Area(luts=5, flip_flops=1, dsps=1, rams=1, lut_rams=0)


def test_a_register_on_the_partial_products_moves_to_their_sum():
    halfway = {"PIPELINE_16x16_MULT_REG1": 1, "TOP_8x8_MULT_REG": 1, "BOT_8x8_MULT_REG": 1}
    module = dsp(**PRODUCT, **halfway)
    with pytest.raises(ToolchainError, match="no register on O"):
        check_dsps(module)
    register_products(module)
    assert module == dsp(**PRODUCT, **dict.fromkeys(halfway, 0), PIPELINE_16x16_MULT_REG2=1)

    for others in ({}, halfway | {"PIPELINE_16x16_MULT_REG2": 1}):  # no register, and two
        module = dsp(**PRODUCT, **others)
        register_products(module)
        assert module == dsp(**PRODUCT, **others)
