"""What a reader can be told, where a file is silent, ambiguous or wrong."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real

from ..recording import Recording, RecordingError, check_type

#: Seconds in each `time_unit`.
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_CHOICES = {
    "time_unit": tuple(TIME_UNITS),
    "decimal": ("point", "comma"),
    "side": ("primary", "secondary"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read`. None leaves the matter to the file."""

    #: The nominal line frequency, in hertz.
    frequency: float | None = None
    #: Samples a second, in place of the file's own times.
    rate: float | None = None
    #: The encoding of the file's text, by a name that Python knows.
    encoding: str | None = None
    #: The unit of a table's time column: s, ms, us or ns.
    time_unit: str | None = None
    #: A table's decimal mark: point or comma.
    decimal: str | None = None
    #: The side of the transformers to refer a COMTRADE record's values to: primary or secondary.
    side: str | None = None
    #: Which Sampled Values stream of a capture: its svID, APPID (0x4000) or position from 1.
    stream: str | int | None = None
    #: What a Sampled Values stream carries: `I6U2`, or with floats `I6U2-float`. 9-2LE is `I4U4`.
    data_set: str | None = None
    #: A factor for some channels, by name or position. Text may add the new unit: `"100 A"`.
    scale: Mapping[str | int, float | str] | None = None

    def __post_init__(self) -> None:
        for name in ("encoding", "data_set", *_CHOICES):
            check_type(name, getattr(self, name), str | None, "text")
        check_type("stream", self.stream, str | Integral | None, "a name or a position")
        check_type("scale", self.scale, Mapping | None, "a dict of factors by channel")
        for name in ("frequency", "rate"):
            value = getattr(self, name)
            check_type(name, value, Real | None, "a number of hertz")
            if value is not None and not 1e-6 <= value < math.inf:
                raise RecordingError(f"--{name} must be a positive number of hertz, not {value}")
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise RecordingError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        for factor in (self.scale or {}).values():
            _factor(factor)
        if self.encoding is not None:
            try:
                "0".encode(self.encoding)
            except (LookupError, ValueError):
                raise RecordingError(
                    f"--encoding {self.encoding!r} is not known; try utf-8, gbk or cp1251"
                ) from None

    def scaled(self, recording: Recording) -> Recording:
        """The recording with `scale` applied."""
        changed = {}
        for key, given in (self.scale or {}).items():
            old, (factor, unit) = recording.channel(key), _factor(given)
            if old in changed:
                raise RecordingError(f"{recording.name}: --scale names {old.name} twice")
            values, step = old.values * factor, old.resolution * abs(factor)
            # Where the file has no ratio, a factor with a unit stands in for it.
            side = None if unit and not old.has_ratio else old.side
            unit = unit or old.unit
            changed[old] = replace(old, values=values, resolution=step, unit=unit, side=side)
        return replace(recording, channels=tuple(changed.get(c, c) for c in recording.channels))


def _factor(given: float | str) -> tuple[float, str]:
    match = re.fullmatch(
        r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]*)\s*", str(given)
    )
    if not (match and 1e-15 <= abs(float(match[1])) <= 1e15):
        raise RecordingError(
            f"--scale takes a factor other than 0, as in CH1=100 or CH1=100A, not {given!r}"
        )
    return float(match[1]), match[2]
