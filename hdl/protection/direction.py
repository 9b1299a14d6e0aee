"""Which way a fault lies. `model/protection/direction.py` explains it."""

from typing import Any

from ...model.fixed import leak_shift
from ...model.protection import direction
from ...model.protection.direction import ANGLE_SHIFT, OFFSET_SHIFT, STRONG_SHIFT, TILT_SHIFT
from ..arithmetic.sums import fading_peak
from ..arithmetic.timing import lasted, latch, stretch_pulse
from ..flow import Flow, Wire, Wires, choose, delay, dot, maximum, minimum, multiply, part
from .sequence import Phasor

#: Whether the fault lies ahead, and whether behind.
Sides = tuple[Wire, Wire]


def rough_size(phasor: Phasor) -> Wire:
    x, y = (abs(axis).register("size") for axis in phasor)
    larger, smaller = maximum(x, y).register("larger"), minimum(x, y).register("smaller")
    return (larger + ((smaller >> 1) - (smaller >> 3)).register("share")).register("size")


def negated(phasor: Phasor) -> Phasor:
    return (-phasor[0]).register("negated"), (-phasor[1]).register("negated")


def either(condition: Wire, first: Phasor, second: Phasor) -> Phasor:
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
    excess = (v2 - direction.least_lost(line)).register("excess")
    uneven, still = ((excess > v1 >> shift).register("uneven") for shift in (2, 3))
    return latch(flow, lasted(flow, balanced & uneven, direction.window(line)), still)


def _drop(flow: Flow, current: Phasor, slope: Phasor, own: Wires) -> Phasor:
    x, y = (
        dot(flow, [(i, own["cosine"]), (s, own["sine"])]).rounded(ANGLE_SHIFT).register("drop")
        for i, s in zip(current, slope, strict=True)
    )
    return x, y


def _sides(flow: Flow, operating: Phasor, polarising: Phasor) -> Sides:
    (a, b), (real, imag) = operating, polarising
    x, y = (a + (b >> TILT_SHIFT)).register("tilted"), (b - (a >> TILT_SHIFT)).register("tilted")
    along = dot(flow, [(x, real), (y, imag)])
    across = dot(flow, [(x, imag), ((-y).register("negated"), real)])
    bound = abs(across).register("bound") >> direction.SECTOR_SHIFT
    return (along > bound).register("ahead"), (along + bound)[-1].register("behind")


def _phasor(job: Wires, name: str) -> Phasor:
    return job[f"{name}_real"], job[f"{name}_imag"]


@part
def residual_sides(flow: Flow, core: Any, job: Wires) -> Sides:
    current, slope = _phasor(job, "i0"), _phasor(job, "slope0")
    if core.residual_input:
        real, imag = _phasor(job, "input")
        current = either(job["measured"], (real, imag), current)
        slope = either(job["measured"], ((-imag).register("negated"), real), slope)
    behind, ahead = _sides(flow, _drop(flow, current, slope, job), _phasor(job, "v0"))
    known = (job["v0"] >= job["voltage"]).register("known")
    return ahead & known, behind & known


@part
def negative_sides(flow: Flow, core: Any, job: Wires) -> Sides:
    operating = _drop(flow, _phasor(job, "i2"), _phasor(job, "slope2"), job)
    real, imag = (
        ((multiply(flow, x, job["offset"]) >> OFFSET_SHIFT) - v).register("polarising")
        for x, v in zip(operating, _phasor(job, "v2"), strict=True)
    )
    alive = (job["v1"] >> STRONG_SHIFT >= job["voltage"]).register("alive")
    known = (alive & (rough_size((real, imag)) >= job["voltage"])).register("known")
    ahead, behind = _sides(flow, operating, (real, imag))
    return ahead & known, behind & known


@part
def phase_sides(flow: Flow, core: Any, job: Wires) -> Sides:
    n, least, largest = core.samples_per_cycle, job["voltage"], job["largest"]
    most = (largest + (largest << 2)).register("most")
    remembered = rough_size(memory := _phasor(job, "memory"))
    steady = job["v1"] << 2 >= (remembered + (remembered << 1)).register("thrice")
    by_zero = steady & (job["residual"] << 4 > most) & (job["v0"] << 2 >= least)
    by_negative = steady & (job["negative"] << 3 > largest) & (job["v2"] << 2 >= least)
    by_zero, by_negative = by_zero.register("by_zero"), by_negative.register("by_negative")

    def chosen(zero: Phasor, positive: Phasor, negative: Phasor) -> Phasor:
        return either(by_zero, zero, either(by_negative, negative, positive))

    current, slope = (chosen(*(_phasor(job, f"{s}{k}") for k in range(3))) for s in ("i", "slope"))
    polarising = chosen(negated(_phasor(job, "v0")), memory, negated(_phasor(job, "v2")))
    found = _sides(flow, _drop(flow, current, slope, job), polarising)

    present = ((job["v1"] >= least) & (job["v1"] << 1 >= remembered)).register("present")
    live = lasted(flow, present, direction.COLLAPSE * n)
    kept = ~live & (stretch_pulse(flow, live, n) | (largest >= job["dropout"]).register("flows"))
    return latch(flow, live & found[0], kept), latch(flow, live & found[1], kept)


@part
def doubtful(flow: Flow, core: Any, job: Wires, size: Wire, strong: Wire) -> Wire:
    largest = job["largest"]
    floor = ((largest >> 6) + direction.noise(core.line)).register("floor")
    distorted = job["distortion"] > maximum(size, floor).register("most") << 1
    dominant = (size << 4 > (largest + (largest << 1)).register("thrice")).register("dominant")
    return (distorted.register("distorted") & ~(strong & dominant)).register("doubtful")
