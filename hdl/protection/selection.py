"""Phase selection. `model/protection/selection.py` explains it."""

from itertools import permutations
from typing import Any

from ...model.protection.selection import CONTESTED_SHIFT, OTHERS, SECTOR_SHIFT
from ...model.protection.zone import LOOPS
from ..flow import Flow, Wire, choose, maximum, minimum, part, total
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
    # Three quarters of the highest voltage, rounded up; or 0, which no voltage is below.
    dip = choose(grounded, highest - (highest >> 2), 0).register("dip")
    involved = [x | (v < dip).register("dipped") for x, v in zip(large, volts, strict=True)]
    lowest = extreme(minimum, volts)
    gap = (total(volts).register("sum") - highest - (lowest << 1)).register("gap")
    odd = agreement[0][-1] ^ agreement[1][-1] ^ agreement[2][-1]
    apart = grounded & ((gap << 5 >= lowest).register("unequal") | odd)
    ahead = along(flow, line.voltage_components.zero, slopes.zero)[-1].register("zero_ahead")
    opposed = [grounded & x[-1] for x in agreement]
    shaped = spec.quadrilaterals or spec.load_blinders
    if shaped:
        earthed = grounded | residual
        unbalance = summed_size(slopes.negative)
        some, much = ((unbalance << k > largest).register("unbalanced") for k in (4, 2))

    loops = []
    for phase, other in LOOPS.values():
        loop = {"contested": flow.constant(0), "zero_ahead": ahead}
        if other is None:
            faulted = involved[phase] & residual
            others = OTHERS[phase]
            loop["contested"] = (faulted & apart).register("contested")
            middle = (volts[phase] + highest).register("middle") >> 1
            bound = (middle + (volts[phase] >> 6)).register("bound")
            for k, third in permutations(others):
                sound = (volts[k] > bound).register("sound")
                faulted &= sound | ~involved[k] | opposed[third]
            if shaped:
                a, b = (agreement[k][-1] for k in others)
                loop |= {"alone": some & a & b, "between": flow.constant(0)}
        else:
            faulted = large[phase] & large[other]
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


@part
def short_of_the_reach(flow: Flow, beyond: Phasor, residual_slope: Phasor, reverse: Wire) -> Wire:
    below = along(flow, beyond, lagged(residual_slope, CONTESTED_SHIFT))
    return (below[-1] == reverse).register("short")
