"""Which way a fault lies. `model/protection/direction.py` explains it."""

from typing import Any

from ...model.fixed import leak_shift
from ...model.protection import direction
from ...model.protection.direction import ANGLE_SHIFT, OFFSET_SHIFT, STRONG_SHIFT, TILT_SHIFT
from ..arithmetic.sums import fading_peak
from ..arithmetic.timing import lasted, latch, stretch_pulse
from ..flow import Flow, Wire, Wires, choose, delay, dot, maximum, minimum, multiply, part
from .sequence import Phasor, across, along, lagged, phasor

#: Whether the fault lies ahead, and whether behind.
Sides = tuple[Wire, Wire]


def rough_size(x: Phasor) -> Wire:
    a, b = (abs(axis).register("size") for axis in x)
    larger, smaller = maximum(a, b).register("larger"), minimum(a, b).register("smaller")
    return (larger + ((smaller >> 1) - (smaller >> 3)).register("share")).register("size")


def _negated(x: Phasor) -> Phasor:
    return (-x[0]).register("negated"), (-x[1]).register("negated")


def _either(condition: Wire, first: Phasor, second: Phasor) -> Phasor:
    x, y = (choose(condition, *pair).register("chosen") for pair in zip(first, second, strict=True))
    return x, y


@part
def unbalance(flow: Flow, measured: Any) -> dict[str, Wire]:
    """The fields of the model's `Unbalance`, and the size of a quarter of the `residual`."""
    n, x = measured.core.samples_per_cycle, measured.line.slopes[3]["now"]
    a, b, c, residual = (signal["size"] for signal in measured.line.currents)
    lag, weight = direction.notch(n)
    earlier = delay(flow, x, lag)
    ends = (x + delay(flow, earlier, lag)).register("ends")
    rest = (ends - (multiply(flow, earlier, weight) >> ANGLE_SHIFT)).register("rest")
    return {
        "largest": maximum(maximum(a, b).register("larger"), c).register("largest"),
        "negative": rough_size(measured.slope_components.negative),
        "distortion": fading_peak(flow, abs(rest).register("size"), leak_shift(n)),
        "residual": residual,
    }


@part
def voltage_lost(flow: Flow, measured: Any) -> Wire:
    line, sizes, (_, v1, v2) = measured.core.line, measured.unbalance, measured.voltage_sizes
    quiet = ((sizes["largest"] >> 4) + direction.noise(line)).register("quiet")
    balanced = ((sizes["negative"] < quiet) & (sizes["residual"] < quiet)).register("balanced")
    least, flows = direction.least_lost(line), sizes["largest"] > direction.noise(line)
    uneven = ((v2 - least).register("excess") > v1 >> 2).register("uneven")
    still = choose(v1 < least, flows, v2 > v1 >> 3).register("still")
    return latch(flow, lasted(flow, balanced & uneven, direction.window(line)), still)


def _drop(flow: Flow, current: Phasor, slope: Phasor, own: Wires) -> Phasor:
    x, y = (
        dot(flow, [(i, own["cosine"]), (s, own["sine"])]).rounded(ANGLE_SHIFT).register("drop")
        for i, s in zip(current, slope, strict=True)
    )
    return x, y


def _sides(flow: Flow, operating: Phasor, polarising: Phasor) -> Sides:
    operating = lagged(operating, TILT_SHIFT)
    torque = along(flow, operating, polarising)
    bound = abs(across(flow, operating, polarising)).register("bound") >> direction.SECTOR_SHIFT
    return (torque > bound).register("ahead"), (torque + bound < 0).register("behind")


@part
def residual_sides(flow: Flow, core: Any, job: Wires) -> Sides:
    current, slope = phasor(job, "i0"), phasor(job, "slope0")
    if core.residual_input:
        real, imag = phasor(job, "input")
        current = _either(job["measured"], (real, imag), current)
        slope = _either(job["measured"], ((-imag).register("negated"), real), slope)
    behind, ahead = _sides(flow, _drop(flow, current, slope, job), phasor(job, "v0"))
    known = (job["v0"] >= job["voltage"]).register("known")
    return ahead & known, behind & known


@part
def negative_sides(flow: Flow, core: Any, job: Wires) -> Sides:
    operating = _drop(flow, phasor(job, "i2"), phasor(job, "slope2"), job)
    real, imag = (
        ((multiply(flow, x, job["offset"]) >> OFFSET_SHIFT) - v).register("polarising")
        for x, v in zip(operating, phasor(job, "v2"), strict=True)
    )
    alive = (job["v1"] >> STRONG_SHIFT >= job["voltage"]).register("alive")
    known = (alive & (rough_size((real, imag)) >= job["voltage"])).register("known")
    ahead, behind = _sides(flow, operating, (real, imag))
    return ahead & known, behind & known


@part
def phase_sides(flow: Flow, core: Any, job: Wires) -> Sides:
    n, least, largest = core.samples_per_cycle, job["voltage"], job["largest"]
    most = (largest + (largest << 2)).register("most")
    remembered = rough_size(memory := phasor(job, "memory"))
    steady = job["v1"] << 2 >= (remembered + (remembered << 1)).register("thrice")
    by_zero = steady & (job["residual"] << 4 > most) & (job["v0"] << 2 >= least)
    by_negative = steady & (job["negative"] << 3 > largest) & (job["v2"] << 2 >= least)
    by_zero, by_negative = by_zero.register("by_zero"), by_negative.register("by_negative")

    def chosen(zero: Phasor, positive: Phasor, negative: Phasor) -> Phasor:
        return _either(by_zero, zero, _either(by_negative, negative, positive))

    current, slope = (chosen(*(phasor(job, f"{s}{k}") for k in range(3))) for s in ("i", "slope"))
    turned = (-memory[1]).register("turned"), memory[0]
    x, y = ((a + (b >> TILT_SHIFT)).register("tilted") for a, b in zip(memory, turned, strict=True))
    polarising = chosen(_negated(phasor(job, "v0")), (x, y), _negated(phasor(job, "v2")))
    found = _sides(flow, _drop(flow, current, slope, job), polarising)

    present = ((job["v1"] >= least) & (job["v1"] << 1 >= remembered)).register("present")
    live = lasted(flow, present, direction.COLLAPSE * n)
    kept = ~live & (stretch_pulse(flow, live, n) | (largest >= job["dropout"]).register("flows"))
    return latch(flow, live & found[0], kept), latch(flow, live & found[1], kept)


@part
def doubtful(flow: Flow, core: Any, job: Wires, size: Wire, strong: Wire) -> Wire:
    largest = job["largest"]
    floor = ((largest >> 6) + direction.noise(core.line)).register("floor")
    most = maximum(size, floor).register("most")
    dominant = (size << 4 > (largest + (largest << 1)).register("thrice")).register("dominant")
    return (job["distortion"] > choose(strong & dominant, most << 2, most << 1)).register(
        "doubtful"
    )
