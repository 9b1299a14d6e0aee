"""The type test itself: that its truth is true, and that it fails a relay that is wrong."""

import cmath
import json
import math
import shlex
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from tripcore import read_settings
from tripcore.benchmarks.relay.coverage import coverage
from tripcore.benchmarks.relay.roles import ROLES
from tripcore.benchmarks.relay.run import DEFAULT_SETTINGS, Reach, TypeTest
from tripcore.benchmarks.relay.subject import Subject
from tripcore.cli.main import main
from tripcore.waveforms.synthetic import generate

OWN = [
    (role, name)
    for role in ROLES.keys() - {"zone", "overcurrent"}
    for name in ROLES[role].scenarios
]


@pytest.fixture(scope="module")
def bench():
    return TypeTest(read_settings(DEFAULT_SETTINGS, parameters={"samples_per_cycle": 24}))


def events_of(bench, role, name, count):
    draw = bench.draw(role, 5)
    return [ROLES[role].scenarios[name][0](draw) for _ in range(count)]


def wrong(subject, events):
    times = subject.times(events)
    return [
        event
        for event, time in zip(events, times, strict=True)
        if not (0 <= time <= event.deadline if event.deadline else np.isinf(time))
    ]


def changed(bench, role, **changes):
    subject = bench.subjects[role]
    return Subject.of(subject.settings, subject.element, **ROLES[role].changes | changes)


def test_the_default_relay_has_every_role(bench):
    assert bench.subjects.keys() == ROLES.keys()


@pytest.mark.parametrize(("role", "name"), sorted(OWN))
def test_no_trip_is_false_or_missed(bench, role, name):
    assert not wrong(bench.subjects[role], events_of(bench, role, name, 6))


@pytest.mark.parametrize(
    ("role", "changes"),
    [
        ("blinder", {"load_resistance": None}),
        ("reverse", {"direction": "forward"}),
        ("delayed", {"delay": 0.2}),
        ("delayed", {"delay": 0.36}),
        ("phase", {"direction": "any"}),
        ("earth", {"direction": "any"}),
        ("negative", {"direction": "any"}),
    ],
)
def test_an_element_that_is_set_wrongly_fails(bench, role, changes):
    (name,) = ROLES[role].scenarios
    assert wrong(changed(bench, role, **changes), events_of(bench, role, name, 8))


def test_a_cross_country_fault_has_a_loop_in_the_zone(bench):
    for event in events_of(bench, "zone", "cross-country", 10):
        fault, during = event.fault, generate(event.fault).during
        places = {fault.position: fault.type, fault.second_position: fault.second_type}
        (place,) = (x for x in places if 0 < x < 0.8)
        phase, residual = places[place][0].upper(), sum(during[f"I{x}"] for x in "ABC")
        seen = during[f"V{phase}"] / (during[f"I{phase}"] + 0.67 * residual)
        assert seen == pytest.approx(cmath.rect(20 * place, math.radians(80)), rel=0.1, abs=0.1)
        assert event.wait == fault.second_after * (place == fault.second_position)


def test_a_heavy_load_lies_within_the_blinder(bench):
    loads = [x.fault for x in events_of(bench, "blinder", "heavy-load", 12) if not x.deadline]
    assert {x.type for x in loads} == {"none", "abc"}
    for during in (generate(x).during for x in loads):
        seen = during["VA"] / during["IA"]
        assert 25 < seen.real < 50
        assert 0 < math.degrees(cmath.phase(seen)) < 30


def test_a_cliff_and_an_overreach_are_shortfalls(bench):
    def found(*medians, overreach=0):
        times = [{0.5: 3, 0.8: x} for x in medians]
        rows = [Reach(3**k, 20, x, x, overreach) for k, x in enumerate(times)]
        return list(bench.shortfalls(rows))

    assert not found(2, 9, 20, 34, overreach=3)
    assert "from 5.0 to 26.0 ms" in found(4, 5, 26, 34)[0]
    assert found(4, math.inf)
    assert "overreach is 5%" in found(4, overreach=5)[0]


@pytest.mark.slow
@pytest.mark.parametrize(("role", "target"), [("zone", 42), ("quadrilateral", 42), ("earth", 70)])
def test_a_mho_misses_the_resistive_faults_that_the_others_cover(bench, role, target):
    with ThreadPoolExecutor(1) as pool:
        found = coverage(bench.subjects[role], target, pool, seed=5)
    assert found.passed == (role != "zone")
    assert not found.outside
    assert not found.behind


def test_a_wrong_trip_comes_with_a_command_that_shows_it(write_settings, tmp_path, capsys):
    path = write_settings("currents = [1, 2, 3]", a='kind = "overcurrent"; pickup = 100')
    words = ["--settings", str(path), "--events", "8", "--seed", "7", "-j", "1", "--json"]
    assert main(["bench", "relay", *words]) == 1
    out, err = capsys.readouterr()
    assert [x["scenario"] for x in json.loads(out)["scenarios"] if x["false"]] == ["inrush"]
    command = shlex.split(err.partition("tripcore ")[2].splitlines()[0])
    assert "closes=yes" in command
    assert main([*command, "-o", str(tmp_path / "wrong.cfg")]) == 0
