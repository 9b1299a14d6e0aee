"""A zone's straight sides. `model/protection/shapes.py` explains them."""

from amaranth.hdl import signed

from ...model.protection.mho import HYSTERESIS_SHIFT
from ...model.protection.polyphase import Polyphase
from ...model.protection.selection import spare_bits
from ...model.protection.shapes import LEFT_SHIFT, STEEP_SHIFT, TILT_SHIFT
from ...model.protection.zone import IMPEDANCE_SHIFT
from ..arithmetic.timing import lasted
from ..flow import Flow, Wire, Wires, choose, multiply, part
from .sequence import Phasor, across, along, lagged, larger_part, phasor, shifted

#: A current times a resistance has up to so many bits more than the current.
_RESISTANCE_BITS = 7


@part
def top_line(flow: Flow, job: Wires, v_size: Wire) -> dict[str, Wire]:
    """The model's `Top`, and what every zone needs of it."""
    negative, vp, alone = phasor(job, "negative"), phasor(job, "vp"), job["alone"]
    reactive, active = along(flow, negative, vp), across(flow, negative, vp)
    first, second = (
        ((a << 2) + b).register("edge")[-1] for a, b in ((reactive, active), (active, reactive))
    )
    options = lagged(negative, TILT_SHIFT), lagged(phasor(job, "slope"), STEEP_SHIFT)
    real, imag = (choose(alone, *x).register("normal") for x in zip(*options, strict=True))
    strength = larger_part((real, imag))
    return {
        "normal_real": real,
        "normal_imag": imag,
        "normal_size": strength,
        "slack": multiply(flow, v_size >> HYSTERESIS_SHIFT + 2, strength),
        "ahead": (alone & job["source_ahead"] & ~first & ~second).register("ahead"),
        "behind": (alone & ~job["source_ahead"] & first & second).register("behind"),
        "steep": job["between"] & ~alone,
    }


@part
def quadrilateral(
    flow: Flow, spec: Polyphase, job: Wires, drop: Phasor, beyond: Phasor, circle: Wires
) -> dict[str, Wire]:
    """The model's `_Verdict`. `beyond` is the drop less the voltage."""
    setting, spare = job["set_resistance"], spare_bits(spec.sample_bits)
    used, reverse = setting.any(), setting[-1]
    resistance = choose(job["grounded"], setting, setting >> 1).register("resistance")
    drop = shifted(drop, spare)
    fault = across(flow, drop, shifted(phasor(job, "v"), spare))
    side = across(flow, drop, _times(flow, phasor(job, "i"), resistance, spare))
    within, flanked = (
        (fault < x).register("right") & ((fault + (x >> LEFT_SHIFT)).register("left") > 0)
        for x in (side, (side + (side >> HYSTERESIS_SHIFT)).register("wider"))
    )
    unbalanced = choose(reverse, job["behind"], job["ahead"])
    faces = (unbalanced | job["steep"] & ~fault[-1] & circle["forward"]).register("faces")
    below = along(flow, beyond, phasor(job, "normal"))
    below = choose(reverse, -below, below).register("below")
    margin = multiply(flow, circle["cvt_margin"], job["normal_size"])
    on = within.register("within") & faces & (below > margin).register("under")
    on = lasted(flow, on & used, spec.samples_per_cycle)
    near = faces & ((below + job["slack"]).register("slackened") > 0)
    verdict = {
        "on": (within | ~used) & circle["on"] | on,
        "near": choose(used, flanked & (circle["near"] | near), circle["near"]),
        "flanked": flanked & used,
        "unbalanced": on & unbalanced,
    }
    return {name: x.register(name) for name, x in verdict.items()}


@part
def powers(flow: Flow, job: Wires) -> dict[str, Wire]:
    """What every zone's blinder needs of a loop."""
    signals = {"active": "i", "reactive": "slope"}
    v = phasor(job, "v")
    return {k: abs(along(flow, v, phasor(job, x))).register(k) for k, x in signals.items()}


@part
def load_wedge(flow: Flow, job: Wires) -> tuple[Wire, Wire]:
    """The first is low where no blinder acts."""
    i = phasor(job, "i")
    least, turned = (_times(flow, i, job[f"set_load_{x}"]) for x in ("r", "tangent"))
    flat = job["reactive"] < abs(along(flow, phasor(job, "v"), turned)).register("edge")
    far = (job["active"] > along(flow, least, i)).register("far")
    blinded = job["set_load_tangent"].any() & ~(job["grounded"] & job["alone"])
    return far & blinded, flat.register("flat")


def _times(flow: Flow, i: Phasor, ratio: Wire, spare: int = 0) -> Phasor:
    shape = signed(len(i[0]) + _RESISTANCE_BITS - spare)
    real, imag = (
        multiply(flow, x, ratio).rounded(IMPEDANCE_SHIFT + spare).register("drop", shape) for x in i
    )
    return real, imag
