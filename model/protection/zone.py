"""A distance zone's settings, and the loops that it watches."""

import cmath
import math
from dataclasses import dataclass

from ..parameters import ParameterError, Parameters, parameter

#: The loops in the order of a zone's bits, each with its phase and the one it returns by.
LOOPS = {
    "AG": (0, None),
    "BG": (1, None),
    "CG": (2, None),
    "AB": (0, 1),
    "BC": (1, 2),
    "CA": (2, 0),
}
#: What a zone can do besides, each with the name of its setting on the port and its meaning.
OPTIONS = {
    "high_speed": ("fast", "trips from the samples themselves, within the first cycle"),
    "swing_blocking": ("swing", "is held through a power swing"),
    "lost_voltage_blocking": ("lost", "is held while a voltage is lost"),
    "close_onto_fault": ("closing", "trips with no delay when a dead line is closed onto a fault"),
}


@dataclass(frozen=True, kw_only=True)
class Zone(Parameters):
    """A mho circle through the origin, looking forward."""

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

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.high_speed and self.delay:
            raise ParameterError("high_speed is for a zone with no delay", key="high_speed")

    @property
    def options(self) -> list[str]:
        return [name for name in OPTIONS if getattr(self, name)]

    @property
    def impedances(self) -> tuple[complex, complex]:
        """What the loop's current and the residual current are multiplied by."""
        line = cmath.rect(self.reach, math.radians(self.angle))
        return line, line * cmath.rect(self.k0, math.radians(self.k0_angle))
