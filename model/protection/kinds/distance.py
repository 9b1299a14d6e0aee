"""Distance elements (ANSI 21). `mho.py` decides; this file declares."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ...arithmetic.timing import samples_since
from ...fixed import Array, Floats, delayed
from ...formulas import Formulas, symbols_of
from ...parameters import ParameterError
from ...spec import AMPLITUDE_LSB, FLAG, Field, amplitude_field
from ..keys import Key, Scale, Values, key_of, level
from ..kind import Element, Kind, Plot, Setting, Slot, States
from ..mho import DELAY_BITS, dwell, phases_of, zone_states
from ..plane import impedances, outline, shares
from ..trial import Trial
from ..zone import IMPEDANCE_SHIFT, LOOPS, OPTIONS, Zone

_CURRENT_SHARE, _VOLTAGE_SHARE = 1 / 64, 1 / 20
_UNSCALED = {"angle": "degrees", "k0": "", "k0_angle": "degrees", "delay": "s"}
_UNSCALED |= {"shape": "", "direction": "", "load_angle": "degrees"}
_OHMS = ("reach", "resistance", "load_resistance")
#: Beyond so many times the reach, a few degrees of error in the top line cause overreach.
_WIDEST = 4.5


class DistanceKind(Kind):
    name, slot, spec_type = "distance", "zone", Zone
    revision = 4
    keys = (
        level("reach", "ohm", "in ohms", required=True),
        level("resistance", "ohm", "of a fault that a quadrilateral just covers, in ohms"),
        level("load_resistance", "ohm", "the least that counts as load, in ohms"),
        level("minimum_current", "A", "in each phase of a loop", share=_CURRENT_SHARE),
        level("minimum_voltage", "V", "for polarising", share=_VOLTAGE_SHARE, shared=True),
        *(key_of(Zone, name, unit) for name, unit in _UNSCALED.items()),
        *(Key(name, bool, False, does) for name, (_, does) in OPTIONS.items()),
    )
    signals, needs_three_phases = ("currents", "voltages"), True
    level_key, sense = "reach", -1
    places, switch = tuple(LOOPS), "current"
    options: ClassVar = {
        "zone_options": lambda values: any(map(values.get, OPTIONS)),
        "quadrilaterals": lambda values: values.get("resistance"),
        "load_blinders": lambda values: values.get("load_resistance"),
    }
    meanings: ClassVar = {
        "": "The trip of {element}. From bit 0, the loops are AG, BG, CG, AB, BC and CA",
        "minimum_voltage": "Three quarters of the least peak polarising voltage",
        "quiet_current": "A peak current, or a change of one, that counts as none",
        "voltage_lost": "High while a voltage is lost, if any zone is held by that",
        "r": "The real part of the reach of {element}, in voltage counts over current counts",
        "x": "The imaginary part of that reach. A reverse zone has all its impedances negated",
        "r0": "The real part of `2 · k0 · reach`, for ground loops",
        "x0": "The imaginary part of `2 · k0 · reach`",
        "resistance": "The fault resistance that a quadrilateral covers, or 0 for a mho",
        "load_r": "The least resistance of load, which is never negated",
        "load_tangent": "The tangent of the widest angle of load, or 0 for no blinder",
        "current": "The least peak current in each phase of a loop. All ones turns the zone off",
        "delay": "The samples in the zone before a trip",
        **{name: f"If high, {{element}} {does}" for name, does in OPTIONS.values()},
    }
    plot = Plot(
        "Zones",
        "Each zone as it is in a steady state, and each loop's impedance where it came near. "
        "While the voltage is remembered, a zone is wider than its circle. "
        "A quadrilateral has two outlines: the one whose top falls steeply is for three-phase "
        "faults, and the other for one phase to ground, which no load blinder hides.",
        ("R (ohms)", "X (ohms)"),
    )

    def logical_node(self, values: Values) -> str:
        return "PDIS"

    def check(self, values: Values, stated: Iterable[str]) -> None:
        if "load_angle" in stated and not values["load_resistance"]:
            raise ParameterError("load_angle needs a load_resistance", key="load_angle")
        ohms: dict[str, Any] = {name: 1.0 for name in _OHMS if values[name]}
        Zone(**{name: values[name] for name in (*_UNSCALED, *OPTIONS)} | ohms)

    def in_counts(self, values: Values, scale: Scale) -> Element:
        own = {name: values[name] for name in (*_UNSCALED, *OPTIONS)}
        own |= {name: scale.ratio(Zone.parameters()[name]) for name in _OHMS if values[name]}
        if (values["resistance"] or 0) > _WIDEST * values["reach"]:
            scale.warnings["resistance"] = (
                f"a resistance of over {_WIDEST:g} times the reach may trip for a fault beyond it"
            )
        return Element(Zone(minimum_current=scale.counts("minimum_current"), **own))

    def examples(self, core: Any) -> list[Element]:
        least = core.full_scale * _CURRENT_SHARE
        zones = [Zone(reach=0.8 * 2**k, delay=0.01 * k, minimum_current=least) for k in range(3)]
        options: dict[str, Any] = dict.fromkeys(OPTIONS, bool(core.zone_options))
        zones[0] = replace(zones[0], **options)
        if core.quadrilaterals:
            zones[0] = replace(zones[0], shape="quadrilateral", resistance=1.6)
        if core.load_blinders:
            zones[0] = replace(zones[0], load_resistance=0.4)
        return list(map(Element, zones))

    def shared_settings(self, core: Any) -> Iterator[Setting]:
        size = amplitude_field(core.line.cordic.input_bits)
        volts = core.minimum_voltage or core.full_scale * _VOLTAGE_SHARE
        currents = [slot.spec.minimum_current for slot in core.banks[self] if slot.element]
        if (largest := max([volts, *currents])) > core.full_scale:
            raise ParameterError(
                f"minimum_current and minimum_voltage must be from 1 to {core.full_scale} counts, "
                f"not {largest:g}"
            )
        yield "minimum_voltage", size, 0.75 * volts / AMPLITUDE_LSB
        if core.zone_options:
            yield "quiet_current", size, min(currents, default=0) / 4 / size.lsb

    def settings(self, core: Any, slot: Slot) -> Iterator[Setting]:
        zone, size = slot.spec, amplitude_field(core.line.cordic.input_bits)
        line = Field(IMPEDANCE_SHIFT + 8, lsb=2.0**-IMPEDANCE_SHIFT, unit="ratio")
        ground = replace(line, bits=line.bits + 3)
        z, z0 = zone.impedances if slot.element else (0j, 0j)
        z0 *= 2  # The loop's phasors are halved, and the residual is quartered.
        yield "r", line, z.real / line.lsb
        yield "x", line, z.imag / line.lsb
        yield "r0", ground, z0.real / line.lsb
        yield "x0", ground, z0.imag / line.lsb
        yield "current", size, zone.minimum_current / size.lsb if slot.element else size.high
        delay = max(round(zone.delay * core.sample_rate), dwell(core.samples_per_cycle))
        yield "delay", Field(DELAY_BITS, signed=False, unit="ratio"), delay
        for key, (name, _) in OPTIONS.items() if core.zone_options else ():
            yield name, FLAG, getattr(zone, key)
        if core.quadrilaterals:
            yield "resistance", line, zone.sign * (zone.resistance or 0) / line.lsb
        if core.load_blinders:
            tangent = math.tan(math.radians(zone.load_angle)) if zone.load_resistance else 0
            yield "load_r", line, (zone.load_resistance or 0) / line.lsb
            yield "load_tangent", replace(line, bits=IMPEDANCE_SHIFT + 2), tangent / line.lsb

    def formulas(self, core: Any) -> Formulas:
        one = f"2**{IMPEDANCE_SHIFT}"
        sign = "(-1 if direction == 'reverse' else 1)"
        line = f"{one} * {sign} * reach"
        values = {
            "minimum_voltage": f"round(0.75 * minimum_voltage / {AMPLITUDE_LSB})",
            "quiet_current": f"round(least_current / 4 / {AMPLITUDE_LSB})",
            "r": f"round({line} * cos(radians(angle)))",
            "x": f"round({line} * sin(radians(angle)))",
            "r0": f"round({line} * 2 * k0 * cos(radians(angle + k0_angle)))",
            "x0": f"round({line} * 2 * k0 * sin(radians(angle + k0_angle)))",
            "resistance": f"round({one} * {sign} * (resistance or 0))",
            "load_r": f"round({one} * (load_resistance or 0))",
            "load_tangent": f"round({one} * tan(radians(load_angle))) if load_resistance else 0",
            "current": f"round(minimum_current / {AMPLITUDE_LSB})",
            "delay": f"max(round(delay * {core.sample_rate}), {dwell(core.samples_per_cycle)})",
            **{name: key for key, (name, _) in OPTIONS.items()},
        }
        symbols = symbols_of(
            Zone,
            reach="the diameter in ohms, times the amperes in a count, over the volts in a count",
            direction="forward or reverse",
            resistance="a quadrilateral's resistance, scaled as the reach is; or 0 for a mho",
            load_resistance="the least resistance of load, scaled as the reach is; or 0",
            k0_angle="the angle of k0, in degrees",
            minimum_voltage="least peak polarising voltage, in counts",
            least_current="the least minimum_current of the zones in use, or 0",
            **{key: f"1 if it {does}, or 0" for key, (_, does) in OPTIONS.items()},
        )
        return Formulas(values, symbols)

    def equations(self, core: Any) -> list[str]:
        return [
            "# A loop is in a zone while ((Z * I - V) * Vp.conjugate()).real > 0, where Z is the",
            "# reach at its angle, and Vp is the polarising voltage, which has a memory.",
            "# In loop AB, V = VA - VB and I = IA - IB. In loop AG, V = VA and",
            "# I = IA + k0 * (IA + IB + IC). The zone is smaller during a CVT transient.",
        ]

    def results(self, core: Any) -> dict[str, Field]:
        return {"voltage_lost": FLAG} if core.zone_options else {}

    def warmup(self, core: Any) -> int:
        return int(core.warmup + dwell(core.samples_per_cycle))

    def compute(self, core: Any, measured: Any, slots: list[Slot]) -> Iterator[States]:
        return zone_states(measured, slots)

    def timer(self, measured: Any, slot: Slot, states: States) -> Array:
        timing, delay = states["timing"], measured.setting[f"{slot.name}_delay"]
        run = np.max([samples_since(~x) for x in phases_of(timing)], axis=0)
        return np.where(states["trip"], 1, timing * np.minimum(run, delay) / (delay + 1))

    def draw(self, core: Any, slot: Slot, trial: Trial) -> Element:
        options: dict[str, Any] = {
            x: bool(core.zone_options) and trial.chance(0.6) for x in OPTIONS
        }
        if not (options["high_speed"] or options["close_onto_fault"]) and trial.chance(0.25):
            options["direction"] = "reverse"
        if core.quadrilaterals and trial.chance(0.7):
            options |= {
                "shape": "quadrilateral",
                "resistance": min(trial.ratio * trial.size(0.3, 8), 127),
            }
        angle = trial.rng.uniform(10, 90)
        if core.load_blinders and angle > 15 and trial.chance(0.7):
            options["load_resistance"] = trial.ratio * trial.size(0.2, 2)
            options["load_angle"] = min(angle - 10, 60)
        zone = Zone(
            reach=trial.ratio * trial.rng.uniform(0.5, 2),
            angle=angle,
            k0=4 * trial.rng.random() ** 2,
            k0_angle=trial.rng.uniform(-90, 90),
            delay=0 if options["high_speed"] else trial.delay(core.sample_rate, 50) / 2,
            minimum_current=max(_peaks(trial)["i"] * trial.rng.uniform(0, 0.7) ** 2, 1),
            **options,
        )
        return Element(zone)

    def stimulus(self, core: Any, trial: Trial) -> tuple[dict[str, Floats], dict[str, Any]]:
        n, rng, peaks = core.samples_per_cycle, trial.rng, _peaks(trial)
        k, start = np.arange(core.warmup + 2 * n)[:, None], rng.random(trial.channels)
        shape, waves = (len(k), trial.channels), {}
        # A ground loop acts only while the other phases carry little, so some are left sound.
        sound = trial.steps(rng.integers(7, size=shape), 2 * n)
        for index, name in enumerate(("ia", "ib", "ic", "va", "vb", "vc")):
            size = trial.steps(rng.uniform(0.1, 1, shape), 2 * n)
            size = np.where(sound >> index % 3 & 1, 1 if name[0] == "v" else size / 8, size)
            turns = k / n + start - index / 3 + rng.normal(0, 0.06, trial.channels)
            waves[name] = peaks[name[0]] * size * np.sin(math.tau * (turns - 0.15 * (index < 3)))
        return waves, {"minimum_voltage": max(peaks["v"] * rng.random() ** 2 / 2, 1)}

    def reading(self, measured: Any, slot: Slot, values: Values) -> tuple[Array, Array]:
        """The multiple is the least share of the zone that holds the loop through the dwell."""
        ohms, span = impedances(measured, slot, values), dwell(measured.core.samples_per_cycle)
        share = shares(measured, slot, values, ohms)
        lasting = [np.max([x, delayed(x, -(-span // 2)), delayed(x, span)], axis=0) for x in share]
        return np.array(lasting), ohms

    def traces(self, measured: Any, slot: Slot, values: Values) -> dict[str, Array]:
        """Each loop's impedance by the first zone's `k0`."""
        if slot.number:
            return {}
        return dict(zip(LOOPS, impedances(measured, slot, values)[..., 0], strict=True))

    def boundary(self, values: Values) -> Array:
        return outline(values)


def _peaks(trial: Trial) -> dict[str, float]:
    """Of a current and a voltage that have the trial's ratio."""
    return {"i": trial.level * min(1 / trial.ratio, 1), "v": trial.level * min(trial.ratio, 1)}
