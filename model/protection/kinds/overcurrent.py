"""Overcurrent elements (ANSI 50 and 51)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ... import blocks
from ...arithmetic.timing import latch, samples_since
from ...fixed import Array, delayed
from ...formulas import Formulas
from ...parameters import ParameterError
from ...spec import AMPLITUDE_LSB, FLAG
from .. import keys
from ..channels import RESIDUAL
from ..curves import CURVES, HIGHEST_MULTIPLE, LIMIT_SHIFT, RESET_ROWS, STANDARD_CURVES, US_CURVES
from ..keys import LEAST_COUNTS, Key, Scale, Values, key_of, level
from ..kind import Element, Kind, Plot, Setting, Slot, States
from ..overcurrent import Overcurrent
from ..trial import Trial

#: The times, in seconds, between which a curve is drawn.
_SHORTEST_DRAWN, _LONGEST_DRAWN = 0.01, 100
#: The keys that need no scaling, and their units.
_TIMING = {
    "delay": "s",
    "curve": "",
    "time_dial": "",
    "minimum_time": "s",
    "dropout": "",
    "reset": "",
}
DIRECTION = Key(
    "direction", str, "any", "where the fault must lie", choices=("any", "forward", "reverse")
)
MEASURES = replace(keys.MEASURES, choices=(*keys.MEASURES.choices, "negative-sequence"))
ANGLE = Key("angle", float, 80.0, "the line's angle, in degrees", -90, 90, unit="degrees")


class OvercurrentKind(Kind):
    name = slot = family = "overcurrent"
    revision, revised_option = 2, "inrush_restraint"
    when: ClassVar = {"direction": ("any",), "measures": ("phase", "residual")}
    spec_type: ClassVar[type[Overcurrent]] = Overcurrent
    keys: ClassVar[tuple[Key, ...]] = (
        level("pickup", "A", "an rms current in the record's units", required=True),
        *(key_of(Overcurrent, name, unit) for name, unit in _TIMING.items()),
        Key("inrush_restraint", bool, False, "holds it through a transformer's inrush"),
        MEASURES,
        DIRECTION,
        ANGLE,
    )
    needs_whole_cycle = False
    plot = Plot(
        "Time and current",
        "Each overcurrent element's time for a steady current, and the currents of the fault. The "
        "method's own time comes on top. An instantaneous element is drawn at 10 ms.",
        ("current (rms)", "time (s)"),
        logarithmic=True,
    )
    options: ClassVar = {
        "inrush_restraint": lambda values: values["inrush_restraint"],
        "timed_reset": lambda values: values["reset"] == "timed",
        "us_curves": lambda values: values["curve"] in US_CURVES,
        "minimum_timer": lambda values: values["minimum_time"],
    }
    meanings: ClassVar = {
        **Overcurrent.meanings,
        "restrained": "If high, {element} is held through inrush",
    }

    def logical_node(self, values: Values) -> str:
        return "PTOC" if values["curve"] != "definite" or values["delay"] else "PIOC"

    def check(self, values: Values, stated: Iterable[str]) -> None:
        if values["curve"] == "definite" and "time_dial" in stated:
            message = "time_dial needs a curve; a definite time is a delay"
            raise ParameterError(message, key="time_dial")
        if "angle" in stated and "direction" not in stated:
            raise ParameterError(
                'angle needs a direction, as in direction = "forward"', key="angle"
            )
        Overcurrent(**{name: values[name] for name in _TIMING})

    def in_counts(self, values: Values, scale: Scale) -> Element:
        timing = {name: values[name] for name in _TIMING}
        spec = Overcurrent(**scale.cycle.cycle, **timing, pickup=scale.counts("pickup"))
        return Element(spec, scale.watches, values["inrush_restraint"])

    def examples(self, core: Any) -> list[Element]:
        def at(share: float, **timing: Any) -> Overcurrent:
            return Overcurrent(**core.cycle, pickup=core.method.full_scale / share, **timing)

        return [
            Element(at(3), restrained=bool(core.inrush_restraint)),
            Element(at(8, delay=0.01)),
            Element(at(64, delay=0.005), (RESIDUAL,)),
            Element(at(12, curve="iec-extremely-inverse", time_dial=0.01)),
        ]

    def settings(self, core: Any, slot: Slot) -> Iterator[Setting]:
        if core.inrush_restraint:
            yield "restrained", FLAG, bool(slot.element and slot.element.restrained)
        for name, value in slot.spec.setting_values.items():
            yield name, slot.spec.settings[name], value

    def formulas(self, core: Any) -> Formulas:
        timer: Formulas = core.banks[self][0].spec.setting_formulas()[0]
        return timer._replace(
            values={"restrained": "inrush_restraint", **timer.values},
            symbols={**timer.symbols, "inrush_restraint": "1 to hold it through inrush, or 0"},
        )

    def equations(self, core: Any) -> list[str]:
        return list(core.banks[self][0].spec.equations())

    def compute(self, core: Any, measured: Any, slots: list[Slot]) -> Iterator[States]:
        amplitude = _usable(measured, slots[0].spec)
        for slot in slots:
            timer = (slot.spec.compute if measured.exact else slot.spec.ideal)(
                amplitude, measured.blocked(slot)
            )
            pickup, due = timer["pickup"] > 0, timer["trip"] > 0
            if not (slot.element and slot.element.restrained):
                yield {"pickup": pickup, "trip": due}
                continue
            # The timer runs through a restraint, and once free, the element stays so. The first
            # sample of a pickup is judged by the set before, which knew nothing.
            free = latch(pickup & delayed(pickup, 1) & measured.free_of_restraint, pickup)
            yield {"pickup": pickup, "trip": due & free, "held by inrush": due & ~free}

    def reading(self, measured: Any, slot: Slot, values: Values) -> tuple[Array, Array]:
        multiple = measured.method["amplitude"] * AMPLITUDE_LSB / slot.spec.level
        multiple[blocks.first(measured.core.warmup)] = np.nan
        return multiple, multiple * values["pickup"]

    def timer(self, measured: Any, slot: Slot, states: States) -> Array:
        return timer_share(slot.spec, _usable(measured, slot.spec), measured.blocked(slot))

    def boundary(self, values: Values) -> Array:
        """The current, and as the imaginary part the time. It begins and ends off the plot."""
        multiples = np.geomspace(1.02, 1.25 * HIGHEST_MULTIPLE, 60)
        times = np.full(len(multiples), values["delay"])
        if curve := CURVES.get(values["curve"]):
            times = values["time_dial"] / np.vectorize(curve.speed)(
                multiples.clip(max=HIGHEST_MULTIPLE)
            )
        else:
            multiples[0] = 1
        times = np.maximum(times, max(values["minimum_time"], _SHORTEST_DRAWN))
        points = values["pickup"] * multiples + 1j * times
        return np.insert(points, 0, complex(values["pickup"], max(times[0], _LONGEST_DRAWN)))

    def draw(self, core: Any, slot: Slot, trial: Trial) -> Element:
        turn = trial.number * core.overcurrent_elements + slot.number
        restrained = bool(core.inrush_restraint) and trial.chance(0.7)
        return Element(drawn(slot.spec, trial, turn, trial.level), trial.watches(), restrained)


def timer_share(spec: Overcurrent, amplitude: Array, blocked: Array, least: int = 0) -> Array:
    """The share of its time that has run, where that time is also at least `least` samples."""
    setting, (pickup, travel) = spec.setting_values, spec.timed(amplitude, blocked)
    share = (travel / max(setting["limit"] << LIMIT_SHIFT, 1)).clip(max=1)
    if least := max(least, setting.get("minimum", 0)):
        share = np.minimum(share, samples_since(~pickup | blocked) / (least + 1))
    return np.asarray(share)


def _usable(measured: Any, spec: Overcurrent) -> Array:
    """The method's amplitude as far as the element's input holds it, and 0 until it has settled."""
    highest = spec.inputs["amplitude"].high * (1 if measured.exact else AMPLITUDE_LSB)
    amplitude = np.minimum(measured.method["amplitude"], highest)
    amplitude[blocks.first(measured.core.warmup)] = 0
    return np.asarray(amplitude)


def drawn(spec: Overcurrent, trial: Trial, turn: int, highest: float) -> Overcurrent:
    """Random settings for the same hardware. The curves take turns."""
    curves = ["definite", *(CURVES if spec.has_us_curves else STANDARD_CURVES)]
    curve, waits = curves[turn % len(curves)], "minimum" in spec.settings
    timing: dict[str, Any] = {"delay": trial.delay(spec.sample_rate, 3000), "time_dial": 1.0}
    if curve in CURVES:  # Mostly, the shortest time is under two cycles.
        shortest = trial.size(1, 2 if trial.chance(0.8) else 5000) / spec.frequency
        dial = np.clip(shortest * CURVES[curve].speed(HIGHEST_MULTIPLE), 0.01, 20)
        timing, highest = {"delay": 0.0, "time_dial": dial}, highest / trial.rng.choice([1, 8, 16])
    timed = spec.unwinds and curve in RESET_ROWS and trial.chance(0.7)
    timing |= {"timed_reset": int(spec.unwinds), "reset": "timed" if timed else "instant"}
    timing |= {"us_curves": int(spec.has_us_curves), "minimum_timer": int(waits)}
    timing["minimum_time"] = trial.delay(spec.sample_rate, 50) if waits and curve in CURVES else 0
    pickup = trial.size(LEAST_COUNTS, max(highest, LEAST_COUNTS + 1))
    return replace(spec, curve=curve, pickup=pickup, dropout=trial.rng.uniform(0.5, 1), **timing)
