"""What a replay gives: each method's outputs on each channel, in the record's units."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model import blocks
from ...model.fixed import Array
from ...model.protection.kind import Plot
from ...model.spec import Field, Payloads, Spec
from ...settings.relay import RelaySettings
from ...waveforms.adc import Adc
from ...waveforms.recording import Channel, Floats, Recording
from ...waveforms.sampling import Sampling
from ..events import Analysis, study
from .loops import Loop
from .storage import Series, blank_series, set_aside


@dataclass(frozen=True, eq=False)
class ChannelResult:
    """One channel's results, as `outputs[method][quantity]`. Amplitudes are peak values."""

    channel: Channel
    adc: Adc
    outputs: Mapping[str, Mapping[str, Series]] = field(repr=False)

    def fill(self, method: str, spec: Spec, rows: slice, payloads: Payloads) -> None:
        """Store what a core put out, given in its fields' units."""
        unsettled = blocks.first(spec.warmup).stop
        for quantity, series in self.outputs[method].items():
            form, settled = spec.results[quantity], payloads[unsettled:]
            values = settled[quantity] * (self.adc.lsb if form.unit.startswith("counts") else 1.0)
            if form.valid_if:
                values[settled[form.valid_if] == 0] = np.nan
            series[rows][unsettled:] = values
            set_aside(series)


def blank_results(
    channels: Sequence[Channel],
    adcs: Mapping[str, Adc],
    fields: Mapping[str, Mapping[str, Field]],
    samples: int,
) -> dict[str, ChannelResult]:
    blanks = blank_series(len(channels) * sum(map(len, fields.values())), samples)
    return {
        channel.name: ChannelResult(
            channel,
            adcs[channel.name],
            {method: {name: next(blanks) for name in names} for method, names in fields.items()},
        )
        for channel in channels
    }


@dataclass(frozen=True, eq=False)
class LoopResult:
    """One loop's results, as `outputs[quantity]`, in ohms and degrees; NaN while `overrange`."""

    loop: Loop
    outputs: Mapping[str, Series] = field(repr=False)

    def fill(self, spec: Spec, ohms: float, rows: slice, payloads: Payloads) -> None:
        """As `ChannelResult.fill`. A voltage count over a current count is so many `ohms`."""
        for name, form in spec.results.items():
            in_range = (payloads["overrange"] == 0) | (form.unit == "flag")
            values = payloads[name] * (ohms if form.unit == "ratio" else 1)
            self.outputs[name][rows] = np.where(
                in_range & (payloads["settled"] == 1), values, np.nan
            )


class Trip(NamedTuple):
    """`phase` is A, B, C, N or a loop such as AG; `time` is in seconds from the first sample."""

    element: str
    phase: str
    time: float


@dataclass
class Approach:
    """The nearest that an element has come so far, and the farthest that its timer has run."""

    sense: int
    multiple: float | None = None
    value: complex | float | None = None
    phase: str | None = None
    row: int = 0
    timer: float = 0.0

    def add(self, phase: str, first_row: int, multiple: Array, value: Array, timer: Array) -> None:
        self.timer = max(self.timer, min(float(timer.max()), 1))
        if not (known := np.flatnonzero(~np.isnan(multiple))).size:
            return
        k = int(known[np.argmax(self.sense * multiple[known])])
        if self.multiple is None or self.sense * multiple[k] > self.sense * self.multiple:
            self.multiple, self.value = float(multiple[k]), value[k].item()
            self.phase, self.row = phase, first_row + k


@dataclass(frozen=True, eq=False)
class Explanation:
    """What led to a relay's trips, or held them back."""

    #: The recording's channel at each of the relay's inputs, from IA to VC.
    inputs: Mapping[str, Channel]
    #: By element, phase and the state's name, those states that were ever true.
    states: dict[tuple[str, str, str], NDArray[np.bool_]] = field(default_factory=dict)
    approaches: dict[str, Approach] = field(default_factory=dict)
    #: For each plot: each element's boundary, and what the elements measured at each sample.
    boundaries: dict[Plot, dict[str, Any]] = field(default_factory=dict)
    traces: dict[Plot, dict[str, NDArray[Any]]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, kw_only=True)
class Replay:
    """A recording after its replay. `channels` and `loops` are keyed by name."""

    sampling: Sampling
    engine: str
    channels: Mapping[str, ChannelResult]
    loops: Mapping[str, LoopResult] = field(default_factory=dict)
    #: The format of each method's quantities, as the core puts them out.
    fields: Mapping[str, Mapping[str, Field]]
    warnings: tuple[str, ...] = ()
    #: Each of a user's own methods, and the engine that it ran on, which may not be `engine`.
    own_methods: Mapping[str, str] = field(default_factory=dict)
    #: With a relay's settings, `elements[name][phase]` is 1 while that element is tripped.
    elements: Mapping[str, Mapping[str, Series]] = field(default_factory=dict, repr=False)
    #: The names of those whose action is an alarm; and of the file's that are not enabled.
    alarm_elements: Collection[str] = ()
    disabled: Sequence[str] = ()
    #: The relay's settings, with the recording's own names for their channels.
    settings: RelaySettings | None = field(default=None, repr=False)
    #: With those, gives the rows of `verdicts`; and works out why it tripped or did not.
    judge: "Callable[[Replay], list[dict[str, Any]]] | None" = field(default=None, repr=False)
    explain: Callable[[], Explanation] | None = field(default=None, repr=False)
    #: The spans of time, as `element`, `phase`, `cause`, `start` and `end`, in which it was held.
    holds: Sequence[Mapping[str, Any]] = ()
    #: Each setting that followed the full scale, as `element`, `key`, `value` and `unit`.
    defaults: Sequence[Mapping[str, Any]] = ()
    #: On a board, its own count of clocks from a sample to its trip.
    board_clocks: int | None = None
    #: On a board, the kinds and methods whose revision is not the model's.
    unchecked: Sequence[str] = ()
    #: Of a generated recording, each channel before its transformer, for the report to draw.
    truth: Mapping[str, Floats] = field(default_factory=dict, repr=False)

    @property
    def recording(self) -> Recording:
        return self.sampling.recording

    @property
    def times(self) -> Floats:
        """When each sample was taken, in seconds from the recording's first."""
        return self.sampling.times

    @cached_property
    def study(self) -> Analysis:
        """What happened, on the relay's channels or else on all."""
        recording = replace(self.recording, line_frequency=self.sampling.frequency)
        return study_with(recording, self.settings)

    @cached_property
    def levels_event(self) -> dict[str, Any] | None:
        """The event whose windows serve every channel. No settings change it, if they need not."""
        bare = replace(self, settings=None) if self.settings else self
        return bare.study.main_event or self.study.main_event

    @cached_property
    def verdicts(self) -> list[dict[str, Any]]:
        """For each element: when it picked up, and how near it came to a trip."""
        return self.judge(self) if self.judge else []

    @property
    def trips(self) -> list[Trip]:
        """Each time an element trips on a phase, earliest first."""
        return self._rises("trip")

    @property
    def alarms(self) -> list[Trip]:
        """The same for the elements whose action is an alarm."""
        return self._rises("alarm")

    def action(self, element: str) -> str:
        return "alarm" if element in self.alarm_elements else "trip"

    def _rises(self, action: str) -> list[Trip]:
        trips = []
        for element, phases in self.elements.items():
            for phase, series in phases.items() if self.action(element) == action else ():
                known = ~np.isnan(series)
                starts = self.times[known][np.diff(series[known], prepend=0) > 0]
                trips += [Trip(element, phase, round(time, 9)) for time in starts.tolist()]
        return sorted(trips, key=lambda trip: trip.time)

    def columns(self) -> Iterator[tuple[str, Series]]:
        """Every series, under its name in the CSV."""
        for name, result in self.channels.items():
            for method, quantities in result.outputs.items():
                for quantity, series in quantities.items():
                    yield f"{name}.{method}.{quantity}", series
        for name, loop in self.loops.items():
            for quantity, series in loop.outputs.items():
                yield f"{name}.impedance.{quantity}", series
        for name, phases in self.elements.items():
            for phase, series in phases.items():
                yield f"{name}.{phase}.{self.action(name)}", series


def study_with(recording: Recording, settings: RelaySettings | None) -> Analysis:
    """The events of the three phases that the settings name; if they name fewer, of every group."""
    if settings is None:
        return study(recording)
    currents, voltages = (
        [recording.channel(key).name for key in keys] * (len(keys) == 3)
        for keys in (settings.currents, settings.voltages)
    )
    rotation = settings.rotation if "rotation" in settings.source.values else None
    found = study(
        recording, currents=currents, voltages=voltages, rotation=rotation, line=settings.line
    )
    sides = {channel.side for group in found.groups for channel in group.voltages}
    if settings.line and not settings.side and "secondary" in sides:
        found.warnings.append(
            "the values are secondary, so [line] is taken to be in secondary ohms; "
            'set side = "primary" or "secondary" to settle it'
        )
    return found
