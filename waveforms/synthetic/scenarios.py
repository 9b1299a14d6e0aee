"""Named recordings: some common faults, and the papers' test signals.

`offset` and `saturation` follow Rumiantsev et al. 2016 (doi:10.21122/1029-7448-2016-59-5-397-417),
`off-nominal` and `impedance` Romaniuk et al. 2020 (doi:10.21122/1029-7448-2020-63-1-42-54), the
`sine` family Rumiantsev et al. 2025 (doi:10.21122/1029-7448-2025-68-3-193-208), and `leakage`
Grigoriev 2026 (doi:10.17588/2072-2672.2026.3.031-041).
"""

import math
from dataclasses import fields, replace
from typing import Any, NamedTuple

from .settings import Fault, SettingError, Signal


class Scenario(NamedTuple):
    summary: str
    settings: Fault | Signal


_ANGLE_FOR_50_MS = math.degrees(math.atan(math.tau * 50 * 0.05))

SCENARIOS = {
    "three-phase": Scenario("a three-phase fault halfway along a 110 kV line", Fault()),
    "phase-to-ground": Scenario("phase A to ground on that line", Fault(type="ag")),
    "phase-to-phase": Scenario("phase A to phase B on that line", Fault(type="ab")),
    "reverse": Scenario(
        "a three-phase fault behind the relay, fed from the far end",
        Fault(position=-0.1, remote_impedance=10),
    ),
    "saturation": Scenario(
        "5000 A with a 50 ms offset, full in phase A, saturates 300/5 A transformers",
        Fault(
            voltage=5000 * 12 * math.sqrt(3),
            source_impedance=6,
            line_impedance=12,
            source_angle=_ANGLE_FOR_50_MS,
            line_angle=_ANGLE_FOR_50_MS,
            inception_angle=_ANGLE_FOR_50_MS - 90,
            load=200,
            ct_primary=300,
            anti_alias=0.3,
            adc_bits=16,
        ),
    ),
    "impedance": Scenario(
        "the A-B loop falls from 3.1 to 0.2 ohms while the frequency falls to 49 Hz",
        Fault(
            type="ab",
            voltage=10e3,
            source_impedance=0.4,
            line_impedance=0.4,
            load=1745,
            frequency_change=-1,
            change_time=0.1,
            anti_alias=0.3,
        ),
    ),
    "offset": Scenario("exp(-t/0.05) + sin", Signal(amplitude=1, offset=1)),
    "off-nominal": Scenario(
        "a steady sine at 48 Hz", Signal(amplitude=1, amplitude_before=1, frequency_offset=-2)
    ),
    "sine": Scenario("10 sin, from nothing", Signal()),
    "sine-offset": Scenario("10 sin + 3 exp(-t/0.03)", Signal(offset=3, time_constant=0.03)),
    "sine-harmonics": Scenario(
        "10 sin, with 5, 3 and 2 of harmonics 2, 3 and 5",
        Signal(harmonics={2: 0.5, 3: 0.3, 5: 0.2}),
    ),
    "leakage": Scenario(
        "100 sin + 100 exp(-t/0.06), at 10 samples a cycle",
        Signal(amplitude=100, offset=100, time_constant=0.06, samples_per_cycle=10),
    ),
}


def scenario(name: str, /, **changes: Any) -> Fault | Signal:
    """The settings of a named scenario, with some changed."""
    if name not in SCENARIOS:
        raise SettingError(f"there is no scenario {name!r}; choose from {', '.join(SCENARIOS)}")
    settings = SCENARIOS[name].settings
    known = [rule.name for rule in fields(settings)]
    if unknown := [key for key in changes if key not in known]:
        raise SettingError(f"{name} has no setting {unknown[0]!r}; it has {', '.join(known)}")
    return replace(settings, **changes)
