"""Undervoltage and overvoltage elements (ANSI 27, 59 and 59N), on the full-cycle DFT."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...arithmetic.timing import after, definite_time, latch
from ...fixed import Array
from ...formulas import Formulas, symbols_of
from ...parameters import ParameterError, Parameters, parameter
from ...spec import AMPLITUDE_LSB
from ..channels import CHANNELS, VOLTAGES
from ..keys import LEAST_COUNTS, MEASURES, Scale, Values, key_of, level
from ..kind import DELAY, LONGEST_DELAY, Element, Kind, Plot, Setting, Slot, States
from ..trial import Trial

#: It drops out when the voltage is back by this share of `pickup`. A setting is often only a tenth
#: from nominal, so overcurrent's 5% would be too much.
HYSTERESIS = 0.03


@dataclass(frozen=True, kw_only=True)
class VoltageLevel(Parameters):
    pickup: float = parameter(1000.0, LEAST_COUNTS, 2**23, "peak amplitude in counts")
    delay: float = parameter(0.0, 0, LONGEST_DELAY, "seconds from pickup to trip")


class Undervoltage(VoltageLevel):
    """Trips while a voltage is below `pickup`."""


class Overvoltage(VoltageLevel):
    """Trips while a voltage is above `pickup`."""


class VoltageKind(Kind):
    spec_type: ClassVar[type[VoltageLevel]]
    keys = (
        level("pickup", "V", "an rms voltage to ground in the record's units", required=True),
        key_of(VoltageLevel, "delay", "s"),
        MEASURES,
    )
    signals = ("voltages",)
    meanings: ClassVar = {
        "pickup": "The peak amplitude beyond which {element} picks up",
        "dropout": "The peak amplitude within which it drops out",
        "delay": "The samples from its pickup to its trip",
    }
    plot = Plot("Voltage", "Each voltage, and the levels at which elements pick up.", ("rms",))

    def in_counts(self, values: Values, scale: Scale) -> Element:
        spec = self.spec_type(pickup=scale.counts("pickup"), delay=values["delay"])
        return Element(spec, scale.watches)

    def examples(self, core: Any) -> list[Element]:
        pickup = core.method.full_scale * (0.5 + 0.25 * self.sense)
        return [Element(self.spec_type(pickup=pickup, delay=0.01), VOLTAGES)]

    def settings(self, core: Any, slot: Slot) -> Iterator[Setting]:
        size, pickup = core.dft.results["amplitude"], slot.spec.pickup / AMPLITUDE_LSB
        if slot.spec.pickup > (most := core.method.full_scale):
            raise ParameterError(f"pickup must be at most {most} counts, not {slot.spec.pickup:g}")
        yield "pickup", size, pickup
        yield "dropout", size, pickup * (1 - self.sense * HYSTERESIS)
        yield "delay", DELAY, round(slot.spec.delay * core.method.sample_rate)

    def formulas(self, core: Any) -> Formulas:
        values = {
            "pickup": f"round(pickup / {AMPLITUDE_LSB})",
            "dropout": f"round(pickup / {AMPLITUDE_LSB} * {1 - self.sense * HYSTERESIS})",
            "delay": f"round(delay * {core.method.sample_rate})",
        }
        return Formulas(values, symbols_of(self.spec_type))

    def warmup(self, core: Any) -> int:
        """A second cycle, since a filter before the relay starts from zero as well."""
        return int(2 * core.samples_per_cycle)

    def compute(self, core: Any, measured: Any, slots: list[Slot]) -> Iterator[States]:
        size = measured.fundamental
        armed = after(self.warmup(core), size)
        for slot in slots:
            on, hold, delay = (measured.setting[f"{slot.name}_{x}"] for x in self.meanings)
            pickup = latch(armed & (self.sense * (size - on) > 0), self.sense * (size - hold) >= 0)
            yield {"pickup": pickup, "trip": definite_time(pickup & ~measured.blocked(slot), delay)}

    def reading(self, measured: Any, slot: Slot, values: Values) -> tuple[Array, Array]:
        multiple = measured.fundamental * AMPLITUDE_LSB / slot.spec.pickup
        multiple = np.where(after(self.warmup(measured.core), multiple), multiple, np.nan)
        return multiple, multiple * values["pickup"]

    def draw(self, core: Any, slot: Slot, trial: Trial) -> Element:
        pickup = max(trial.level * trial.rng.uniform(0.05, 0.7), LEAST_COUNTS)
        delay = trial.delay(core.method.sample_rate, LONGEST_DELAY - 1)
        return Element(self.spec_type(pickup=pickup, delay=delay), trial.watches())

    def traces(self, measured: Any, slot: Slot, values: Values) -> dict[str, Array]:
        _, rms = self.reading(measured, slot, values)
        return {CHANNELS[x.channel]: rms[:, x.channel] for x in measured.core.trip_bits(slot)}


class UndervoltageKind(VoltageKind):
    name = slot = "undervoltage"
    spec_type, sense = Undervoltage, -1

    def logical_node(self, values: Values) -> str:
        return "PTUV"


class OvervoltageKind(VoltageKind):
    name = slot = "overvoltage"
    spec_type, sense = Overvoltage, 1

    def logical_node(self, values: Values) -> str:
        return "PTOV"
