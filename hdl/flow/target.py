"""What a datapath needs to know of the FPGA family that it is built for."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Target:
    """A family's traits. They choose between circuits that give the same bits."""

    #: Its key in `TARGETS`.
    family: str
    #: The widest signed operand of a DSP block.
    multiplier_bits: int
    #: Whether LUTs can serve as small RAMs. Without that, a small memory takes flip-flops.
    lut_ram: bool
    #: Whether a DSP block is timed only if its own registers hold its operands and its result.
    registered_dsp: bool
    #: Whether a logic cell is one LUT with its flip-flop, so that a register alone costs a cell.
    paired_cells: bool


TARGETS = {
    "ice40": Target(
        family="ice40", multiplier_bits=16, lut_ram=False, registered_dsp=True, paired_cells=True
    ),
    "ecp5": Target(
        family="ecp5", multiplier_bits=18, lut_ram=True, registered_dsp=False, paired_cells=False
    ),
}
