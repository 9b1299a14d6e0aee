"""The overcurrent element."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..arithmetic.timing import definite_time, integrate_timer, latch, wind
from ..fixed import Array, Floats, Ints
from ..formulas import Formulas, symbols_of
from ..parameters import ParameterError, choice, parameter
from ..spec import AMPLITUDE_LSB, FLAG, CycleSpec, Field, amplitude_field
from . import curves
from .curves import CURVES, HIGHEST_MULTIPLE, LIMIT_SHIFT, MULTIPLE_SHIFT
from .keys import LEAST_COUNTS

LIMIT_BITS = 29
_MINIMUM_BITS = 20


@dataclass(frozen=True, kw_only=True)
class Overcurrent(CycleSpec):
    """Instantaneous, definite-time or inverse-time overcurrent, on an amplitude.

    It picks up above `pickup` and drops out below `dropout` times that, which resets its timer at
    once. An inverse time is integrated, so it follows a changing current. With `reset="timed"`, an
    IEEE or US curve winds back as a disc does: from a trip, in `time_dial · reset / (1 - M²)` s.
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
        "unwind": "The curve of the timed reset: 1 to 3 are the IEEE's, and 4 to 8 are U1 to U5. "
        "0 resets at once",
        "minimum": "The least samples from pickup to trip",
    }

    pickup: float | None = parameter(
        None, LEAST_COUNTS, 2**24, "peak amplitude in counts; by default an eighth of full scale"
    )
    dropout: float = parameter(0.95, 0.5, 1, "share of the pickup below which it drops out")
    curve: str = choice(("definite", *CURVES), "how the time depends on the current")
    delay: float = parameter(0.0, 0, 3600, "definite: the time in seconds; 0 is instantaneous")
    time_dial: float = parameter(1.0, 0.01, 20, "inverse curves: the time multiplier")
    reset: str = choice(("instant", "timed"), "IEEE and US curves: how the timer goes back")
    minimum_time: float = parameter(0.0, 0, 60, "inverse curves: the least time, in seconds")
    timed_reset: int = parameter(0, 0, 1, "1 makes room for a timed reset, even if none is set")
    us_curves: int = parameter(0, 0, 1, "1 makes room for U1 to U5, even if another curve is set")
    minimum_timer: int = parameter(0, 0, 1, "1 makes room for a minimum_time, even if it is 0")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.level >= 2 * self.full_scale - 1:
            raise ParameterError(
                f"pickup must be from {LEAST_COUNTS} to {2 * self.full_scale - 2} counts with "
                f"{self.sample_bits}-bit samples, not {self.level:g}"
            )
        if self.delay and self.curve != "definite":
            raise ParameterError("a curve takes a time_dial, not a delay", key="delay")
        if self.minimum_time and self.curve == "definite":
            message = "minimum_time needs a curve; a definite time is a delay"
            raise ParameterError(message, key="minimum_time")
        if self.reset == "timed" and self.curve not in curves.RESET_ROWS:
            able = ", ".join(curves.RESET_ROWS)
            raise ParameterError(f"a timed reset needs one of {able}", key="reset")

    @property
    def unwinds(self) -> bool:
        """Whether the hardware has the timed reset."""
        return bool(self.timed_reset) or self.reset == "timed"

    @property
    def has_us_curves(self) -> bool:
        return bool(self.us_curves) or self.curve in curves.US_CURVES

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
        widths = {"inverse": self.inverse_shift + MULTIPLE_SHIFT - 3}
        widths |= {"row": 9 if self.has_us_curves else 8, "limit": LIMIT_BITS}
        widths |= {"unwind": 4 if self.has_us_curves else 2} if self.unwinds else {}
        widths |= {"minimum": _MINIMUM_BITS} if self.minimum_timer or self.minimum_time else {}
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
        values = {
            "pickup": level,
            "dropout": level * self.dropout,
            "inverse": inverse,
            "row": curves.ROWS[self.curve],
            "limit": limit,
            "unwind": curves.RESET_ROWS[self.curve] if self.reset == "timed" else 0,
            "minimum": self._least_samples,
        }
        return {name: round(values[name]) for name in self.settings}

    @property
    def _least_samples(self) -> int:
        return round(self.minimum_time * self.sample_rate)

    def compute(self, amplitude: Ints, blocked: Any = np.False_) -> dict[str, Ints]:
        pickup, travel = self.timed(amplitude, blocked)
        due = travel >= self.setting_values["limit"] << LIMIT_SHIFT
        return self._results(pickup, pickup & ~blocked, due)

    def timed(self, amplitude: Ints, blocked: Any) -> tuple[Array, Array]:
        """Its pickup, and the count of its timer."""
        setting = self.setting_values
        pickup = latch(amplitude > setting["pickup"], amplitude >= setting["dropout"])
        multiple, running = amplitude * setting["inverse"] >> self.inverse_shift, pickup & ~blocked
        step, full = curves.increment(multiple, setting["row"]), setting["limit"] << LIMIT_SHIFT
        if self.reset == "timed":
            return pickup, wind(running, step, curves.decrement(multiple, setting["unwind"]), full)
        return pickup, integrate_timer(running, step)

    def ideal(self, amplitude: Floats, blocked: Any = np.False_) -> dict[str, Array]:
        pickup = latch(amplitude > self.level, amplitude >= self.level * self.dropout)
        speed: Array = np.ones_like(amplitude)
        limit, running = self.delay, pickup & ~blocked
        if self.curve in CURVES:
            multiple = (amplitude / self.level).clip(1, HIGHEST_MULTIPLE)
            speed, limit = np.vectorize(CURVES[self.curve].speed)(multiple), self.time_dial
        travel = integrate_timer(running, speed)
        if self.reset == "timed":
            back = np.maximum(1 - (amplitude / self.level) ** 2, 0) / CURVES[self.curve].reset
            travel = wind(running, speed, back, limit * self.sample_rate)
        return self._results(pickup, running, travel >= limit * self.sample_rate)

    def _results(self, pickup: Array, running: Array, due: Array) -> dict[str, Array]:
        waited = definite_time(running, self._least_samples) if self.minimum_time else running
        return {"pickup": pickup.astype(np.int64), "trip": (waited & due).astype(np.int64)}

    def equations(self) -> list[str]:
        return [
            "# With M = amplitude / pickup, and a, b and p of its curve, a steady current",
            f"# trips in time_dial * (a / (min(M, {HIGHEST_MULTIPLE})**p - 1) + b) seconds.",
        ]

    def setting_formulas(self) -> list[Formulas]:
        rate, level = self.sample_rate, f"pickup / {AMPLITUDE_LSB}"
        shortest = f"time_dial * (a / ({HIGHEST_MULTIPLE}**p - 1) + b)"
        travel = f"{shortest} * {rate} * {curves.FASTEST} / {2**LIMIT_SHIFT}"
        inverse = f"2**{self.inverse_shift + MULTIPLE_SHIFT} / ({level})"
        values = {
            "pickup": f"round({level})",
            "dropout": f"round({level} * dropout)",
            "inverse": f'0 if curve == "definite" else round({inverse})',
            "row": "row",
            "limit": f'round(delay * {rate}) if curve == "definite" else round({travel})',
            "unwind": 'reset_row if reset == "timed" else 0',
            "minimum": f"round(minimum_time * {rate})",
        }
        table = [("curve", "row", "a", "b", "p", "reset_row")]
        table.append(("definite", str(curves.ROWS["definite"]), "", "", "", ""))
        for name, curve in (CURVES if self.has_us_curves else curves.STANDARD_CURVES).items():
            a, b, p = map(str, curve[:3])
            table.append(
                (name, str(curves.ROWS[name]), a, b, p, str(curves.RESET_ROWS.get(name, "")))
            )
        symbols = symbols_of(
            Overcurrent, pickup="peak amplitude in counts", reset='"instant" or "timed"'
        )
        return [Formulas({name: values[name] for name in self.settings}, symbols, table)]

    def worst_case(self) -> Ints:
        """Each side of both thresholds, and then every segment of the curve."""
        pickup, dropout = (self.setting_values[name] for name in ("pickup", "dropout"))
        edges = [pickup, pickup + 1, dropout, dropout - 1, pickup, pickup + 1]
        climb = pickup * np.geomspace(1, 1.1 * HIGHEST_MULTIPLE, 4 * curves.SEGMENTS)
        return np.append(edges, climb).clip(0, self.inputs["amplitude"].high).astype(np.int64)
