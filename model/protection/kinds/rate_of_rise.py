"""Rate-of-rise elements. One drops out a cycle after it last picked up."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ... import blocks
from ...arithmetic.differentiator import Differentiator
from ...arithmetic.timing import after, lately
from ...estimators.rate_of_rise import RateOfRise
from ...fixed import Array
from ...formulas import Formulas
from ...parameters import ParameterError
from ...spec import FLAG, Field
from ..keys import MEASURES, Scale, Values, level
from ..kind import Element, Kind, Setting, Slot, States
from ..trial import Trial


def _gain(spec: RateOfRise) -> float:
    """The peak rate that the filter gives for a steady sine of one count."""
    angles = math.tau * np.arange(2 * spec.settling) / spec.samples_per_cycle
    return math.hypot(*(spec.ideal(wave(angles))["rate"][-1] for wave in (np.cos, np.sin)))


class RateOfRiseKind(Kind):
    name, slot, spec_type = "rate-of-rise", "rise", RateOfRise
    keys = (
        level("pickup", "A", "the current of the steady sine that just picks up"),
        level("rate", "A/s", "the level, after the filter"),
        level("floor", "A", "a learnt level stays above this sine's", share=RateOfRise.floor),
        MEASURES,
    )
    needs_whole_cycle = False
    meanings: ClassVar = {
        "level": "The size of `rate` above which it trips",
        "learnt": "If high, the rate must also pass twice its recent peak",
    }

    def logical_node(self, values: Values) -> str:
        return "PIOC"

    def check(self, values: Values, stated: Iterable[str]) -> None:
        if (levels := [key for key in stated if key in ("pickup", "rate", "floor")])[1:]:
            raise ParameterError(f"give {levels[0]} or {levels[1]}, not both", key=levels[1])

    def in_counts(self, values: Values, scale: Scale) -> Element:
        spec = RateOfRise(**scale.cycle.cycle)
        gain = _gain(spec)
        if values["pickup"]:
            spec = replace(spec, threshold=gain * scale.counts("pickup"))
        elif values["rate"]:
            spec = replace(spec, threshold=gain * scale.counts("rate", 1 / gain))
        else:
            passed = gain / (math.tau * spec.frequency) if values["floor"] else 1
            spec = replace(spec, floor=min(passed * scale.counts("floor") / spec.full_scale, 1))
        return Element(spec, scale.watches)

    def examples(self, core: Any) -> list[Element]:
        return [Element(core.differentiator)]

    def settings(self, core: Any, slot: Slot) -> Iterator[Setting]:
        rate = core.differentiator.results["rate"]
        yield "level", replace(rate, bits=rate.bits - 1, signed=False), slot.spec.least_level
        yield "learnt", FLAG, slot.spec.threshold is None

    def formulas(self, core: Any) -> Formulas:
        rate = core.differentiator.results["rate"]
        values = {"level": f"min(floor(threshold / {rate.lsb}), {rate.high})", "learnt": "learns"}
        symbols = {
            "threshold": "the level in counts a second; if it learns, the least level. A steady "
            f"sine just reaches {_gain(core.differentiator):.9g} times its peak in counts",
            "learns": "1 if the level follows the load, or 0",
        }
        return Formulas(values, symbols)

    def equations(self, core: Any) -> list[str]:
        return Differentiator.equations(core.differentiator)

    def results(self, core: Any) -> dict[str, Field]:
        return dict(core.differentiator.results)

    def warmup(self, core: Any) -> int:
        return int(core.differentiator.warmup)

    def compute(self, core: Any, measured: Any, slots: list[Slot]) -> Iterator[States]:
        for slot in slots:
            spec = slot.spec
            least = spec.least_level if measured.exact else spec.least_rate
            rising = spec.picks_up(measured.rate, least)
            rising[blocks.first(self.warmup(core))] = False
            pickup = lately(rising, core.samples_per_cycle)
            yield {"pickup": pickup, "trip": pickup & ~measured.blocked(slot)}

    def reading(self, measured: Any, slot: Slot, values: Values) -> tuple[Array, Array]:
        size, level = np.abs(measured.rate), max(slot.spec.least_level, 1)
        if slot.spec.threshold is None:
            level = np.maximum(level, 2 * slot.spec.learnt_peak(size))
        multiple = np.where(after(self.warmup(measured.core), size), size / level, np.nan)
        return multiple, multiple * (values["pickup"] or np.nan)

    def draw(self, core: Any, slot: Slot, trial: Trial) -> Element:
        rate = trial.level * math.tau * slot.spec.frequency * trial.size(0.02, 1)
        threshold, floor = None if trial.chance(0.5) else rate, trial.size(1e-4, 0.5)
        return Element(replace(slot.spec, threshold=threshold, floor=floor), trial.watches())
