"""CORDIC magnitude and phase."""

from functools import partial

from amaranth.hdl import Cat, Value, unsigned

from ...model.arithmetic.cordic import ANGLE_GUARD, Cordic
from ..core import Core
from ..flow import (
    Flow,
    Step,
    Wire,
    add_or_subtract,
    choose,
    combine,
    fitting,
    iterate,
    part,
    scale,
    scale_at_once,
)
from .shifter import denormalise, normalise


@part
def cordic(flow: Flow, spec: Cordic, x: Wire, y: Wire, *, quick: bool = False) -> dict[str, Wire]:
    """With `quick` the results come sooner, for more logic."""
    x = fitting(flow, x, spec.inputs["x"], "the x of cordic()").named("x", spec.inputs["x"])
    y = fitting(flow, y, spec.inputs["y"], "the y of cordic()").named("y", spec.inputs["y"])
    spare = None
    if spec.phase_bits:
        (x, y), spare = normalise(flow, [x, y], quick=quick)

    width = spec.input_bits + spec.guard_bits
    state = {
        "x": combine(size_of, x << spec.guard_bits).named("x", unsigned(width + 1)),
        "size": combine(size_of, y << spec.guard_bits).named("size", unsigned(width + 2)),
    }
    if spec.phase_bits:
        half_turn = x[-1] << spec.phase_bits + ANGLE_GUARD - 1
        state |= {"mirrored": x[-1] ^ y[-1], "angle": half_turn | 1 << ANGLE_GUARD - 1}

    def turn(step: Step, x: Value, size: Value, **phase: Value) -> dict[str, Value]:
        rest = (size - x).shift_left(1)
        changes = {"size": size_of(rest)}
        if step.numbers[0] < spec.magnitude_steps:
            doubled = size.shift_left(1)
            growth = step.pick(lambda k: doubled[2 * k :] if k < spec.magnitude_steps else 0)
            changes["x"] = (Cat(1, x) + growth)[1:]
        if phase:
            changes["mirrored"] = phase["mirrored"] ^ rest[-1]
            angle = step.pick(spec.angles.__getitem__)
            changes["angle"] = add_or_subtract(phase["angle"], angle, phase["mirrored"])
        return changes

    state = iterate(flow, spec.steps, turn, **state)
    final, unrolled = state["x"], flow.interval == 1
    if quick and flow.interval > spec.steps:  # One loop took every step, and `x` was final early.
        final = Wire(flow, final.value, final.time - spec.steps + spec.magnitude_steps, final.until)
    remove_gain = scale_at_once if quick and unrolled else scale
    length = remove_gain(flow, final, spec.inverse_gain, spec.gain_shift)[:width]
    magnitude = denormalise(flow, length, spare, spec.guard_bits)
    results = {"magnitude": magnitude.register("magnitude", spec.results["magnitude"])}
    if spec.phase_bits:
        present = state["x"][-3:].any()  # a normalised vector reaches these bits
        phase = choose(present, state["angle"][ANGLE_GUARD:], 0)
        finish = phase.named if quick and unrolled else phase.register
        results["phase"] = finish("phase", spec.results["phase"])
    return results


def size_of(x: Value) -> Value:
    """`|x|`, less one unit if `x` is negative, which spares an adder."""
    return x[:-1] ^ x[-1].replicate(len(x) - 1)


class CordicCore(Core[Cordic]):
    """Needs no multiplier: the gain is removed on adders."""

    datapath = partial(cordic, quick=True)

    @classmethod
    def folded_clocks(cls, spec: Cordic) -> int:
        return max(spec.steps + 1, spec.input_bits if spec.phase_bits else 0)
