"""What a running board measures and decides, in amperes and volts."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.bus.causes import WORDS, Cause, Report
from ...model.io.description import PROTOCOL
from ...model.io.label import Label
from ...model.io.protocol import Command, Seen
from ...model.protection.channels import CHANNELS, RESIDUAL_SHIFT, VOLTAGES
from ...model.spec import Payloads
from ..host import Link, State

#: A phase is shown only for a signal of this share of full scale.
_LEAST_FOR_A_PHASE = 0.002


def scales(label: Label, bits: int) -> list[tuple[float, str]]:
    """For each channel, the value of one count and its unit. With no range, that is a count."""
    return [
        (peak / 2 ** (bits - 1), "A" if name[0] == "I" else "V") if peak else (1.0, "counts")
        for name, peak in zip(CHANNELS, label.ranges, strict=True)
    ]


def converter_health(link: Link, state: State, seen: Seen, report: Report | None = None) -> str:
    if not state.adc:
        return "not selected"
    if Seen.LIVE in seen:
        return "working"
    if link.design.source != "bus":
        return "data stuck" if Seen.ANSWERING in seen else "no answer"
    if Seen.ANSWERING not in seen:
        return WORDS[Cause.LINK][0]
    return "no stream" if not report or report.reason is None else WORDS[report.reason][0]


def stream_report(link: Link) -> Report | None:
    """None if the board has no process bus, or is too old to tell."""
    if link.design.source != "bus" or link.layout.protocol < PROTOCOL:
        return None
    return Report.of(link.ask(Command.STREAM)[1])


def look(link: Link) -> tuple[State, Seen, int, bytes]:
    """The pins, the flags, the channels that clipped since the last look, and one set's results."""
    state, results = link.ask(Command.LOOK)
    seen = Seen(state.clocks or 0)
    return state, seen, int(seen & Seen.CLIPPED), results


@dataclass
class Monitor:
    """Reading changes nothing on the board but its flags of clipping."""

    link: Link

    def __post_init__(self) -> None:
        self.link.require("Monitoring")
        layout, stored = self.link.layout, self.link.stored()
        self._settings, self._label = layout.unpack_settings(stored)
        self._legend = layout.legend(stored)

    def read(self) -> dict[str, Any]:
        """The board's state as plain data. With no samples there are no channels or elements."""
        state, seen, clipped, data = look(self.link)
        design, live = self.link.design, Seen.LIVE in seen
        report = stream_report(self.link)
        recorder = "recording" if Seen.TRIGGERED in seen else "armed" if live else "idle"
        facts: dict[str, Any] = {
            "source": design.source if state.adc else "test fault" if live else "none",
            "healthy": state.healthy,
            "converter": converter_health(self.link, state, seen, report),
            "trips": state.trips,
            "recorder": "held" if Seen.HELD in seen else recorder if design.recorder else "none",
            "voltage_lost": False,
            "channels": [],
            "elements": [],
            "picked_up": [],
        }
        if report:
            simulated = {"simulated": report.simulated}
            facts["stream"] = report.stream and report.stream.facts | simulated
            facts["invalid"] = [x for k, x in enumerate(CHANNELS) if report.invalid >> k & 1]
            facts["counts"] = {cause.name.lower(): n for cause, n in report.counts.items()}
        if data:
            relay, polyphase = self.link.layout.unpack_results(data)
            results = [relay[0], *([] if polyphase is None else [polyphase])]
            facts["channels"] = list(self._channels(results[0], clipped))
            for element, picked_up in self._elements(results):
                facts["elements"].append(element)
                facts["picked_up"] += [element["name"]] * picked_up
            for name, form in design.distance.other_results.items() if design.distance else ():
                value = float(results[1][name][0] * form.lsb)
                facts[name] = bool(value) if form.unit == "flag" else round(value, 4) or None
        return facts

    def _channels(self, results: Payloads, clipped: int) -> Iterator[dict[str, Any]]:
        """Phases are relative to VA, or else to the first channel that has a signal."""
        spec = self.link.design.relay
        values = spec.decode(results)
        peaks = np.array(values["amplitude"])
        clips = [bool(clipped >> k & 1) for k in range(len(CHANNELS))]
        for k in self._legend.summed:  # The converter's own input for it is then unused.
            peaks[k] *= 2**RESIDUAL_SHIFT
            clips[k] = any(clips[k - 3 : k])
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
                "summed": k in self._legend.summed,
            }

    def _elements(self, results: list[Payloads]) -> Iterator[tuple[dict[str, Any], bool]]:
        """Each element in use, and whether it has picked up. An older board cannot tell that."""
        for core, payloads in zip(self.link.design.scheme.cores, results, strict=True):
            for slot in (slot for slot in core.slots if slot.name in self._legend.names):
                bits = core.trip_bits(slot, unwatched=True)
                places = [x.place for x in bits if payloads[x.output][x.channel] >> x.bit & 1]
                element = {"name": self._legend.names[slot.name], "tripped": places}
                if self._settings.get(f"{slot.name}_alarm"):
                    element |= {"tripped": [], "alarm": places}
                pickups = payloads["pickups"] if core.signalling else 0
                yield element, bool(np.any(pickups >> core.slot_numbers[slot.name] & 1))
