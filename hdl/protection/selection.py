"""Phase selection. `model/protection/selection.py` explains it."""

from itertools import permutations
from typing import Any

from ...model.protection.selection import CONTESTED_SHIFT, OTHERS, SECTOR_SHIFT
from ...model.protection.zone import LOOPS
from ..flow import Flow, Wire, maximum, part
from .sequence import Phasor, along, by_phase, lagged, summed_size
from .supervision import extreme


@part
def select(flow: Flow, measured: Any, largest: Wire) -> list[dict[str, Wire]]:
    """For each loop, those fields of the model's `Selected` that the core has a use for."""
    spec, line, slopes = measured.core, measured.line, measured.slope_components
    large = [(x["size"] << 1 >= largest).register("large") for x in line.currents[:3]]
    residual = (line.currents[3]["size"] << 5 >= largest).register("residual")
    volts = [x["size"] for x in line.voltages]
    highest = extreme(maximum, volts)
    acb = measured.setting.get("acb")
    negative = by_phase(flow, slopes.negative, acb, negative=True)
    zero = lagged(slopes.zero, SECTOR_SHIFT)
    agreement = [along(flow, zero, x).register("agreement") for x in negative]
    v0, v2 = map(summed_size, (line.voltage_components.zero, line.voltage_components.negative))
    least = (v2 + (measured.setting["minimum_voltage"] >> 1)).register("least")
    grounded = (v0 << 3 > least).register("grounded")
    thrice = (highest + (highest << 1)).register("thrice")
    involved = [
        x | grounded & (v << 2 < thrice).register("dipped")
        for x, v in zip(large, volts, strict=True)
    ]
    bolted = [
        (_gap(volts[j], volts[k]) << 4 < volts[j]).register("equal")
        & (_gap(agreement[j], agreement[k]) << 1 < agreement[third]).register("in_line")
        for third, (j, k) in enumerate(OTHERS)
    ]
    ahead = along(flow, line.voltage_components.zero, slopes.zero)[-1].register("zero_ahead")
    ready = flow.after(spec.warmup, grounded.time)
    shaped = spec.quadrilaterals or spec.load_blinders
    if shaped:
        earthed = grounded | residual
        unbalance = summed_size(slopes.negative)
        some, much = ((unbalance << k > largest).register("unbalanced") for k in (4, 2))

    loops = []
    for phase, other in LOOPS.values():
        loop = {"contested": flow.constant(0), "zero_ahead": ahead}
        if other is None:
            faulted = involved[phase] & residual & ready
            others = OTHERS[phase]
            apart = ~bolted[others[0]] & ~bolted[others[1]]
            loop["contested"] = (faulted & grounded & apart).register("contested")
            middle = (volts[phase] + highest).register("middle") >> 1
            bound = (middle + (volts[phase] >> 6)).register("bound")
            for k, third in permutations(others):
                sound = (volts[k] > bound).register("sound")
                faulted &= sound | ~involved[k] | grounded & agreement[third][-1]
            if shaped:
                a, b = (agreement[k][-1] for k in others)
                loop |= {"alone": some & a & b, "between": flow.constant(0)}
        else:
            faulted = large[phase] & large[other] & ready
            if shaped:
                between = ~earthed | ~agreement[3 - phase - other][-1]
                loop |= {"alone": ~earthed & much, "between": between}
        loop["faulted"] = faulted.register("faulted")
        for axis, name in enumerate(("real", "imag") if spec.quadrilaterals else ()):
            loop[f"negative_{name}"] = negative[phase][axis]
            back = flow.constant(0) if other is None else negative[other][axis]
            loop[f"negative_{name}_back"] = back
        loops.append(loop)
    return loops


def _gap(a: Wire, b: Wire) -> Wire:
    return abs((a - b).register("difference")).register("gap")


@part
def short_of_the_reach(flow: Flow, beyond: Phasor, residual_slope: Phasor, reverse: Wire) -> Wire:
    below = along(flow, beyond, lagged(residual_slope, CONTESTED_SHIFT))
    return (below[-1] == reverse).register("short")
