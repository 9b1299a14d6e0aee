"""Underfrequency and overfrequency elements (ANSI 81U and 81O).

A jump of the phase looks like a change of frequency for as long as it is in the measurement's
window. So an element must be picked up for that long, and trips only once the frequency is steady.
"""

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...arithmetic.timing import after, definite_time, lasted, latch
from ...estimators.tracking import SLIP_SHIFT
from ...fixed import Array, Floats
from ...formulas import Formulas, symbols_of
from ...parameters import ParameterError, Parameters, parameter
from ...spec import AMPLITUDE_LSB, Field
from ..channels import VOLTAGES
from ..frequency import WEIGHTS, WINDOW_CYCLES
from ..keys import Scale, Values, key_of, level
from ..kind import DELAY, LONGEST_DELAY, Element, Kind, Plot, Setting, Slot, States
from ..trial import Trial

#: It drops out when the frequency is back by this share of nominal: 20 mHz at 50 Hz.
HYSTERESIS = 0.0004
#: A pickup is within this share of the nominal frequency.
_FARTHEST = 0.2
_VOLTAGE_SHARE = 1 / 10


@dataclass(frozen=True, kw_only=True)
class FrequencyLevel(Parameters):
    pickup: float = parameter(50.0, 30, 80, "in hertz")
    delay: float = parameter(0.0, 0, LONGEST_DELAY, "seconds from pickup to trip")
    minimum_voltage: float = parameter(100.0, 1, 2**23, "least peak phase voltage, in counts")


class Underfrequency(FrequencyLevel):
    """Trips while the frequency is below `pickup`."""


class Overfrequency(FrequencyLevel):
    """Trips while the frequency is above `pickup`."""


def _gain(phases: tuple[int, ...]) -> float:
    """The measured voltage's size for a balanced set of 1, of which only these phases come."""
    turned = (x * cmath.rect(1, math.tau * k / 3) for k, x in enumerate(WEIGHTS))
    return abs(sum(x for k, x in zip(VOLTAGES, turned, strict=True) if k in phases))


class FrequencyKind(Kind):
    spec_type: ClassVar[type[FrequencyLevel]]
    keys = (
        key_of(FrequencyLevel, "pickup", "Hz", required=True),
        key_of(FrequencyLevel, "delay", "s"),
        level("minimum_voltage", "V", "below which it is blocked", share=_VOLTAGE_SHARE),
    )
    signals, places, switch = ("voltages",), ("ABC",), "voltage"
    meanings: ClassVar = {
        "pickup": "The frequency beyond which {element} picks up",
        "dropout": "The frequency within which it drops out",
        "voltage": "The least peak of (2·VA - VB - VC) / 4. All ones turns the element off",
        "delay": "The samples from its pickup to its trip",
        "frequency": "The frequency of the voltages, two cycles ago; 0 if there is no voltage",
    }
    plot = Plot("Frequency", "The measured frequency, and where elements pick up.", ("Hz",))

    def in_counts(self, values: Values, scale: Scale) -> Element:
        pickup, nominal = values["pickup"], scale.cycle.frequency
        if abs(pickup / nominal - 1) > _FARTHEST:
            span = f"from {nominal * (1 - _FARTHEST):g} to {nominal * (1 + _FARTHEST):g} Hz"
            message = f"pickup must be {span} on a line of {nominal:g} Hz, not {pickup:g}"
            raise ParameterError(message, key="pickup")
        if self.sense * (nominal - pickup) >= 0:
            scale.warnings["pickup"] = f"it picks up at the nominal frequency of {nominal:g} Hz"
        least = scale.counts("minimum_voltage") * _gain(scale.watches) / _gain(VOLTAGES)
        return Element(self.spec_type(pickup=pickup, delay=values["delay"], minimum_voltage=least))

    def examples(self, core: Any) -> list[Element]:
        least = core.full_scale * _VOLTAGE_SHARE
        return [Element(self.spec_type(pickup=core.frequency + self.sense, minimum_voltage=least))]

    def settings(self, core: Any, slot: Slot) -> Iterator[Setting]:
        spec, hertz = slot.spec, self.results(core)["frequency"]
        size = core.meter.tracking.dft.results["amplitude"]
        if spec.minimum_voltage > (most := core.full_scale):
            raise ParameterError(f"minimum_voltage must be at most {most} counts")
        yield "pickup", hertz, spec.pickup / hertz.lsb
        yield "dropout", hertz, spec.pickup / hertz.lsb - self.sense * HYSTERESIS * 2**SLIP_SHIFT
        least = spec.minimum_voltage * _gain(VOLTAGES) / AMPLITUDE_LSB
        yield "voltage", size, least if slot.element else size.high
        yield "delay", DELAY, max(round(spec.delay * core.sample_rate), core.meter.window)

    def formulas(self, core: Any) -> Formulas:
        steps = f"pickup / {core.frequency} * 2**{SLIP_SHIFT}"
        back = f"{'-' if self.sense > 0 else '+'} {HYSTERESIS} * 2**{SLIP_SHIFT}"
        values = {
            "pickup": f"round({steps})",
            "dropout": f"round({steps} {back})",
            "voltage": f"round(minimum_voltage * {_gain(VOLTAGES):.12g} / {AMPLITUDE_LSB})",
            "delay": f"max(round(delay * {core.sample_rate}), {core.meter.window})",
        }
        shares = (_gain(VOLTAGES[:k]) / _gain(VOLTAGES) for k in (1, 2))
        least = (
            "least peak phase voltage, in counts. Multiply it by {:.4f} if only VA is connected, "
            "and by {:.4f} if only VA and VB are"
        ).format(*shares)
        symbols = symbols_of(self.spec_type, pickup="the level in hertz", minimum_voltage=least)
        return Formulas(values, symbols)

    def results(self, core: Any) -> dict[str, Field]:
        return {"frequency": core.meter.result}

    def warmup(self, core: Any) -> int:
        return int(core.meter.warmup + core.meter.window)

    def compute(self, core: Any, measured: Any, slots: list[Slot]) -> Iterator[States]:
        frequency, size, steady = measured.metered
        armed, window = after(core.meter.warmup, size), core.meter.window
        for slot in slots:
            on, hold, least, delay = (
                measured.setting[f"{slot.name}_{x}"]
                for x in ("pickup", "dropout", "voltage", "delay")
            )
            alive = armed & lasted(size >= least, window)
            beyond = alive & (self.sense * (frequency - on) > 0)
            # The hysteresis must not carry the pickup from a jump through the window.
            holding = alive & (self.sense * (frequency - hold) >= 0)
            pickup = beyond | latch(lasted(beyond, window), holding)
            running = pickup & ~measured.blocked(slot)
            trip = latch(definite_time(running, delay) & steady, running)
            yield {"pickup": pickup[None], "trip": trip[None]}

    def reading(self, measured: Any, slot: Slot, values: Values) -> tuple[Array, Array]:
        """Only a steady frequency counts, as a jump of the phase cannot trip."""
        meter, (frequency, size, steady) = measured.core.meter, measured.metered
        alive = lasted(size >= measured.setting[f"{slot.name}_voltage"], meter.window)
        known = alive & steady & after(meter.warmup, size)
        hertz = np.where(known, frequency * meter.result.lsb, np.nan)[None]
        return hertz / values["pickup"], hertz

    def draw(self, core: Any, slot: Slot, trial: Trial) -> Element:
        spec = self.spec_type(
            pickup=core.frequency * (1 + self.sense * trial.rng.uniform(0, 0.05)),
            delay=trial.delay(core.sample_rate, 50) + trial.rng.uniform(3, 5) / core.frequency,
            minimum_voltage=trial.level * trial.rng.uniform(0.1, 0.9),
        )
        return Element(spec)

    def stimulus(self, core: Any, trial: Trial) -> tuple[dict[str, Floats], dict[str, Any]]:
        """Voltages that are off nominal, and that drift, jump and sag."""
        n, rng = core.samples_per_cycle, trial.rng
        shape = (self.warmup(core) + 3 * WINDOW_CYCLES * n, trial.channels)
        drift = trial.steps(rng.normal(0, 0.002, shape), 16 * n).cumsum(axis=0) / n
        turns = (1 + self.sense * rng.uniform(0.02, 0.08) + drift).cumsum(axis=0) / n
        turns += trial.steps(rng.normal(0, 0.02, shape), 32 * n)
        size = trial.level * trial.steps(rng.uniform(0.7, 1, shape), 32 * n)
        waves = {f"v{x}": size * np.sin(math.tau * (turns - k / 3)) for k, x in enumerate("abc")}
        return waves | {f"i{x}": waves[f"v{x}"] / 2 for x in "abc"}, {}

    def traces(self, measured: Any, slot: Slot, values: Values) -> dict[str, Array]:
        hertz = measured.frequency[:, 0] * measured.core.meter.result.lsb
        return {"frequency": np.where(hertz > 0, hertz, np.nan)}


class UnderfrequencyKind(FrequencyKind):
    name = slot = "underfrequency"
    spec_type, sense = Underfrequency, -1

    def logical_node(self, values: Values) -> str:
        return "PTUF"


class OverfrequencyKind(FrequencyKind):
    name = slot = "overfrequency"
    spec_type, sense = Overfrequency, 1

    def logical_node(self, values: Values) -> str:
        return "PTOF"
