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
_ENERGISED = Fault(
    closes="yes", load=20, inrush=1500, inrush_remanence=(0.6, 0, -0.6), duration=0.6
)
_TWO_SOURCES = Fault(type="none", remote_impedance=6, duration=1.5)
_LONG_LINE = Fault(
    type="ag",
    inception_angle=90,
    voltage=400e3,
    source_impedance=30,
    line_impedance=90,
    line_angle=85,
    line_length=300,
    remote_impedance=30,
    samples_per_cycle=80,
    anti_alias=0.6,
)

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
    "long-line": Scenario(
        "phase A to ground halfway along 300 km at 400 kV, which rings", _LONG_LINE
    ),
    "clearing": Scenario(
        "a fault on that line's remote bus is cleared after 60 ms, and the line rings",
        replace(
            _LONG_LINE,
            position=1,
            source_impedance=70,
            remote_impedance=None,
            load=20,
            clearing=0.06,
            cleared_by="elsewhere",
        ),
    ),
    "capacitor-bank": Scenario(
        "a capacitor bank is switched on, and rings at 225 Hz",
        Fault(
            position=0,
            bank_reactance=6 * 4.5**2,
            inception_angle=90,
            load=20,
            samples_per_cycle=80,
        ),
    ),
    "capacitive-vt": Scenario(
        "a weak source, so the voltage collapses behind capacitive voltage transformers",
        Fault(type="ag", position=0.9, source_impedance=160, load=100, vt="capacitive"),
    ),
    "arc": Scenario(
        "an arc to ground that grows to 3 ohms, fed from both ends",
        Fault(type="ag", resistance=3, arc_time=0.06, remote_impedance=6),
    ),
    "spreading": Scenario(
        "phase A to ground, which takes in the other phases after 30 ms",
        Fault(type="ag", spreads_after=0.03),
    ),
    "spreading-in-zone-2": Scenario(
        "phase A to ground at 95% of the line, which takes in phase B after 250 ms",
        Fault(type="ag", position=0.95, spreads_after=0.25, spreads_to="abg", duration=1),
    ),
    "cross-country": Scenario(
        "phase C to ground at 40% of the line, and phase A to ground on the bus behind",
        Fault(
            type="cg", position=0.4, second_type="ag", second_position=-0.001, remote_impedance=6
        ),
    ),
    "weak-export": Scenario(
        "B and C to ground through 1 ohm on the remote bus, while a weak source exports",
        Fault(
            type="bcg",
            position=1,
            resistance=1,
            source_impedance=106,
            line_impedance=8,
            line_angle=73,
            remote_impedance=4,
            remote_lag=25,
        ),
    ),
    "resistive": Scenario(
        "phase B to ground through 5 ohms, 1 km along a 10 km line that is fed from both ends",
        Fault(
            type="bg",
            position=0.1,
            resistance=5,
            line_impedance=4,
            line_angle=73,
            remote_impedance=6,
            remote_lag=5,
        ),
    ),
    "parallel-line": Scenario(
        "a fault on a parallel line, whose far breaker opens first, so the current reverses",
        Fault(
            type="ag",
            position=0.9,
            parallel_coupling=0.6,
            faulted_line="parallel",
            remote_impedance=6,
            far_clearing=0.05,
            clearing=0.12,
        ),
    ),
    "heavy-load": Scenario(
        "no fault, but a load of 42 ohms at 30 degrees, which is inside a mho of 80 ohms",
        Fault(type="none", load=1400, power_factor=0.999, line_impedance=20),
    ),
    "corrupt-sample": Scenario(
        "no fault, but one sample of IB reads -12 kA",
        Fault(type="none", corrupt_channel="ib", corrupt_value=-12e3, samples_per_cycle=80),
    ),
    "inrush": Scenario("a transformer is energised", replace(_ENERGISED, type="none")),
    "inrush-onto-fault": Scenario(
        "it is energised while phase A is shorted to ground", replace(_ENERGISED, type="ag")
    ),
    "swing": Scenario(
        "the sources swing 130 degrees further apart and back, once a second",
        replace(_TWO_SOURCES, slip=1, swing_angle=130),
    ),
    "out-of-step": Scenario("the sources slip poles at 3 Hz", replace(_TWO_SOURCES, slip=3)),
    "fault-in-swing": Scenario(
        "phase A to ground at 0.75 s, while they slip at 1 Hz",
        replace(_TWO_SOURCES, slip=1, type="ag", onset=0.75),
    ),
    "blown-fuse": Scenario(
        "phase A's voltage is lost under load",
        Fault(type="none", blown_fuses="a", onset=0.2, duration=0.6),
    ),
    "close-onto-fault": Scenario(
        "a dead line is closed onto three earths at the relay", Fault(position=0, closes="yes")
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
