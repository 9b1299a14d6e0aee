"""A recording in memory, whatever file it came from."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from .units import Kind, parse_unit
from .units import is_per_unit as is_per_unit
from .units import kind_of as kind_of

Floats = NDArray[np.float64]


class RecordingError(InputError):
    """A recording cannot be read, or cannot give what was asked of it."""


def check_type(name: str, value: object, kind: Any, wanted: str) -> None:
    """Refuse a `value` that is not of `kind`. True and False are not numbers here."""
    if not isinstance(value, kind) or isinstance(value, bool):
        raise RecordingError(f"{name} must be {wanted}, not {reprlib.repr(value)}")


def real_array(name: str, given: object, kinds: str = "iuf") -> Floats:
    """`given` as floats, with NaN where it is masked. An array of floats is not copied."""
    if isinstance(given, np.ndarray) and given.dtype.kind == "f" and not np.ma.isMA(given):
        return np.asarray(given) if isinstance(given, np.matrix) else given
    try:
        array: Any = np.ma.asarray(given)
    except (ValueError, TypeError) as error:
        raise RecordingError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in kinds:
        found = array.dtype if array.ndim else type(given).__name__
        raise RecordingError(f"{name} must hold real numbers, not {found}")
    return np.asarray(array.astype(np.float64).filled(np.nan))


def _series(name: str, given: object, kinds: str = "iuf") -> Floats:
    if (array := real_array(name, given, kinds)).ndim != 1:
        raise RecordingError(f"{name} must have the shape (samples,), not {array.shape}")
    return array


@dataclass(frozen=True, eq=False)
class Channel:
    """One analog channel. A missing sample is NaN."""

    name: str
    unit: str
    values: Floats = field(repr=False)
    #: One step of the recorder's own converter, in `unit`; 0 where it is not known.
    resolution: float = 0.0
    #: "primary" or "secondary", where the file or the unit says which its values are.
    side: str | None = None
    #: The primary and secondary ratings of its transformer, and its phase, as the file states them.
    ratio: tuple[float, float] | None = None
    phase: str = ""

    def __post_init__(self) -> None:
        check_type("a channel's name", self.name, str, "text")
        for key in ("unit", "phase"):
            check_type(f"the {key} of {self.name}", getattr(self, key), str, "text")
        check_type(f"the resolution of {self.name}", self.resolution, Real, "a number")
        if not 0 <= self.resolution < np.inf:
            raise RecordingError(f"the resolution of {self.name} must be finite, and 0 or more")
        if self.side is not None and str(self.side) not in ("primary", "secondary"):
            raise RecordingError(
                f"the side of {self.name} must be 'primary', 'secondary' or None, not {self.side!r}"
            )
        if self.ratio is not None and real_array(f"the ratio of {self.name}", self.ratio).shape != (
            2,
        ):
            raise RecordingError(f"the ratio of {self.name} must be a pair, such as (600, 1)")
        object.__setattr__(self, "values", _series(f"channel {self.name}", self.values, "iufb"))
        object.__setattr__(self, "side", self.side or parse_unit(self.unit).side)

    @property
    def kind(self) -> Kind:
        """What the unit says the channel measures."""
        return kind_of(self.unit)

    @property
    def has_ratio(self) -> bool:
        return self.ratio is not None and min(self.ratio) > 0

    @property
    def scale_group(self) -> str:
        """Channels with the same group share a converter's range: those of one unit.

        With no unit, names such as `IA` and `Vb` tell currents from voltages. Any other is alone.
        """
        letter = self.name[:1].upper().replace("U", "V")
        return self.unit or f"\0{letter if letter in ('I', 'V') else self.name}"

    @property
    def multiplier(self) -> float:
        """The amperes or volts in one `unit`; 1 for any other unit."""
        return parse_unit(self.unit).multiplier


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    """Channels sampled together, at `times` seconds from the first sample.

    The times rise, but need not be evenly spaced. `warnings` say what was odd about the file.
    """

    name: str
    times: Floats = field(repr=False)
    channels: tuple[Channel, ...]
    line_frequency: float | None = None
    station: str = ""
    warnings: tuple[str, ...] = ()
    #: The date and time at which `times` is 0, where the file states it.
    start: datetime | None = None
    #: When the recorder was triggered, in seconds on `times`, where the file states it.
    trigger: float | None = None
    #: The status channels that change. Each has its first state, and the times when it turns.
    status: Mapping[str, tuple[bool, Floats]] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        self._check_types()
        if not self.channels:
            raise RecordingError(f"{self.name}: there are no analog channels")
        if not len(self.times):
            raise RecordingError(f"{self.name}: there are no samples")
        rising = np.diff(self.times, prepend=-np.inf) > 0
        if not (sound := rising & np.isfinite(self.times)).all():
            raise RecordingError(
                f"{self.name}: time does not advance at sample {sound.argmin() + 1}"
            )
        if len({channel.name for channel in self.channels}) < len(self.channels):
            raise RecordingError(f"{self.name}: two channels have the same name")
        for channel in self.channels:
            if channel.values.shape != self.times.shape:
                raise RecordingError(
                    f"{self.name}: {channel.name} has {len(channel.values)} samples "
                    f"for {len(self.times)} times"
                )

    def _check_types(self) -> None:
        check_type("a recording's name", self.name, str | PathLike, "text")
        for key, kind, wanted in (
            ("channels", Iterable, "a tuple of Channel"),
            ("line_frequency", Real | None, "a number of hertz"),
            ("station", str, "text"),
            ("warnings", tuple | list, "a tuple of text"),
            ("start", datetime | None, "a datetime"),
            ("trigger", Real | None, "a number of seconds"),
            ("status", Mapping, "a dict"),
        ):
            check_type(f"{self.name}: {key}", getattr(self, key), kind, wanted)
        object.__setattr__(self, "name", str(self.name))
        object.__setattr__(self, "times", _series(f"{self.name}: times", self.times))
        object.__setattr__(self, "channels", tuple(self.channels))
        for channel in self.channels:
            check_type(f"{self.name}: each of channels", channel, Channel, "a Channel")

    @property
    def date(self) -> str | None:
        """`start` as text that sorts, to the millisecond."""
        return self.start.isoformat(" ", "milliseconds") if self.start else None

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    def channel(self, key: str | int) -> Channel:
        """A channel by name, or by position from 1. Letter case matters only where it must."""
        text = str(key).strip()
        if isinstance(key, str):
            for fold in (str, str.casefold):
                found = [channel for channel in self.channels if fold(channel.name) == fold(text)]
                if len(found) == 1:
                    return found[0]
        if text.isdecimal() and 1 <= int(text) <= len(self.channels):
            return self.channels[int(text) - 1]
        raise RecordingError(
            f"{self.name}: there is no channel {text!r}; give a position from 1 to "
            f"{len(self.channels)}, or one of {list_names(c.name for c in self.channels)}"
        )

    def select(self, keys: Iterable[str | int] = ()) -> list[Channel]:
        """The channels named, once each; with none named, all that may be currents or voltages.

        Those are the channels in amperes, in volts, in per unit, or with no unit.
        """
        chosen = list(dict.fromkeys(map(self.channel, keys))) or [
            c for c in self.channels if c.kind != "other" or not c.unit or is_per_unit(c.unit)
        ]
        if not chosen:
            raise RecordingError(
                f"{self.name}: no channel's unit is that of a current or a voltage; "
                f"choose with --channel from {list_names(c.name for c in self.channels)}"
            )
        return chosen


def check_partners(channels: Sequence[Channel]) -> None:
    """Refuse channels that are to be used together, if some are primary and some secondary."""
    primary, secondary = _names_on(channels, "primary"), _names_on(channels, "secondary")
    if primary and secondary:
        remedy = "give --side primary or --side secondary"
        if not all(channel.has_ratio for channel in channels if channel.side):
            remedy = "--side needs a ratio, so give it with the unit, as in --scale VA=1100V"
        raise RecordingError(
            f"the values of {primary} are primary, but those of {secondary} are secondary; {remedy}"
        )


def side_warning(channels: Sequence[Channel]) -> list[str]:
    """A warning for channels that are used together, if only some are known to be secondary."""
    secondary, unknown = _names_on(channels, "secondary"), _names_on(channels, None)
    note = (
        f"the values of {secondary} are secondary, and those of {unknown}, which state no side, "
        "are taken to be so too; if they are primary, give the ratio, as in --scale VA=1100V"
    )
    return [note] if secondary and unknown else []


def _names_on(channels: Sequence[Channel], side: str | None) -> str:
    return list_names(channel.name for channel in channels if channel.side == side)


def distinct_names(names: Sequence[str]) -> list[str]:
    """`names`, with its position added to each that is empty or repeats an earlier one."""
    given = set(names)
    taken: dict[str, None] = {}
    for position, original in enumerate(names, 1):
        name = original
        while not name or name in taken or (name != original and name in given):
            name += f"#{position}"
        taken[name] = None
    return list(taken)


def missing_warning(channels: Iterable[Channel]) -> list[str]:
    """A warning that names the channels with missing samples, if there are any."""
    holed = [channel.name for channel in channels if np.isnan(channel.values).any()]
    return [f"samples are missing from {list_names(holed)}"] if holed else []


def list_names(names: Iterable[str], most: int = 12) -> str:
    """Names for a message, cut short if there are many."""
    every = list(names)
    return ", ".join(every[:most]) + (f" and {len(every) - most} more" if every[most:] else "")
