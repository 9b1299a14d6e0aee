"""The symmetrical components of three phasors, and products of two."""

from collections.abc import Sequence
from typing import NamedTuple

from ...model.protection.sequence import SINE_60
from ..flow import Flow, Wire, Wires, choose, dot, maximum, multiply, part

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
    for k, turned in enumerate(_times_j_sine_60(flow, apart, acb)):
        others = (b[k] + c[k]).register("others")
        common = (a[k] - (others >> 1)).register("common")
        thrice = a[k] + others, common + turned, common - turned
        axes.append([(x >> 2).register("component", a[k].shape) for x in thrice])
    return ComponentWires(*zip(*axes, strict=True))


@part
def by_phase(flow: Flow, a: Phasor, acb: Wire | None, *, negative: bool = False) -> list[Phasor]:
    """A positive sequence as it stands in A, B and C. Or else a negative one."""
    b, c = [], []
    for x, turned in zip(a, _times_j_sine_60(flow, a, acb, -1 if negative else 1), strict=True):
        half = (-(x >> 1)).register("half")
        b.append((half - turned).register("in_b", x.shape))
        c.append((half + turned).register("in_c", x.shape))
    return [a, (b[0], b[1]), (c[0], c[1])]


def _times_j_sine_60(flow: Flow, x: Phasor, acb: Wire | None, sign: int = 1) -> Phasor:
    sines = (k if acb is None else choose(acb, -k, k) for k in (-sign * SINE_60, sign * SINE_60))
    real, imag = (
        multiply(flow, y, sine).rounded(15).register("turned", y.shape)
        for y, sine in zip(x[::-1], sines, strict=True)
    )
    return real, imag


def phasor(wires: Wires, name: str) -> Phasor:
    return wires[f"{name}_real"], wires[f"{name}_imag"]


def along(flow: Flow, a: Phasor, b: Phasor) -> Wire:
    """`Re(a · conj(b))`."""
    return dot(flow, zip(a, b, strict=True))


def across(flow: Flow, a: Phasor, b: Phasor) -> Wire:
    """`Im(a · conj(b))`."""
    return along(flow, (a[1], (-a[0]).register("negated")), b)


def lagged(x: Phasor, shift: int) -> Phasor:
    """Turned back by `atan(2**-shift)`."""
    return (x[0] + (x[1] >> shift)).register("lagged"), (x[1] - (x[0] >> shift)).register("lagged")


def summed_size(x: Phasor) -> Wire:
    return (abs(x[0]).register("size") + abs(x[1]).register("size")).register("sum")


def larger_part(x: Phasor) -> Wire:
    return maximum(abs(x[0]).register("size"), abs(x[1]).register("size")).register("larger")


def shifted(x: Phasor, bits: int) -> Phasor:
    return x[0] >> bits, x[1] >> bits
