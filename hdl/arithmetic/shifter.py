"""Scaling by powers of two that are known only as the hardware runs."""

from collections.abc import Sequence

from ..flow import Flow, Wire, choose, join, part


@part
def normalise(flow: Flow, values: Sequence[Wire], stride: int = 1) -> tuple[list[Wire], Wire]:
    """Shift equally wide `values` left together, `stride` bits at a time, until one is full.

    Returns them, and the number of strides.
    """
    signed = values[0].shape.signed
    most = (len(values[0]) - 1) // stride
    taken: list[Wire] = []
    for stage in reversed(range(most.bit_length())):
        bits = stride << stage
        tops = [x[-bits - 1 : -1] ^ x[-bits:] if signed else x[-bits:] for x in values]
        spare = ~join(*tops).any()
        values = [choose(spare, x << bits, x).register("normalised", x.shape) for x in values]
        taken = [join(spare, *taken).register("strides")]
    return list(values), taken[0]


@part
def denormalise(flow: Flow, x: Wire, strides: Wire | None, guard_bits: int) -> Wire:
    """`x / 2**(strides + guard_bits)`, to nearest. The last addition is not registered."""
    halves = x >> guard_bits - 1
    if strides is not None:
        halves = (halves >> (strides[2:] << 2)).register("coarse")
        halves = (halves >> strides[:2]).register("fine")
    return (halves + 1) >> 1
