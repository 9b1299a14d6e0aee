"""The symmetrical components of three phasors, and products of two. On integers or floats."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..fixed import Array, rounded, shift_right

SINE_60 = round(math.sin(math.pi / 3) * 2**15)


class Components(NamedTuple):
    """Three quarters of each, as it stands in phase A. The rows are the real and imaginary part."""

    zero: Array
    positive: Array
    negative: Array


def components(phases: Sequence[Array], *, acb: bool) -> Components:
    """`phases` are signals of a `Line`. The positive sequence is the one that turns as set."""
    a, b, c = (x[:2] for x in phases[:3])
    common, turned = a - shift_right(b + c, 1), times_j_sine_60(b - c, acb=acb)
    return Components(*(shift_right(x, 2) for x in (a + b + c, common + turned, common - turned)))


def by_phase(a: Array, *, acb: bool) -> list[Array]:
    """A positive sequence as it stands in A, B and C. For a negative one, invert `acb`."""
    half, turned = shift_right(a, 1), times_j_sine_60(a, acb=acb)
    return [a, -half - turned, -half + turned]


def times_j_sine_60(phasor: Array, *, acb: bool) -> Array:
    return rounded(np.array([-phasor[1], phasor[0]]) * (-SINE_60 if acb else SINE_60), 15)


def along(a: Array, b: Array) -> Array:
    """`Re(a · conj(b))`."""
    return np.asarray(a[0] * b[0] + a[1] * b[1])


def across(a: Array, b: Array) -> Array:
    """`Im(a · conj(b))`, which is positive if `a` leads."""
    return np.asarray(a[1] * b[0] - a[0] * b[1])


def lagged(phasor: Array, shift: int) -> Array:
    """Turned back by `atan(2**-shift)`."""
    real, imag = phasor[:2]
    return np.array([real + shift_right(imag, shift), imag - shift_right(real, shift)])


def summed_size(phasor: Array) -> Array:
    """From 1 to 1.41 times its size."""
    return np.asarray(np.abs(phasor[:2]).sum(axis=0))
