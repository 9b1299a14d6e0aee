"""The overcurrent element."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..arithmetic.timing import integrate_timer, latch, wind
from ..fixed import Array, Floats, Ints
from ..parameters import ParameterError, choice, parameter
from ..spec import AMPLITUDE_LSB, FLAG, CycleSpec, Field, amplitude_field
from . import curves
from .curves import CURVES, HIGHEST_MULTIPLE, LIMIT_SHIFT, MULTIPLE_SHIFT
from .keys import LEAST_COUNTS

LIMIT_BITS = 29


@dataclass(frozen=True, kw_only=True)
class Overcurrent(CycleSpec):
    """Instantaneous, definite-time or inverse-time overcurrent, on an amplitude.

    It picks up above `pickup` and drops out below `dropout` times that, which resets its timer at
    once. An inverse time is integrated, so it follows a changing current. With `reset="timed"`, an
    IEEE curve winds back as a disc does: from a trip, in `time_dial · reset / (1 - M²)` seconds.
    """

    meanings: ClassVar = {
        "amplitude": "The peak amplitude from any method",
        "pickup": "As a setting, the peak amplitude above which it picks up. As an output, high "
        "from then until it drops out",
        "trip": "High once it has been picked up for its time",
        "dropout": "The peak amplitude below which it drops out",
        "inverse": "For a curve, the reciprocal of `pickup`, scaled. For a definite time, 0",
        "row": "Where the curve starts in the table of curves",
        "limit": "The timer's count at which it trips. For a definite time, that is in samples",
        "unwind": "The curve of the timed reset: 1 to 3 are those of the IEEE. 0 resets at once",
    }

    pickup: float | None = parameter(
        None, LEAST_COUNTS, 2**24, "peak amplitude in counts; by default an eighth of full scale"
    )
    dropout: float = parameter(0.95, 0.5, 1, "share of the pickup below which it drops out")
    curve: str = choice(("definite", *CURVES), "how the time depends on the current")
    delay: float = parameter(0.0, 0, 3600, "definite: the time in seconds; 0 is instantaneous")
    time_dial: float = parameter(1.0, 0.01, 20, "inverse curves: the time multiplier")
    reset: str = choice(("instant", "timed"), "IEEE curves: how the timer goes back")
    timed_reset: int = parameter(0, 0, 1, "1 makes room for a timed reset, even if none is set")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.level >= 2 * self.full_scale - 1:
            raise ParameterError(
                f"pickup must be from {LEAST_COUNTS} to {2 * self.full_scale - 2} counts with "
                f"{self.sample_bits}-bit samples, not {self.level:g}"
            )
        if self.delay and self.curve != "definite":
            raise ParameterError("a curve takes a time_dial, not a delay", key="delay")
        if self.reset == "timed" and self.curve not in curves.RESET_ROWS:
            able = ", ".join(curves.RESET_ROWS)
            raise ParameterError(f"a timed reset needs one of {able}", key="reset")

    @property
    def unwinds(self) -> bool:
        """Whether the hardware has the timed reset."""
        return bool(self.timed_reset) or self.reset == "timed"

    @property
    def level(self) -> float:
        return self.pickup or self.full_scale / 8

    @property
    def inputs(self) -> dict[str, Field]:
        return {"amplitude": amplitude_field(self.sample_bits + 2)}

    @property
    def results(self) -> dict[str, Field]:
        return {"pickup": FLAG, "trip": FLAG}

    @property
    def inverse_shift(self) -> int:
        """An amplitude times the `inverse` setting, less these bits, is a multiple of pickup."""
        return self.sample_bits + 2

    @property
    def settings(self) -> dict[str, Field]:
        level = self.inputs["amplitude"]
        widths = {"inverse": self.inverse_shift + MULTIPLE_SHIFT - 3, "row": 8, "limit": LIMIT_BITS}
        widths |= {"unwind": 2} if self.unwinds else {}
        timer = {name: Field(bits, signed=False, unit="ratio") for name, bits in widths.items()}
        return {"pickup": level, "dropout": level} | timer

    @property
    def setting_values(self) -> dict[str, int]:
        level = self.level / AMPLITUDE_LSB
        inverse, limit = 0.0, self.delay * self.sample_rate
        if self.curve in CURVES:
            inverse = 2.0 ** (self.inverse_shift + MULTIPLE_SHIFT) / level
            shortest = self.time_dial / CURVES[self.curve].speed(HIGHEST_MULTIPLE)
            limit = shortest * self.sample_rate * curves.FASTEST / 2**LIMIT_SHIFT
        unwind = curves.RESET_ROWS[self.curve] if self.reset == "timed" else 0
        values = (level, level * self.dropout, inverse, curves.ROWS[self.curve], limit)
        return dict(zip(self.settings, map(round, (*values, unwind)), strict=False))

    def compute(self, amplitude: Ints) -> dict[str, Ints]:
        setting = self.setting_values
        pickup = latch(amplitude > setting["pickup"], amplitude >= setting["dropout"])
        multiple = amplitude * setting["inverse"] >> self.inverse_shift
        increment, full = (
            curves.increment(multiple, setting["row"]),
            setting["limit"] << LIMIT_SHIFT,
        )
        if self.reset == "timed":
            done = wind(pickup, increment, curves.decrement(multiple, setting["unwind"]), full)
        else:
            done = integrate_timer(pickup, increment)
        trip = pickup & (done >= full)
        return {"pickup": pickup.astype(np.int64), "trip": trip.astype(np.int64)}

    def ideal(self, amplitude: Floats) -> dict[str, Floats]:
        pickup = latch(amplitude > self.level, amplitude >= self.level * self.dropout)
        speed: Array = np.ones_like(amplitude)
        limit = self.delay
        if self.curve in CURVES:
            multiple = (amplitude / self.level).clip(1, HIGHEST_MULTIPLE)
            speed, limit = np.vectorize(CURVES[self.curve].speed)(multiple), self.time_dial
        done = integrate_timer(pickup, speed)
        if self.reset == "timed":
            back = np.maximum(1 - (amplitude / self.level) ** 2, 0) / CURVES[self.curve].reset
            done = wind(pickup, speed, back, limit * self.sample_rate)
        trip = pickup & (done >= limit * self.sample_rate)
        return {"pickup": pickup.astype(np.float64), "trip": trip.astype(np.float64)}

    def worst_case(self) -> Ints:
        """Each side of both thresholds, and then every segment of the curve."""
        pickup, dropout = (self.setting_values[name] for name in ("pickup", "dropout"))
        edges = [pickup, pickup + 1, dropout, dropout - 1, pickup, pickup + 1]
        climb = pickup * np.geomspace(1, 1.1 * HIGHEST_MULTIPLE, 4 * curves.SEGMENTS)
        return np.append(edges, climb).clip(0, self.inputs["amplitude"].high).astype(np.int64)
