"""The distance element against generated faults, whose place and phases are known.

`pytest -s` prints the figures that docs/relay.md gives.
"""

import random

import numpy as np
import pytest
from tripcore.model.protection.distance import LOOPS, Distance, Zone
from tripcore.waveforms.synthetic import Fault, generate

ONSET, DELAY = 0.08, 0.12
AMPERES, VOLTS = 100e3 / 2**15, 200e3 / 2**15  # in a count
REACH = 0.8  # of the generator's 20-ohm line
TYPES = ("abc", "ag", "bg", "cg", "ab", "bc", "ca", "abg", "bcg", "cag")
pytestmark = pytest.mark.parametrize("n", [12, 24, 80])


def element(n):
    common = {"k0": 2 / 3, "minimum_current": 300 / AMPERES}
    zones = (
        Zone(reach=20 * REACH * AMPERES / VOLTS, **common),
        Zone(reach=24 * AMPERES / VOLTS, delay=DELAY, **common),
    )
    return Distance(samples_per_cycle=n, zone_elements=2, minimum_voltage=9e3 / VOLTS, zones=zones)


def faults(n, count, **choices):
    """Faults whose every setting is drawn from a list."""
    choices = {
        "type": TYPES,
        "inception_angle": range(0, 360, 5),
        "offset": [0, 1, 1],
        "load": [1, 400, 800],
        "frequency_offset": [-2, 0, 2],
        "source_impedance": [2, 6, 20],
        "remote_impedance": [None, 10],
    } | choices
    draw = random.Random(n).choice
    timing = {"samples_per_cycle": n, "onset": ONSET, "duration": 0.25}
    return [Fault(**timing, **{k: draw(x) for k, x in choices.items()}) for _ in range(count)]


def counts(cases):
    recordings = [generate(case).recording for case in cases]
    return {
        name: np.rint(np.column_stack([r.channel(name).values for r in recordings]) / lsb).astype(
            int
        )
        for names, lsb in ((("ia", "ib", "ic"), AMPERES), (("va", "vb", "vc"), VOLTS))
        for name in names
    }


def trip_times(zone, n):
    """Seconds from the onset to each case's first trip; infinite if there is none."""
    return np.where(zone.any(axis=0), (zone > 0).argmax(axis=0) / (50 * n) - ONSET, np.inf)


def zone_times(n, cases):
    results = element(n).exact(counts(cases))
    return trip_times(results["zone0"], n), trip_times(results["zone1"], n)


@pytest.mark.parametrize("share", [0, 0.5, 0.9])
def test_a_fault_in_the_zone_trips_its_own_loops_only(n, share):
    cases = faults(n, 40, position=[share * REACH])
    results = element(n).exact(counts(cases))
    first, second = (trip_times(results[zone], n) for zone in ("zone0", "zone1"))
    print(f"N={n}, {share:.0%} of the reach: {first.min() * 1e3:.0f} to {first.max() * 1e3:.0f} ms")
    # A cycle to fill the window and a quarter's dwell; an offset may cost half a cycle more.
    assert first.min() > 0 and first.max() <= 0.035
    assert second.min() >= DELAY and second.max() <= DELAY + 0.03
    seen = np.bitwise_or.reduce(results["zone0"] | results["zone1"])
    for case, bits in zip(cases, seen, strict=True):
        loops = [loop for k, loop in enumerate(LOOPS) if bits >> k & 1]
        faulted = "abcg" if case.type == "abc" else case.type
        assert all(set(loop.lower()) <= set(faulted) for loop in loops), (case, loops)


def test_transient_overreach_leaves_the_end_of_the_line_alone(n):
    cases = faults(n, 150, position=[REACH * k / 100 for k in range(106, 126)], offset=[1])
    first, second = zone_times(n, cases)
    over = np.array([case.position / REACH - 1 for case in cases])[np.isfinite(first)]
    print(f"N={n}: transient overreach {over.max(initial=0):.0%}")
    assert over.max(initial=0) < 1 / REACH - 1
    assert np.isfinite(second).all()


def test_without_an_offset_the_reach_is_within_three_percent(n):
    cases = faults(n, 30, position=[0.97 * REACH, 1.03 * REACH], offset=[0], frequency_offset=[0])
    first, _ = zone_times(n, cases)
    assert np.isfinite(first).tolist() == [case.position < REACH for case in cases]


def test_a_close_in_three_phase_fault_trips_a_delayed_zone_too(n):
    cases = faults(n, 30, type=["abc"], position=[0, 0, 0.01, 0.05], noise=[0, 0.002])
    first, second = zone_times(n, cases)
    assert first.max() <= 0.02 and second.max() <= DELAY + 0.02


def test_a_fault_behind_and_its_clearing_trip_nothing(n):
    behind = {"position": [-1e-4, -0.02, -0.2], "resistance": [0, 0, 0.1, 2]}
    ending = {"clearing": [None, 0.04, 0.1], "cleared_by": ["breaker", "elsewhere"]}
    cases = faults(n, 60, remote_impedance=[2, 10, 40], **behind, **ending)
    # The far source lags by up to 60 degrees, and a memory drifts ahead at 48 Hz.
    hard = {"type": ["abc"], "load": [800], "frequency_offset": [-2], "remote_impedance": [40]}
    cases += faults(n, 20, **hard, **behind, **ending)
    assert np.isinf(zone_times(n, cases)).all()


def test_load_and_a_cleared_fault_beyond_the_line_trip_nothing(n):
    ending = {"clearing": [0.03, 0.06], "cleared_by": ["breaker", "elsewhere"]}
    cases = faults(n, 10, type=["none"]) + faults(n, 30, position=[1.02, 1.1, 1.5], **ending)
    assert np.isinf(zone_times(n, cases)).all()


def test_integers_trip_within_a_sample_of_floats(n):
    data, spec = counts(faults(n, 40, position=[0, 0.3, 0.6, 1.05, 1.6])), element(n)
    exact, ideal = spec.exact(data), spec.reference(data)
    for zone in spec.results:
        got, expected = trip_times(exact[zone], n), trip_times(ideal[zone], n)
        assert np.isfinite(expected).any() and np.isinf(expected).any()
        np.testing.assert_allclose(got, expected, atol=1.01 / spec.sample_rate)
