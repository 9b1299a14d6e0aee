"""From polar form back to components, by a table of the sine with linear interpolation."""

from amaranth.hdl import signed, unsigned

from ...model.arithmetic.sine import PHASE, QUARTER_TURN, RISES, SEGMENT_BITS, SINE_SHIFT, STARTS
from ..flow import Flow, Wire, choose, each, look_up, multiply, part


@part
def project(flow: Flow, length: Wire, angle: Wire, shift: int = 0) -> Wire:
    """`length · sin(angle) / 2**shift`, for an unsigned `length`."""
    angle = angle.named("angle", PHASE)
    into = choose(angle[-2], QUARTER_TURN - angle[:-2], angle[:-2])
    into = into.register("into", unsigned(PHASE.bits - 1))
    segment, along = into[SEGMENT_BITS:], into[:SEGMENT_BITS]
    rise = multiply(flow, look_up(flow, RISES, segment, "rise"), along)
    rise = rise.rounded(SEGMENT_BITS).register("risen")
    size = (look_up(flow, STARTS, segment, "start") + rise).register(
        "size", unsigned(SINE_SHIFT + 1)
    )
    sine = choose(angle[-1], -size, size).register("sine", signed(SINE_SHIFT + 2))
    product = multiply(flow, length, sine).rounded(SINE_SHIFT + shift)
    return product.register("projected", signed(len(length) + 1 - shift))


def components(flow: Flow, length: Wire, angle: Wire) -> tuple[Wire, Wire]:
    """`length · cos(angle)` and `length · sin(angle)`."""
    angle = angle.named("angle", PHASE)
    ahead = (angle + QUARTER_TURN).register("ahead", PHASE)
    x, y = each(
        flow,
        lambda flow, length, angle: {"value": project(flow, length, angle)},
        [(length, ahead), (length, angle)],
        clocks=8,
    )
    return x["value"], y["value"]
