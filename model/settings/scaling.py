"""Settings in amperes, volts and ohms, as the cores' specs in counts."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..estimators.rate_of_rise import RateOfRise
from ..protection.channels import CURRENTS, RESIDUAL, VOLTAGES
from ..protection.distance import Distance, Zone
from ..protection.overcurrent import LEAST_PICKUP, Overcurrent
from ..protection.relay import RESIDUAL_SHIFT, Element, Relay
from ..spec import CycleSpec
from .elements import ElementSettings

# Below this many counts, half a count is over 1% of a setting.
_COARSE = 50
#: The settings that default to a share of the full scale, as peak values.
DEFAULT_SHARES = {"minimum_current": 1 / 64, "minimum_voltage": 1 / 20, "floor": RateOfRise.floor}


class Range(NamedTuple):
    """A converter's full scale, in the `unit` of the settings that act on it."""

    peak: float
    unit: str
    #: The key or flag with which a user changes it.
    key: str
    #: The amperes or volts in one `unit`.
    multiplier: float = 1.0
    #: What the defaults are a share of, if that is less than `peak`.
    basis: float = math.inf


def watched(positions: Collection[int], *, residual: bool) -> int:
    """Of the `positions` in use, one with the range of the residual, or of the phase currents."""
    return RESIDUAL if residual and RESIDUAL in positions else min(positions)


class Scaling:
    """The relay's `elements` and the `zones` in counts, and `warnings` about them."""

    def __init__(
        self,
        elements: Sequence[ElementSettings],
        method: CycleSpec,
        positions: Collection[int],
        ranges: Mapping[int, Range],
    ) -> None:
        self._method, self._positions, self._ranges = method, set(positions), ranges
        self._rise = Relay(method=method, elements=()).differentiator
        self.warnings: list[str] = []
        #: Each setting that followed the full scale, as `element`, `key`, `value` and `unit`.
        self.defaults: list[dict[str, Any]] = []
        self.elements = tuple(self._element(e) for e in elements if e.kind != "distance")
        zones = [element for element in elements if element.kind == "distance"]
        if zones and (n := method.samples_per_cycle) != round(n):
            raise zones[0].source.error(
                "kind", f"distance needs a whole number of samples a cycle, not {n:g}"
            )
        least = [
            self._counts(zone, "minimum_voltage", ranges[VOLTAGES[0]], math.sqrt(2))
            for zone in zones
            if zone.values["minimum_voltage"]
        ]
        least = least or [self._default(x, "minimum_voltage", ranges[VOLTAGES[0]]) for x in zones]
        self._minimum_voltage = least[0] if least else None
        self.zones = tuple(map(self._zone, zones))

    def distance(self, room: int, options: int) -> Distance:
        return Distance(
            **self._rise.cycle,
            zone_elements=room,
            zone_options=options,
            minimum_voltage=self._minimum_voltage,
            zones=self.zones,
        )

    def _element(self, element: ElementSettings) -> Element:
        values, cycle = element.values, self._rise.cycle
        scale = self._ranges[watched(self._positions, residual=element.residual)]
        summed = element.residual and RESIDUAL not in self._positions
        share = 2.0**-RESIDUAL_SHIFT if summed else 1

        def counts(key: str, to_peak: float = math.sqrt(2)) -> float:
            # Three phases at full scale sum to three times it.
            return self._counts(element, key, scale, to_peak * share, 3 * share if summed else 1)

        spec: Overcurrent | RateOfRise = self._rise
        if element.kind == "overcurrent":
            timing = {
                key: values[key] for key in ("dropout", "curve", "delay", "time_dial", "reset")
            }
            spec = Overcurrent(**cycle, **timing, pickup=counts("pickup"))
        else:
            gain = _gain(self._rise)
            if values["pickup"]:
                spec = RateOfRise(**cycle, threshold=gain * counts("pickup"))
            elif values["rate"]:
                spec = RateOfRise(**cycle, threshold=gain * counts("rate", 1 / gain))
            elif values["floor"]:
                unfiltered = self._rise.full_scale * math.tau * self._rise.frequency
                spec = RateOfRise(**cycle, floor=min(gain * counts("floor") / unfiltered, 1))
            else:
                floor = self._default(element, "floor", scale, share)
                spec = RateOfRise(**cycle, floor=floor / self._method.full_scale)
        phases = tuple(k for k in CURRENTS if k in self._positions)
        return Element(
            spec, (RESIDUAL,) if element.residual else phases, values.get("inrush_restraint", False)
        )

    def _zone(self, zone: ElementSettings) -> Zone:
        current, voltage = self._ranges[CURRENTS[0]], self._ranges[VOLTAGES[0]]
        amperes, volts = (each.peak * each.multiplier for each in (current, voltage))
        ohms, rule = volts / amperes, Zone.parameters()["reach"]
        values: dict[str, Any] = {k: x for k, x in zone.values.items() if k != "minimum_voltage"}
        if not rule.low <= values["reach"] / ohms <= rule.high:
            raise zone.source.error(
                "reach",
                f"reach must be from {rule.low * ohms:.3g} to {rule.high * ohms:.3g} ohms with "
                f"full scales of {volts:g} V and {amperes:g} A, not {values['reach']:g}; "
                f"{current.key} moves the limits",
            )
        if values["minimum_current"]:
            least = self._counts(zone, "minimum_current", current, math.sqrt(2))
        else:
            least = self._default(zone, "minimum_current", current)
        values |= {"reach": values["reach"] / ohms, "minimum_current": least}
        return Zone(**values)

    def _default(self, element: ElementSettings, key: str, scale: Range, share: float = 1) -> float:
        """The peak counts of a setting that the file leaves out. The signal is `share` of that."""
        full = self._method.full_scale
        counts = max(full * DEFAULT_SHARES[key] * min(scale.basis / scale.peak, 1), LEAST_PICKUP)
        rms = float(f"{counts / full * scale.peak / share / math.sqrt(2):.4g}")
        self.defaults.append(
            {"element": element.name, "key": key, "value": rms, "unit": scale.unit}
        )
        return counts

    def _counts(
        self, element: ElementSettings, key: str, scale: Range, to_peak: float, span: float = 1
    ) -> float:
        """A setting times `to_peak`, in counts. The signal can reach `span` of full scale."""
        value = element.values[key]
        step = scale.peak / self._method.full_scale / to_peak
        counts: float = value / step
        unit = f"{scale.unit}/s" if key == "rate" else f"{scale.unit} rms"
        given = f"a {key} of {value:g} {unit}"
        full = f"a full scale of {scale.peak:g} {scale.unit} peak"
        finer = f"lower {scale.key} or the highest setting, or raise sample_bits"
        if counts > (most := span * self._method.full_scale):
            raise element.source.error(
                key,
                f"{given} cannot be reached: {full} measures up to {most * step:.4g} {unit}; "
                f"raise {scale.key}",
            )
        if counts < LEAST_PICKUP:
            raise element.source.error(
                key,
                f"{given} is too small: in {self._method.sample_bits} bits with {full}, "
                f"the least is {LEAST_PICKUP * step:.3g} {unit}; {finer}",
            )
        if counts < _COARSE:
            message = f"{given} is coarse: with {full}, a count is {step:.3g} {unit}; {finer}"
            self.warnings.append(element.source.say(key, message))
        return counts


def _gain(spec: RateOfRise) -> float:
    """The peak rate that the filter gives for a steady sine of one count, in counts a second."""
    angles = math.tau * np.arange(2 * spec.settling) / spec.samples_per_cycle
    return math.hypot(*(spec.ideal(wave(angles))["rate"][-1] for wave in (np.cos, np.sin)))
