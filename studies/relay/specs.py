"""Settings in the record's units, as the cores' specs in counts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...model.estimators.rate_of_rise import RateOfRise
from ...model.protection.distance import Distance, Zone
from ...model.protection.overcurrent import LEAST_PICKUP, Overcurrent
from ...model.protection.relay import RESIDUAL, RESIDUAL_SHIFT, Element, Relay
from ...model.spec import CycleSpec
from ...waveforms.adc import Adc
from ...waveforms.recording import Channel
from .settings import ROOM, ElementSettings, Settings
from .wiring import CURRENTS, VOLTAGES, Wiring, watched

# Below this many counts, half a count is over 1% of a setting.
_COARSE = 50
_FINER = "lower --full-scale or the highest setting, or raise sample_bits"


class Specs:
    """The `relay`, the `distance` element if there are zones, and `warnings` about them."""

    def __init__(
        self, settings: Settings, wiring: Wiring, adcs: Mapping[str, Adc], method: CycleSpec
    ) -> None:
        self._settings, self._wiring, self._adcs, self._method = settings, wiring, adcs, method
        self._rise = Relay(method=method, elements=()).differentiator
        self.warnings: list[str] = []
        self.relay = Relay(
            method=method,
            elements=tuple(self._element(e) for e in settings.elements if e.kind != "distance"),
            sum_residual=RESIDUAL not in wiring,
            overcurrent_elements=self._room("overcurrent"),
            rise_elements=self._room("rate-of-rise"),
        )
        zones = settings.of_kind("distance")
        self.distance = self._distance(zones) if zones else None

    def _room(self, kind: str) -> int:
        """The default where that will do, so that other settings need no other hardware."""
        return max(int(ROOM[kind].default), len(self._settings.of_kind(kind)))

    def _element(self, element: ElementSettings) -> Element:
        values, cycle = element.values, self._rise.cycle
        channel = watched(self._wiring, residual=element.residual)
        summed = element.residual and RESIDUAL not in self._wiring
        share = 2.0**-RESIDUAL_SHIFT if summed else 1

        def counts(key: str, to_peak: float = math.sqrt(2)) -> float:
            # Three phases at full scale sum to three times it.
            return self._counts(element, key, channel, to_peak * share, 3 * share if summed else 1)

        spec: Overcurrent | RateOfRise = self._rise
        if element.kind == "overcurrent":
            timing = {key: values[key] for key in ("dropout", "curve", "delay", "time_dial")}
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
        phases = tuple(k for k in CURRENTS if k in self._wiring)
        return Element(spec, (RESIDUAL,) if element.residual else phases)

    def _distance(self, zones: list[ElementSettings]) -> Distance:
        if (n := self._method.samples_per_cycle) != round(n):
            raise zones[0].source.error(
                "kind", f"distance needs a whole number of samples a cycle, not {n:g}"
            )
        least = [
            self._counts(zone, "minimum_voltage", self._wiring[VOLTAGES[0]], math.sqrt(2))
            for zone in zones
            if zone.values["minimum_voltage"]
        ]
        return Distance(
            **self._method.cycle | {"samples_per_cycle": round(n)},
            zone_elements=self._room("distance"),
            minimum_voltage=least[0] if least else None,
            zones=tuple(map(self._zone, zones)),
        )

    def _zone(self, zone: ElementSettings) -> Zone:
        current, voltage = self._wiring[CURRENTS[0]], self._wiring[VOLTAGES[0]]
        amperes, volts = (self._adcs[c.unit].full_scale * c.multiplier for c in (current, voltage))
        ohms, rule = volts / amperes, Zone.parameters()["reach"]
        values: dict[str, Any] = {k: x for k, x in zone.values.items() if k != "minimum_voltage"}
        if not rule.low <= values["reach"] / ohms <= rule.high:
            raise zone.source.error(
                "reach",
                f"reach must be from {rule.low * ohms:.3g} to {rule.high * ohms:.3g} ohms with "
                f"full scales of {volts:g} V and {amperes:g} A, not {values['reach']:g}; "
                "--full-scale moves the limits",
            )
        least = self._method.full_scale / 64
        if values["minimum_current"]:
            least = self._counts(zone, "minimum_current", current, math.sqrt(2))
        return Zone(**values | {"reach": values["reach"] / ohms, "minimum_current": least})

    def _counts(
        self, element: ElementSettings, key: str, channel: Channel, to_peak: float, span: float = 1
    ) -> float:
        """A setting times `to_peak`, in counts. The signal can reach `span` of full scale."""
        adc, value = self._adcs[channel.unit], element.values[key]
        step = adc.lsb / to_peak
        counts: float = value / step
        unit = f"{channel.unit}/s" if key == "rate" else f"{channel.unit} rms"
        given = f"a {key} of {value:g} {unit}"
        scale = f"a full scale of {adc.full_scale:g} {channel.unit} peak"
        if counts > (most := span * self._method.full_scale):
            raise element.source.error(
                key,
                f"{given} cannot be reached: {scale} measures up to {most * step:.4g} {unit}; "
                "raise --full-scale",
            )
        if counts < LEAST_PICKUP:
            raise element.source.error(
                key,
                f"{given} is too small: in {adc.bits} bits with {scale}, the least is "
                f"{LEAST_PICKUP * step:.3g} {unit}; {_FINER}",
            )
        if counts < _COARSE:
            message = f"{given} is coarse: with {scale}, a count is {step:.3g} {unit}; {_FINER}"
            self.warnings.append(element.source.say(key, message))
        return counts


def _gain(spec: RateOfRise) -> float:
    """The peak rate that the filter gives for a steady sine of one count, in counts a second."""
    angles = math.tau * np.arange(2 * spec.settling) / spec.samples_per_cycle
    return math.hypot(*(spec.ideal(wave(angles))["rate"][-1] for wave in (np.cos, np.sin)))
