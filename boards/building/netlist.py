"""Reading a module of a Yosys JSON netlist: its area, and whether its DSPs can be timed."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from typing import Any

from .toolchain import ToolchainError


@dataclass(frozen=True)
class Area:
    """Cells after synthesis. An ECP5 carry cell counts as the two LUTs it is made of."""

    luts: int
    flip_flops: int
    dsps: int
    rams: int
    #: ECP5's 16 × 4 distributed RAMs, which `luts` leaves out.
    lut_rams: int


def area(module: dict[str, Any]) -> Area:
    """The area of a flat module, for either family."""
    cells = Counter(cell["type"] for cell in module["cells"].values())

    def count(*prefixes: str) -> int:
        return sum(number for kind, number in cells.items() if kind.startswith(prefixes))

    return Area(
        luts=count("SB_LUT4", "LUT4") + 2 * count("CCU2C"),
        flip_flops=count("SB_DFF", "TRELLIS_FF"),
        dsps=count("SB_MAC16", "MULT18X18D"),
        rams=count("SB_RAM40_4K", "SB_SPRAM256KA", "DP16KD", "PDPW16KD"),
        lut_rams=count("TRELLIS_DPR16X4"),
    )


def register_products(module: dict[str, Any]) -> None:
    """Move each iCE40 multiplier's only register from its partial products to their sum.

    Yosys puts a register with no enable on the partial products, which leaves the adder after
    them untimed. Either place gives the same result on the same clock.
    """
    halfway = ("PIPELINE_16x16_MULT_REG1", "TOP_8x8_MULT_REG", "BOT_8x8_MULT_REG")
    wanted = {"PIPELINE_16x16_MULT_REG2": 0, "TOPOUTPUT_SELECT": 3, "BOTOUTPUT_SELECT": 3}
    wanted |= dict.fromkeys(halfway, 1)
    for cell in module["cells"].values():
        if cell["type"] == "SB_MAC16" and all(_setting(cell, k) == x for k, x in wanted.items()):
            cell["parameters"] |= dict.fromkeys(halfway, "0") | {"PIPELINE_16x16_MULT_REG2": "1"}


def check_dsps(module: dict[str, Any]) -> None:
    """Refuse an iCE40 DSP that has logic on the outer side of its registers.

    nextpnr takes every port of an `SB_MAC16` for a register, so it would leave that logic out
    of the timing and overstate the clock. ECP5's multipliers are timed as they are.
    """
    untimed = [
        f"{name} has no register on {', '.join(ports)}"
        for name, cell in module["cells"].items()
        if cell["type"] == "SB_MAC16" and (ports := _unregistered(cell))
    ]
    if untimed:
        raise ToolchainError(
            f"nextpnr cannot time {len(untimed)} of the DSP blocks: {untimed[0]}. Yosys takes a "
            "register into the block only if it fits 16 bits and has no reset and no constant bit"
        )


def _setting(cell: dict[str, Any], name: str) -> int:
    return int(cell["parameters"].get(name, "0"), 2)


def _unregistered(cell: dict[str, Any]) -> list[str]:
    setting = partial(_setting, cell)
    # In the JSON a net is a number, and a constant is a string.
    ports = [
        port
        for port in "ABCD"
        if not setting(f"{port}_REG")
        and any(isinstance(bit, int) for bit in cell["connections"].get(port, ()))
    ]
    for half in ("TOP", "BOT"):
        # The output is the adder's (0), its register's, the 8 × 8 product or the 16 × 16 one.
        registered = (0, 1, setting(f"{half}_8x8_MULT_REG"), setting("PIPELINE_16x16_MULT_REG2"))
        if not registered[setting(f"{half}OUTPUT_SELECT")]:
            return [*ports, "O"]
    return ports
