"""One element of a relay, alone on the integer model."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...model.estimators.dft import Dft
from ...model.fixed import Array, Floats
from ...model.protection.channels import CURRENTS, RESIDUAL, VOLTAGES
from ...model.protection.keys import Range
from ...settings.elements import ElementSettings
from ...settings.relay import RelaySettings
from ...waveforms.synthetic import Fault, Generated, generate
from .draw import COVERED, Event, with_line

#: A phase element's load, with a long line's charging current, stays below this share of it.
_MOST_LOAD = 0.8
_AT_ONCE = 50
#: What takes each quantity from the three phases.
_WEIGHTS = {
    "phase": np.eye(3),
    "residual": np.ones((1, 3)),
    "negative-sequence": np.exp(-2j * np.pi / 3 * np.arange(3))[None] / 3,
}


@dataclass(frozen=True)
class Subject:
    #: They have this one element, and ranges.
    settings: RelaySettings

    @classmethod
    def of(cls, settings: RelaySettings, element: ElementSettings, **changes: Any) -> Self:
        """Without its blockers, and without its delay unless `changes` has one."""
        changes = {
            "delay": 0.0,
            "curve": "definite",
            "reset": "instant",
            "minimum_time": 0.0,
        } | changes
        values = {key: changes.get(key, x) for key, x in element.values.items()}
        alone = (replace(element, values=values, blocked_by=()),)
        channels: dict[str, Any] = {"currents": (1, 2, 3), "residual": (), "voltages": (4, 5, 6)}
        return cls(replace(settings, elements=alone, disabled=(), rotation="ABC", **channels))

    @property
    def element(self) -> ElementSettings:
        return self.settings.elements[0]

    @property
    def values(self) -> Mapping[str, Any]:
        return self.element.values

    def line(self, voltage: float) -> Fault:
        """A sound line that suits the element's settings."""
        method, values, ranges = self.settings.method_spec, self.values, self.settings.ranges
        line = Fault(
            samples_per_cycle=method.samples_per_cycle,
            frequency=method.frequency,
            voltage=voltage,
            current_range=ranges[CURRENTS[0]].peak,
            voltage_range=ranges[VOLTAGES[0]].peak,
        )
        if self.element.kind != "distance":
            return line
        keys = (values[key] for key in ("angle", "k0", "k0_angle"))
        return with_line(line, values["reach"] / COVERED, *keys)

    def times_in(self, pool: Executor, events: Sequence[Event]) -> Floats:
        batches = [events[k : k + _AT_ONCE] for k in range(0, len(events), _AT_ONCE)]
        return np.concatenate(list(pool.map(self.times, batches)))

    def times(self, events: Sequence[Event]) -> Floats:
        """Seconds from each onset and wait to the first trip; infinite if there is none."""
        times = np.empty(len(events))
        # Only events of one length run together, since the model's work grows with the longest.
        lengths = np.array([math.ceil(math.log2(x.fault.duration) * 2) for x in events])
        for length in set(lengths):
            which = np.flatnonzero(lengths == length)
            times[which] = self._times([events[k] for k in which.tolist()])
        return times

    def _times(self, events: Sequence[Event]) -> Floats:
        lengths = np.array([x.fault.samples for x in events])
        waves = np.zeros((lengths.max(), len(events), 6))
        for k, event in enumerate(events):
            made, wave = generate(event.fault), waves[: lengths[k], k]
            wave[:] = np.transpose([c.values for c in made.recording.channels])
            if event.multiple:
                wave[:, :3] *= (
                    math.sqrt(2) * self.values["pickup"] / self._pickup(event, made, wave)
                )
        trips = self._trips(waves) & (np.arange(len(waves))[:, None] < lengths)
        times = trips.argmax(axis=0) / events[0].fault.sample_rate
        times -= [x.fault.onset + x.wait for x in events]
        return np.asarray(np.where(trips.any(axis=0), times, np.inf))

    def _pickup(self, event: Event, made: Generated, wave: Floats) -> float:
        """The event's peak amperes that stand for the element's pickup."""
        assert event.multiple
        weights = _WEIGHTS[self.values["measures"] if event.fault.type != "none" else "phase"]
        before, size = (
            float(abs(weights @ [phasors[name] for name in ("IA", "IB", "IC")]).max())
            for phasors in (made.before, made.during)
        )
        if self.values["measures"] != "phase":
            return size / event.multiple
        if not event.deadline:
            dft = Dft(samples_per_cycle=round(event.fault.samples_per_cycle))
            size = float(dft.ideal(wave[:, :3])["amplitude"].max())
            if event.multiple < 1:
                return max(size, float(abs(wave[:, :3]).max())) / event.multiple
        return max(size / event.multiple, before / _MOST_LOAD)

    def _trips(self, waves: Floats) -> Array:
        positions, limit = [*CURRENTS, *VOLTAGES], self.settings.method_spec.full_scale
        peaks = [self.settings.ranges[k].peak for k in positions]
        counts = np.rint(waves * limit / peaks).clip(-limit, limit - 1).astype(np.int64)
        relay, polyphase = self.settings.specs()
        if polyphase:
            (slot,) = self.settings.by_slot
            return np.asarray(polyphase.compute(*np.moveaxis(counts, 2, 0))[slot] > 0)
        sets = np.pad(counts[..., :3], [(0, 0), (0, 0), (0, 5)])
        trips = relay.compute(sets.reshape(len(sets), -1))["overcurrent"]
        return np.asarray(trips.reshape(sets.shape).any(axis=2))


def ranges_of(amperes: float, volts: float) -> dict[int, Range]:
    current, voltage = Range(amperes, "A", "current_range"), Range(volts, "V", "voltage_range")
    return dict.fromkeys((*CURRENTS, RESIDUAL), current) | dict.fromkeys(VOLTAGES, voltage)
