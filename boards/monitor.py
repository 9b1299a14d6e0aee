"""What a running board measures and decides, in amperes and volts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.io.label import Label
from ..model.io.protocol import Command, Seen
from ..model.protection.channels import CHANNELS, CURRENTS, RESIDUAL, VOLTAGES
from ..model.protection.relay import RESIDUAL_SHIFT
from ..model.protection.zone import LOOPS
from ..model.spec import Payloads
from .host import Link, State

#: A phase is shown only for a signal of this share of full scale.
_LEAST_FOR_A_PHASE = 0.002


def scales(label: Label, bits: int) -> list[tuple[float, str]]:
    """For each channel, the value of one count and its unit. With no range, that is a count."""
    ranges = {"I": (label.current_range, "A"), "V": (label.voltage_range, "V")}
    pairs = (ranges[name[0]] for name in CHANNELS)
    return [(peak / 2 ** (bits - 1), unit) if peak else (1.0, "counts") for peak, unit in pairs]


def converter_health(link: Link, state: State, seen: Seen) -> str:
    if not state.adc:
        return "not selected"
    if Seen.LIVE in seen:
        return "working"
    if link.design.source == "bus":
        return "no stream" if Seen.ANSWERING in seen else "no link"
    return "data stuck" if Seen.ANSWERING in seen else "no answer"


def look(link: Link) -> tuple[State, Seen, int, bytes]:
    """The pins, the flags, the channels that clipped since the last look, and one set's results."""
    state, results = link.ask(Command.LOOK)
    flags, clipped = divmod(state.clocks or 0, 256)
    return state, Seen(flags), clipped, results


@dataclass
class Monitor:
    """Reading changes nothing on the board but its flags of clipping."""

    link: Link

    def __post_init__(self) -> None:
        self.link.require("Monitoring")
        layout, stored = self.link.layout, self.link.stored()
        self._label, self._legend = layout.unpack_settings(stored)[1], layout.legend(stored)

    def read(self) -> dict[str, Any]:
        """The board's state as plain data. With no samples there are no channels or elements."""
        state, seen, clipped, data = look(self.link)
        recorder = (
            "recording" if Seen.TRIGGERED in seen else "armed" if Seen.LIVE in seen else "idle"
        )
        facts: dict[str, Any] = {
            "source": self.link.design.source
            if state.adc
            else "test fault"
            if Seen.LIVE in seen
            else "none",
            "healthy": state.healthy,
            "converter": converter_health(self.link, state, seen),
            "trips": state.trips,
            "recorder": "held"
            if Seen.HELD in seen
            else recorder
            if self.link.design.ring
            else "none",
            "voltage_lost": False,
            "channels": [],
            "elements": [],
        }
        if data:
            relay, zones = self.link.layout.unpack_results(data)
            facts["channels"] = list(self._channels(relay[0], clipped))
            facts["elements"] = list(self._elements(relay[0], zones))
            if zones is not None and "voltage_lost" in (zones.dtype.names or ()):
                facts["voltage_lost"] = bool(zones["voltage_lost"][0])
        return facts

    def _channels(self, results: Payloads, clipped: int) -> Iterator[dict[str, Any]]:
        """Phases are relative to VA, or else to the first channel that has a signal."""
        spec = self.link.design.relay
        values = spec.decode(results)
        peaks = np.array(values["amplitude"])
        clips = [bool(clipped >> k & 1) for k in range(len(CHANNELS))]
        if summed := self._legend.summed:  # The converter's own input for IN is then unused.
            peaks[RESIDUAL] *= 2**RESIDUAL_SHIFT
            clips[RESIDUAL] = any(clips[k] for k in CURRENTS)
        present = (peaks > _LEAST_FOR_A_PHASE * spec.method.full_scale) & ("phase" in spec.results)
        reference = VOLTAGES[0] if present[VOLTAGES[0]] else int(present.argmax())
        for k, (lsb, unit) in enumerate(scales(self._label, spec.method.sample_bits)):
            phase = None
            if present[k]:
                phase = round(
                    (values["phase"][k] - values["phase"][reference] + 180) % 360 - 180, 1
                )
            yield {
                "name": CHANNELS[k],
                "unit": unit,
                "rms": float(f"{peaks[k] * lsb / math.sqrt(2):.5g}")
                if values["settled"][k]
                else None,
                "phase": phase,
                "clipped": clips[k],
                "summed": summed and k == RESIDUAL,
            }

    def _elements(self, results: Payloads, zones: Payloads | None) -> Iterator[dict[str, Any]]:
        for slot, name in self._legend.names.items():
            if (kind := slot.rstrip("0123456789")) == "zone":
                assert zones is not None
                tripped = [loop for k, loop in enumerate(LOOPS) if zones[slot][0] >> k & 1]
            else:
                bits = results[kind] >> int(slot.removeprefix(kind)) & 1
                tripped = [CHANNELS[k].removeprefix("I") for k in np.flatnonzero(bits)]
            yield {"name": name, "tripped": tripped}
