"""A zone on the impedance plane, for people: its outline, and how near each loop came to it."""

import cmath
import math
from typing import Any

import numpy as np

from .. import blocks
from ..fixed import Array
from .keys import Values
from .kind import Slot
from .mho import FaultLoop, loops_of
from .sequence import along
from .shapes import LEFT_SHIFT, STEEP_SHIFT, TILT_SHIFT, load_wedge, resistances
from .zone import IMPEDANCE_SHIFT


def _loops(measured: Any) -> list[FaultLoop]:
    """In floats, so that a small drop is not rounded."""
    return [x._replace(i=x.i * 1.0, v=x.v * 1.0) for x in loops_of(measured)]


def impedances(measured: Any, slot: Slot, values: Values) -> Array:
    """Of each loop, in ohms. NaN where it has too little current."""
    zone, loops = slot.spec, []
    ohms, reach = values["reach"] / zone.reach, zone.impedances[0]
    for loop in _loops(measured):
        v, drop = (x[0] + 1j * x[1] for x in (loop.v, loop.drop(measured.setting, slot)))
        known = np.abs(drop / reach) > zone.minimum_current / 2
        known[blocks.first(measured.core.warmup)] = False
        loops.append(np.where(known, ohms * reach * v / (drop + ~known), np.nan))
    return np.array(loops)


def shares(measured: Any, slot: Slot, values: Values, ohms: Array) -> Array:
    """The least share of the zone's size that holds each loop. It is infinite for one that lies
    the other way or is load, and NaN for one that cannot act."""
    zone, setting, found = slot.spec, measured.setting, []
    reach = zone.impedances[0] / zone.reach * values["reach"]
    for loop, z in zip(_loops(measured), ohms / reach, strict=True):
        v, drop = loop.v, loop.drop(setting, slot)
        forward = along(drop, loop.vp) >= 0
        with np.errstate(all="ignore"):
            share = np.where((z.real <= 0) | ~forward, np.inf, np.abs(z) ** 2 / z.real)
            if zone.resistance:
                assert loop.top
                height = along(v, loop.top.normal) / along(drop, loop.top.normal)
                faces = loop.top.behind if zone.reverse else loop.top.ahead
                side = np.divide(*resistances(v, loop.i, drop, loop.side(setting, slot), 0))
                faces = faces | loop.top.steep & forward & (side >= 0)
                share = np.where(faces, np.minimum(share, height.clip(0)), share)
                share = np.max([share, side, -side * 2**LEFT_SHIFT], axis=0)
        if zone.load_resistance:
            limits = zone.load_resistance, math.tan(math.radians(zone.load_angle))
            far, flat = load_wedge(loop.v, loop.i, loop.slope, *np.ldexp(limits, IMPEDANCE_SHIFT))
            share = np.where(far & flat & loop.blinded, np.inf, share)
        found.append(np.where(loop.acts(drop, reverse=zone.reverse) & ~np.isnan(z), share, np.nan))
    return np.array(found)


def outline(values: Values) -> Array:
    """One closed path. For a quadrilateral it goes round the ground loops' shape, and then round
    that of a three-phase fault."""
    reach = cmath.rect(values["reach"], math.radians(values["angle"]))
    if values["shape"] == "mho":
        path = _without_load(reach / 2 * (1 - np.exp(2j * np.pi * np.linspace(0, 1, 721))), values)
    else:
        ground = values["resistance"] / (
            1 + cmath.rect(values["k0"], math.radians(values["k0_angle"]))
        )
        phases = _quadrilateral(reach, values["resistance"] / 2, steep=True)
        path = np.append(_quadrilateral(reach, ground, steep=False), _without_load(phases, values))
    return np.asarray(-path if values["direction"] == "reverse" else path)


def _quadrilateral(reach: complex, side: complex, *, steep: bool) -> Array:
    """`side` is where a fault at the relay lies, if it has the zone's `resistance`."""
    angles = np.linspace(-np.pi / 2, np.pi / 2, 1441)
    rays = reach * np.exp(1j * angles)

    def up_to(point: complex, way: complex) -> Array:
        """How far along each ray a line lies. It is infinite for one that leads away."""
        nearness = (rays / way).imag / (point / way).imag
        far = np.full(len(rays), np.inf)
        return np.asarray(np.divide(1, nearness, out=far, where=nearness > 0))

    top = up_to(reach, side * (1 - 1j * 2.0 ** -(STEEP_SHIFT if steep else TILT_SHIFT)))
    held = np.maximum(np.cos(angles), np.where(steep & (angles > 0), 0, top))
    ends = rays * np.min([held, up_to(side, reach), up_to(-side / 2**LEFT_SHIFT, reach)], axis=0)
    bottom = np.linspace(0, 1, 200)
    return np.asarray(np.concatenate([bottom * ends[0], ends, bottom[::-1] * ends[-1]]))


def _without_load(path: Array, values: Values) -> Array:
    """Each point in a wedge of the blinder goes to the wedge's edge, towards the origin or up."""
    if not (least := values["load_resistance"]):
        return path
    tangent = math.tan(math.radians(values["load_angle"]))
    load = (np.abs(path.real) > least) & (np.abs(path.imag) < tangent * np.abs(path.real))
    return np.where(load, path * least / np.maximum(np.abs(path.real), least), path)
