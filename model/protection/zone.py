"""A distance zone's settings, and the loops that it watches."""

import cmath
import math
from dataclasses import dataclass

from ..parameters import ParameterError, Parameters, choice, parameter

#: The loops in the order of a zone's bits, each with its phase and the one it returns by.
LOOPS = {
    "AG": (0, None),
    "BG": (1, None),
    "CG": (2, None),
    "AB": (0, 1),
    "BC": (1, 2),
    "CA": (2, 0),
}
#: Impedances are voltage counts over current counts, with this many bits below the point.
IMPEDANCE_SHIFT = 16
#: The least angle between a load blinder and the line, in degrees.
_CLEAR_OF_LOAD = 10
#: What a zone can do besides, each with the name of its setting on the port and its meaning.
OPTIONS = {
    "high_speed": ("fast", "trips from the samples themselves, within the first cycle"),
    "swing_blocking": ("swing", "is held through a power swing"),
    "lost_voltage_blocking": ("lost", "is held while a voltage is lost"),
    "close_onto_fault": ("closing", "trips with no delay when a dead line is closed onto a fault"),
}


@dataclass(frozen=True, kw_only=True)
class Zone(Parameters):
    """A mho circle through the origin, or a quadrilateral. Impedances are ratios of counts."""

    reach: float = parameter(1.0, 0.002, 127, "diameter, in voltage counts over current counts")
    angle: float = parameter(80.0, 10, 90, "the line's angle, in degrees")
    k0: float = parameter(0.67, 0, 4, "size of the residual compensation, (Z0 - Z1) / 3·Z1")
    k0_angle: float = parameter(0.0, -90, 90, "its angle, in degrees")
    delay: float = parameter(0.0, 0, 60, "seconds in the zone before a trip")
    minimum_current: float = parameter(500.0, 1, 2**23, "least peak phase current, in counts")
    high_speed: bool = False
    swing_blocking: bool = False
    lost_voltage_blocking: bool = False
    close_onto_fault: bool = False
    shape: str = choice(("mho", "quadrilateral"), "a circle, or four straight sides")
    direction: str = choice(("forward", "reverse"), "into the line, or behind the relay")
    resistance: float | None = parameter(None, 0.002, 127, "a quadrilateral's, at the fault")
    load_resistance: float | None = parameter(None, 0.002, 127, "the least that counts as load")
    load_angle: float = parameter(30.0, 5, 60, "the widest angle of load, in degrees")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.high_speed and self.delay:
            raise ParameterError("high_speed is for a zone with no delay", key="high_speed")
        for key in ("high_speed", "close_onto_fault"):
            if self.reverse and getattr(self, key):
                raise ParameterError(f"{key} is for a zone that looks forward", key=key)
        if self.shape == "mho" and self.resistance:
            raise ParameterError('resistance needs shape = "quadrilateral"', key="resistance")
        if self.shape != "mho" and not self.resistance:
            raise ParameterError("a quadrilateral needs a resistance, in ohms", key="shape")
        if self.load_resistance and self.load_angle > self.angle - _CLEAR_OF_LOAD:
            raise ParameterError(
                f"a load_angle of {self.load_angle:g} degrees would hide faults on the line: it "
                f"must be {_CLEAR_OF_LOAD} or more below the angle of {self.angle:g}",
                key="load_resistance",
            )

    @property
    def reverse(self) -> bool:
        return self.direction == "reverse"

    @property
    def sign(self) -> int:
        return -1 if self.reverse else 1

    @property
    def options(self) -> list[str]:
        return [name for name in OPTIONS if getattr(self, name)]

    @property
    def impedances(self) -> tuple[complex, complex]:
        """What the loop's current and the residual current are multiplied by."""
        line = self.sign * cmath.rect(self.reach, math.radians(self.angle))
        return line, line * cmath.rect(self.k0, math.radians(self.k0_angle))
