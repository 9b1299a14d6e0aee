"""Overcurrent elements that need the three phases together (ANSI 67, 67N, 67Q and 46).

`direction.py` decides where a fault lies. The level and the timer are those of any overcurrent.
"""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...arithmetic.timing import after, lasted, latch, lately
from ...fixed import Array, Floats, shift_right
from ...formulas import Formulas, symbols_of
from ...parameters import ParameterError, choice, parameter
from ...spec import AMPLITUDE_LSB, FLAG, Field
from .. import direction
from ..channels import CURRENTS, RESIDUAL
from ..direction import ANGLE_SHIFT, LONGEST_DOUBT, OFFSET_SHIFT, REVERSAL, STRONG_SHIFT
from ..keys import Key, Scale, Values, key_of, level
from ..kind import Element, Setting, Slot, States
from ..overcurrent import Overcurrent
from ..trial import Trial
from .overcurrent import ANGLE, DIRECTION, MEASURES, OvercurrentKind, drawn, timer_share

_DIRECTED = DIRECTION.choices[1:]
_TURN = Field(ANGLE_SHIFT + 2, lsb=2.0**-ANGLE_SHIFT, unit="ratio")
_OFFSET = Field(OFFSET_SHIFT + 7, signed=False, lsb=2.0**-OFFSET_SHIFT, unit="ratio")


@dataclass(frozen=True, kw_only=True)
class Directional(Overcurrent):
    """An overcurrent element with a direction, or on the negative sequence.

    A summed residual, and the residual voltage, are in counts of a quarter of the sum.
    """

    direction: str = choice(("forward", "reverse", "any"), DIRECTION.meaning)
    measures: str = choice(MEASURES.choices, MEASURES.meaning)
    angle: float = parameter(ANGLE.default, ANGLE.low, ANGLE.high, ANGLE.meaning)
    minimum_voltage: float = parameter(100.0, 1, 2**23, "least peak polarising voltage, in counts")
    offset: float = parameter(0.0, 0, 120, "how far the boundary lies along the line")
    #: Whether the residual is the core's input of that name, and not the phases' sum.
    residual_channel: bool = False


class _Seen(NamedTuple):
    #: The current at each place.
    sizes: list[Array]
    #: Whether the fault lies ahead, and whether behind. None if the element has no direction.
    sides: Array | None
    #: Whether the current is more than the transformers' errors; and whether it may yet be false.
    significant: Any = np.True_
    doubtful: Any = np.False_


def _keys(*, voltage_share: float = 0) -> tuple[Key, ...]:
    voltage = level("minimum_voltage", "V", "for polarising", share=voltage_share)
    return (*OvercurrentKind.keys, *[voltage] * bool(voltage_share))


class _WholeSetKind(OvercurrentKind):
    spec_type, switch, has_holds = Directional, "pickup", True
    signals: ClassVar[tuple[str, ...]] = ("currents", "voltages")
    needs_three_phases = needs_whole_cycle = True
    #: The core's polarising voltage, for one of `Directional.minimum_voltage`.
    voltage_gain: ClassVar = 0.75
    #: When a fault lies ahead, for a data sheet.
    forward: ClassVar = ""
    options: ClassVar = {
        name: x for name, x in OvercurrentKind.options.items() if name != "inrush_restraint"
    }
    meanings: ClassVar = {
        **Overcurrent.meanings,
        "pickup": "The peak amplitude above which {element} picks up. All ones turns it off",
        "reverse": "If high, {element} acts on a fault behind, and not on one ahead",
        "cosine": "The cosine of the line's angle",
        "sine": "The sine of the line's angle",
        "voltage": "Three quarters of the least peak of the polarising sequence",
        "offset": "The negative-sequence impedance that parts ahead from behind",
        "measured": "If high, {element} reads `residual`, and not the phases' sum",
    }

    @property
    def directed(self) -> bool:
        return "voltages" in self.signals

    @abstractmethod
    def seen(self, measured: Any, own: dict[str, float]) -> _Seen:
        """`own` are the fields of one slot."""

    def check(self, values: Values, stated: Iterable[str]) -> None:
        super().check(values, stated)
        if values["inrush_restraint"]:
            message = f"a {self.name} element has no inrush_restraint; give it a delay"
            raise ParameterError(message, key="inrush_restraint")

    def in_counts(self, values: Values, scale: Scale) -> Element:
        own = {name: values[name] for name in ("direction", "measures", "angle")}
        if self.directed:
            own["residual_channel"] = scale.watches == (RESIDUAL,) and not scale.summed
            volts = replace(scale, summed=scale.watches == (RESIDUAL,))
            own["minimum_voltage"] = volts.counts("minimum_voltage")
        if values.get("offset"):
            own["offset"] = scale.ratio(Directional.parameters()["offset"])
        return self._element(super().in_counts(values, scale).spec, **own)

    def _element(self, timer: Overcurrent, **own: Any) -> Element:
        given = {name: getattr(timer, name) for name in Overcurrent.parameters()}
        given |= {name: x[0] for name, x in self.when.items()} | own
        spec = Directional(**given)
        return Element(spec, (RESIDUAL,) if spec.measures == "residual" else CURRENTS)

    def examples(self, core: Any) -> list[Element]:
        timer = Overcurrent(**core.cycle, pickup=core.full_scale / 32)
        return [self._element(timer, minimum_voltage=core.full_scale / 256)]

    def settings(self, core: Any, slot: Slot) -> Iterator[Setting]:
        spec, size = slot.spec, slot.spec.settings["pickup"]
        for name, value in spec.setting_values.items():
            off = name == "pickup" and not slot.element
            yield name, spec.settings[name], size.high if off else value
        if self.directed:
            if spec.minimum_voltage > core.full_scale:
                raise ParameterError(f"minimum_voltage must be at most {core.full_scale} counts")
            turn = math.radians(spec.angle - _lag(core) * spec.residual_channel)
            yield "reverse", FLAG, spec.direction == "reverse"
            yield "cosine", _TURN, math.cos(turn) / _TURN.lsb
            yield "sine", _TURN, math.sin(turn) / _TURN.lsb
            yield "voltage", size, spec.minimum_voltage * self.voltage_gain / size.lsb

    def formulas(self, core: Any) -> Formulas:
        timer: Formulas = core.banks[self][0].spec.setting_formulas()[0]
        measurable = "residual_input" in self.options and core.residual_input
        turn = (
            f"radians(angle - {_lag(core):.12g} * residual_channel)"
            if measurable
            else "radians(angle)"
        )
        values = {
            "reverse": 'direction == "reverse"',
            "cosine": f"round(2**{ANGLE_SHIFT} * cos({turn}))",
            "sine": f"round(2**{ANGLE_SHIFT} * sin({turn}))",
            "voltage": f"round(minimum_voltage * {self.voltage_gain} / {AMPLITUDE_LSB})",
            "offset": f"round(2**{OFFSET_SHIFT} * offset)",
            "measured": "residual_channel",
        }
        symbols = symbols_of(
            Directional,
            direction='"forward" or "reverse"',
            offset="in ohms, times the amperes in a count, over the volts in a count",
            residual_channel="1 if it reads the input `residual`, or 0",
        )
        return timer._replace(
            values={**timer.values, **values}, symbols={**symbols, **timer.symbols}
        )

    def equations(self, core: Any) -> list[str]:
        least = (
            f"# A {self.name} element trips only after {self.least_time(core)} samples of pickup."
        )
        sector = f"# Forward is where {self.forward}, give or take 83 degrees."
        return [*super().equations(core), least, *[sector] * self.directed]

    def least_time(self, core: Any) -> int:
        return direction.least_time(core.line, self.when["measures"][0])

    def warmup(self, core: Any) -> int:
        return int(core.warmup + self.least_time(core) - 1)

    def _acting(self, measured: Any, slot: Slot) -> tuple[list[Array], Array, States]:
        """The currents; where they count; and the rest of what the element knows."""
        core, own = measured.core, measured.settings_of(slot)
        sizes, sides, significant, doubtful = self.seen(measured, own)
        sizes = [np.minimum(x, slot.spec.inputs["amplitude"].high) for x in sizes]
        usable = after(core.warmup, sizes[0]) & significant
        states = {"usable": usable, "doubtful": doubtful}
        if sides is None:
            return sizes, usable, states
        wanted, other = sides[:: -1 if own["reverse"] else 1]
        lost = measured.polarising_lost
        return sizes, usable & wanted & ~lost, states | {"lost": lost, "other": other}

    def compute(self, core: Any, measured: Any, slots: list[Slot]) -> Iterator[States]:
        for slot in slots:
            places = list(self._states(measured, slot))
            yield {name: np.array([states[name] for states in places]) for name in places[0]}

    def _states(self, measured: Any, slot: Slot) -> Iterator[States]:
        n, window = measured.core.samples_per_cycle, direction.window(measured.core.line)
        (sizes, acts, known), spec = self._acting(measured, slot), slot.spec
        overs = [known["usable"] & (x > measured.setting[f"{slot.name}_pickup"]) for x in sizes]
        reversal = np.zeros_like(overs[0])
        if self.directed:
            opposed = known["other"] & ~known["lost"] & np.any(overs, axis=0)
            reversal = lately(lasted(opposed, window), REVERSAL * n)
        for size, over in zip(sizes, overs, strict=True):
            amplitude, blocked = size * acts, measured.blocked(slot)
            if measured.exact:
                timer = spec.compute(amplitude, blocked)
            else:
                timer = spec.ideal(amplitude * AMPLITUDE_LSB, blocked)
            pickup = timer["pickup"] > 0
            due = lasted(pickup, self.least_time(measured.core))
            doubt = known["doubtful"] & ~lasted(pickup, LONGEST_DOUBT * n)
            free = latch(due & ~reversal & ~doubt, pickup)
            due &= timer["trip"] > 0
            states = {"pickup": pickup, "trip": due & free}
            states["held by a doubtful unbalance"] = due & ~free & doubt
            if self.directed:
                states["held by current reversal"] = due & ~free & reversal
                states["held by lost voltage"] = over & known["lost"]
                states["held by direction"] = lasted(over & ~acts & ~known["lost"], window)
            yield states

    def reading(self, measured: Any, slot: Slot, values: Values) -> tuple[Array, Array]:
        sizes, acts, _ = self._acting(measured, slot)
        multiple = np.where(acts, np.array(sizes) * AMPLITUDE_LSB / slot.spec.level, np.nan)
        return multiple, multiple * values["pickup"]

    def timer(self, measured: Any, slot: Slot, states: States) -> Array:
        sizes, acts, _ = self._acting(measured, slot)
        least, blocked = self.least_time(measured.core) - 1, measured.blocked(slot)
        return np.array([timer_share(slot.spec, x * acts, blocked, least) for x in sizes])

    def draw(self, core: Any, slot: Slot, trial: Trial) -> Element:
        return self._element(
            drawn(slot.spec, trial, trial.number + slot.number, trial.level / 4),
            direction=str(trial.rng.choice(self.when["direction"])),
            angle=trial.rng.uniform(-90, 90),
            minimum_voltage=max(trial.level * trial.size(0.002, 0.3), 1),
            offset=trial.ratio * trial.chance(0.7),
            residual_channel=self.places == ("N",) and core.residual_input and trial.chance(0.5),
        )

    def stimulus(self, core: Any, trial: Trial) -> tuple[dict[str, Floats], dict[str, Any]]:
        """Balanced sets that turn round, sag and lose their balance, and currents that clip."""
        n, rng, waves = core.samples_per_cycle, trial.rng, {}
        k = np.arange(core.warmup + 14 * n)[:, None]
        shape = (len(k), trial.channels)

        def now_and_then(share: float, values: Floats, usual: float) -> Any:
            return trial.steps(np.where(rng.random(shape) < share, values, usual), 8 * n)

        for group in "iv":
            turns = k / n + now_and_then(1 if group == "i" else 0, rng.random(shape), 0)
            common = trial.level * now_and_then(0.3, rng.random(shape) ** 4, 1)
            for index, phase in enumerate("abc"):
                size = common * now_and_then(0.3, rng.random(shape), 1)
                wave = np.sin(math.tau * (turns - index / 3))
                top = now_and_then(0.2 * (group == "i"), rng.uniform(-0.5, 1, shape), 1)
                waves[group + phase] = size * np.minimum(wave, top)
        return waves | {"residual": waves["ia"] - waves["ib"]}, {}


def _lag(core: Any) -> float:
    """The degrees by which the line's filter delays the voltages, but not a measured residual."""
    return float(360 * (core.line.span - 0.5) / core.samples_per_cycle)


class DirectionalKind(_WholeSetKind):
    name, slot, places = "directional-phase", "directional", ("A", "B", "C")
    when: ClassVar = {"direction": _DIRECTED, "measures": ("phase",)}
    keys = _keys(voltage_share=1 / 20)
    forward = "I1 lags the remembered V1 by angle - 28"

    def seen(self, measured: Any, own: dict[str, float]) -> _Seen:
        return _Seen(measured.line.current_sizes[:3], direction.phase_sides(measured, own))


class EarthKind(_WholeSetKind):
    name, slot, places, voltage_gain = "directional-residual", "earth", ("N",), 1
    when: ClassVar = {"direction": _DIRECTED, "measures": ("residual",)}
    keys = _keys(voltage_share=1 / 4096)
    forward = "I0 lags -V0 by angle - 14"
    options: ClassVar = {
        **_WholeSetKind.options,
        "residual_input": lambda values: values.get("residual_channel"),
    }

    def settings(self, core: Any, slot: Slot) -> Iterator[Setting]:
        yield from super().settings(core, slot)
        if core.residual_input:
            yield "measured", FLAG, slot.spec.residual_channel

    def seen(self, measured: Any, own: dict[str, float]) -> _Seen:
        summed, sides = measured.line.current_sizes[3], direction.residual_sides(measured, own)
        strong = shift_right(measured.voltage_sizes[0], STRONG_SHIFT) >= own["voltage"]
        doubtful = direction.doubtful(measured, summed, strong)
        if own.get("measured"):
            size = direction.length(measured.core.line, measured.residual)
            return _Seen([size], sides, doubtful=doubtful)
        return _Seen([summed], sides, 64 * summed > measured.unbalance.largest, doubtful)


class UnbalanceKind(_WholeSetKind):
    name, slot, places = "negative-sequence", "unbalance", ("ABC",)
    when: ClassVar = {"direction": ("any",), "measures": ("negative-sequence",)}
    signals: ClassVar[tuple[str, ...]] = ("currents",)
    keys = _keys()

    def seen(self, measured: Any, own: dict[str, float]) -> _Seen:
        (largest, negative, _), sides, strong = measured.unbalance, None, np.array(True)
        if self.directed:
            sides = direction.negative_sides(measured, own)
            strong = shift_right(measured.voltage_sizes[2], STRONG_SHIFT) >= own["voltage"]
        # An offset, or a frequency off nominal, gives a small negative sequence that is false.
        doubtful = direction.doubtful(measured, negative, strong) | (16 * negative < largest)
        return _Seen([measured.negative_current], sides, 64 * negative > largest, doubtful)


class NegativeKind(UnbalanceKind):
    name, slot, signals = "directional-negative-sequence", "negative", _WholeSetKind.signals
    when: ClassVar = {"direction": _DIRECTED, "measures": ("negative-sequence",)}
    forward = "I2 lags offset * I2 * exp(1j * radians(angle)) - V2 by angle - 14"
    keys = (
        *_keys(voltage_share=1 / 512),
        replace(key_of(Directional, "offset", "ohm"), high=1e12),
    )

    def settings(self, core: Any, slot: Slot) -> Iterator[Setting]:
        yield from super().settings(core, slot)
        yield "offset", _OFFSET, slot.spec.offset / _OFFSET.lsb
