"""The symmetrical components of three phasors."""

from collections.abc import Sequence
from typing import NamedTuple

from ...model.protection.sequence import SINE_60
from ..flow import Flow, Wire, Wires, choose, multiply, part

#: The real part and the imaginary.
Phasor = tuple[Wire, Wire]


class ComponentWires(NamedTuple):
    """Three quarters of each, as it stands in phase A."""

    zero: Phasor
    positive: Phasor
    negative: Phasor


@part
def components(flow: Flow, phases: Sequence[Wires], acb: Wire | None) -> ComponentWires:
    """`phases` are signals of a line."""
    a, b, c = ((x["real"], x["imag"]) for x in phases[:3])
    apart = (b[0] - c[0]).register("apart"), (b[1] - c[1]).register("apart")
    axes = []
    for k, across in enumerate(_times_j_sine_60(flow, apart, acb)):
        others = (b[k] + c[k]).register("others")
        along = (a[k] - (others >> 1)).register("along")
        thrice = a[k] + others, along + across, along - across
        axes.append([(x >> 2).register("component", a[k].shape) for x in thrice])
    return ComponentWires(*zip(*axes, strict=True))


@part
def by_phase(flow: Flow, a: Phasor, acb: Wire | None) -> list[Phasor]:
    """A positive sequence as it stands in A, B and C. For a negative one, B and C change places."""
    b, c = [], []
    for x, turned in zip(a, _times_j_sine_60(flow, a, acb), strict=True):
        half = (-(x >> 1)).register("half")
        b.append((half - turned).register("in_b", x.shape))
        c.append((half + turned).register("in_c", x.shape))
    return [a, (b[0], b[1]), (c[0], c[1])]


def _times_j_sine_60(flow: Flow, phasor: Phasor, acb: Wire | None) -> Phasor:
    sines = (x if acb is None else choose(acb, -x, x) for x in (-SINE_60, SINE_60))
    real, imag = (
        multiply(flow, x, sine).rounded(15).register("turned", x.shape)
        for x, sine in zip(phasor[::-1], sines, strict=True)
    )
    return real, imag
