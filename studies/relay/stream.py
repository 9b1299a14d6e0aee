"""A capture as a relay on the process bus takes it, so that a replay trips as that board does."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...boards.emulation import cable
from ...hdl.io.pacing import BACKLOG_SETS
from ...model.bus.causes import WORDS, Cause
from ...model.bus.reception import Reception
from ...model.bus.settings import Bus
from ...model.bus.subscriber import ALL_INVALID
from ...model.protection.channels import CHANNELS_PER_SET
from ...settings.relay import RelaySettings
from ...settings.source import SettingsError
from ...waveforms.formats.capture import CAPTURE_MARKS, whole_frames
from ...waveforms.formats.columns import first_bytes
from ...waveforms.recording import Channel, Recording, RecordingError
from ...waveforms.sampling import Sampling, Segment
from ...waveforms.timing import line_frequency

_NAMES = ("Ia", "Ib", "Ic", "In", "Va", "Vb", "Vc", "Vn")


class Subscribed(NamedTuple):
    settings: RelaySettings
    recording: Recording
    #: The rows of each run of sets.
    runs: list[slice]


class StreamSampling(Sampling):
    """The subscriber's own sets. A channel's invalid samples are missing, and restart nothing."""

    def __init__(
        self, recording: Recording, samples_per_cycle: float, frequency: float, runs: list[slice]
    ) -> None:
        try:
            super().__init__(recording, samples_per_cycle, frequency)
        except RecordingError as error:
            raise RecordingError("; ".join([str(error), *recording.warnings])) from None
        self.times, self._runs, self.warnings = recording.times, runs, []
        self.starts = [stretch.start for stretch in self.stretches]
        marks = sum(np.isnan(c.values) << k for k, c in enumerate(recording.channels))
        self.invalid = np.asarray(marks) if any(np.asarray(marks)[x].any() for x in runs) else None

    def segments(self, channels: Sequence[Channel]) -> Iterator[Segment]:
        for rows in self._runs:
            yield Segment(rows, np.nan_to_num(np.column_stack([c.values[rows] for c in channels])))


def subscribed(
    settings: RelaySettings, source: object, reading: Mapping[str, Any] | None
) -> Subscribed | None:
    """None if `source` is to be read as any recording is.

    That is so unless it is a capture, and the settings could be built for the bus. Without a
    `[bus]`, it is so too if such a build could not use the stream.
    """
    told = any(x is not None for key, x in (reading or {}).items() if key != "frequency")
    if told or not (isinstance(source, str | os.PathLike) and settings.ranges):
        return None
    try:
        if not (Path(source).is_file() and first_bytes(Path(source)).startswith(CAPTURE_MARKS)):
            return None
        frames, settings = whole_frames(Path(source)), settings.for_the_bus()
    except (RecordingError, SettingsError):
        return None
    ticked = list(cable.ticked(frames))
    heard = Reception(settings.subscriber, ticked)
    if heard.counts[Cause.RATE] and "frequency" not in settings.parameters:
        with suppress(SettingsError):
            at_60 = replace(settings, parameters={**settings.parameters, "frequency": 60.0})
            other = Reception(at_60.for_the_bus().subscriber, ticked)
            if other.runs and not other.counts[Cause.RATE] and _frequency(other) == 60:
                settings, heard = at_60, other
    stated = "bus" in settings.source.values or settings.bus != Bus()
    if not stated and (heard.counts[Cause.RATE] or not heard.runs):
        return None
    notes = [
        f"{WORDS[cause][0]}: {count} {WORDS[cause][1]}"
        for cause, count in heard.counts.items()
        if count
    ]
    if not heard.stream:
        if not any(heard.counts[x] for x in (Cause.OTHER_STREAM, Cause.SIMULATION)):
            return None
        raise RecordingError(
            f"{source}: no stream suits [bus] in {settings.source.file} ({'; '.join(notes)}). "
            "Change that, or choose one with --stream"
        )
    if heard.counts[Cause.OTHER_STREAM]:
        notes.insert(0, f"the relay follows the stream {heard.stream}")
    notes += ["the stream is marked as simulated"] * heard.simulated
    if heard.longest_burst > BACKLOG_SETS and any(x.declared.places for x in settings.elements):
        notes.append(
            f"up to {heard.longest_burst} samples come at once; a build whose polyphase core is "
            f"sequenced holds {BACKLOG_SETS}, and blocks that core's elements after more"
        )
    recording, runs = _recording(settings, heard, str(source), notes)
    if 1e8 < (first := frames[0][0]) < 1e10:
        recording = replace(recording, start=datetime(1970, 1, 1) + timedelta(seconds=first))
    return Subscribed(settings, recording, runs)


def _frequency(heard: Reception) -> float | None:
    counts = np.array([x.counts for x in max(heard.runs, key=lambda run: len(run.sets)).sets])
    return line_frequency(np.arange(len(counts)) / heard.spec.sample_rate, list(counts.T * 1.0))


def _recording(
    settings: RelaySettings, heard: Reception, name: str, notes: list[str]
) -> tuple[Recording, list[slice]]:
    """It has a row for each sample that was heard or bridged. The slices are the runs."""
    spec, numbers = heard.spec, np.array(heard.numbers)
    counts, marks = np.zeros((len(numbers), CHANNELS_PER_SET)), np.full(len(numbers), ALL_INVALID)
    runs = [slice(run.first, run.first + len(run.sets)) for run in heard.runs]
    for rows, run in zip(runs, heard.runs, strict=True):
        counts[rows], marks[rows] = zip(*run.sets, strict=True)
    limit, channels = 1 << spec.sample_bits - 1, []
    for k, (label, peak) in enumerate(zip(_NAMES, spec.ranges, strict=True)):
        values = np.where(marks >> k & 1, np.nan, counts[:, k] * peak / limit)
        unit = "A" if label[0] == "I" else "V"
        channels.append(Channel(label, unit, values, phase=label[1].upper()))
    clipped = (abs(counts) >= limit - 1).sum(axis=0)
    if names := [f"{_NAMES[k]} ({clipped[k]} samples)" for k in settings.channels if clipped[k]]:
        notes.append(f"clipped at full scale, so amplitudes read low: {', '.join(names)}")
    recording = Recording(
        name=name,
        times=numbers / spec.sample_rate,
        channels=tuple(channels),
        line_frequency=settings.method_spec.frequency,
        station=str(heard.stream.facts["sv_id"]) if heard.stream else "",
        warnings=tuple(notes),
    )
    return recording, runs
