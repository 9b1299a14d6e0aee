"""Events of generated recordings, against the settings that made them."""

import cmath
import json
import math
import tracemalloc
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from tripcore.studies.events import find_groups, sentence, study
from tripcore.waveforms.recording import Channel, Recording, RecordingError
from tripcore.waveforms.synthetic import Fault, generate, scenario

Z1 = cmath.rect(20, math.radians(80))
LINE = SimpleNamespace(z1=Z1, z0=3 * Z1, length=50)
TYPES = ["ag", "bg", "cg", "ab", "bc", "ca", "abg", "bcg", "cag", "abc"]
LAGS = np.radians([0, 120, 240])


def made(**settings):
    return generate(Fault(**settings)).recording


def rewired(recording, order=range(6), signs=(1,) * 6):
    """The same names, with the samples of other channels."""
    old = recording.channels
    new = [replace(c, values=s * old[k].values) for c, k, s in zip(old, order, signs, strict=False)]
    return replace(recording, channels=tuple(new))


def part(recording, keep):
    channels = [replace(c, values=c.values[keep]) for c in recording.channels]
    return replace(recording, times=recording.times[keep], channels=channels)


def joined(*recordings):
    """One after another. Each is whole cycles long, so the sources keep their phase."""
    channels = [
        replace(same[0], values=np.concatenate([c.values for c in same]))
        for same in zip(*(r.channels for r in recordings), strict=True)
    ]
    times = np.arange(len(channels[0].values)) * recordings[0].times[1]
    return replace(recordings[0], times=times, channels=channels)


def from_phasors(times, currents, voltages):
    """Waves of 50 Hz from rms phasors, each with a row for every time and a column a phase."""
    turn = math.sqrt(2) * np.exp(100j * np.pi * times)[:, None]
    channels = [
        Channel(letter + phase, unit, wave)
        for letter, unit, phasors in (("I", "A", currents), ("V", "V", voltages))
        for phase, wave in zip("ABC", (phasors * turn).real.T, strict=True)
    ]
    return Recording(name="made", times=times, channels=channels, line_frequency=50)


def balanced(sizes, degrees=0):
    return np.multiply.outer(sizes * np.exp(1j * np.radians(degrees)), np.exp(-1j * LAGS))


def faults(recording, **options):
    return [event for event in study(recording, **options).events if event["type"]]


@pytest.mark.parametrize("name", TYPES)
@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
def test_type_times_levels_and_place(name, rotation):
    seed = TYPES.index(name)
    settings = Fault(
        type=name,
        position=0.05 + 0.1 * seed,
        resistance=1,
        remote_impedance=15,
        inception_angle=37 * seed,
        frequency_offset=0.6 * seed - 3,
        clearing=0.08,
        noise=0.001,
    )
    truth = generate(settings)
    recording, name = truth.recording, name.upper()
    if rotation == "ACB":
        recording = rewired(recording, (0, 2, 1, 3, 5, 4))
        name = {"BG": "CG", "CG": "BG", "AB": "CA", "CA": "AB", "ABG": "CAG", "CAG": "ABG"}.get(
            name, name
        )
    found = study(recording, line=LINE)
    (event,) = json.loads(json.dumps(found.events, allow_nan=False))
    assert (found.groups[0].rotation, found.warnings) == (rotation, [])
    assert (event["type"], event["direction"], event["spread_to"]) == (name, "forward", None)
    assert event["onset"] == pytest.approx(0.1, abs=0.003)
    assert event["end"] == pytest.approx(truth.cleared, abs=0.005)
    largest = max(abs(truth.during[key]) for key in ("IA", "IB", "IC")) / math.sqrt(2)
    assert event["current"] == pytest.approx(largest, rel=0.03)
    assert event["load_currents"] == pytest.approx([abs(truth.before["IA"]) / 2**0.5] * 3, rel=0.03)
    assert event["load_window"][1] <= 0.1 < event["window"][0] < event["window"][1] < truth.cleared
    error = abs(event["location"] - settings.position)
    assert error < min(0.045, event["location_uncertainty"])
    assert event["km"] == pytest.approx(50 * event["location"], abs=0.01)
    assert [x["type"] for x in faults(rewired(recording, range(3)))] == [name]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("saturation", "ABC"),
        ("long-line", "AG"),
        ("capacitive-vt", "AG"),
        ("arc", "AG"),
        ("inrush-onto-fault", "AG"),
        ("close-onto-fault", "ABC"),
        ("impedance", "AB"),
        ("fault-in-swing", "AG"),
    ],
)
def test_hard_faults(name, expected):
    settings = scenario(name)
    (event,) = faults(generate(settings).recording)
    assert event["type"] == expected
    assert event["onset"] == pytest.approx(settings.onset, abs=0.01)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("inrush", "inrush"),
        ("swing", "swing"),
        ("out-of-step", "swing"),
        ("blown-fuse", "voltage loss"),
    ],
)
def test_disturbances_are_no_faults(name, kind):
    events = study(generate(scenario(name)).recording, line=LINE).events
    assert {(e["type"], e["kind"], e["location"]) for e in events} == {(None, kind, None)}
    assert "not a fault" in sentence(events[0])


@pytest.mark.parametrize("load", [0, 100])
@pytest.mark.parametrize("channels", [3, 6])
def test_a_motors_start(load, channels):
    times = np.arange(3000) / 1000
    motor = (times > 0.2) * np.interp(times, [0.2, 1.2, 1.5], [600, 520, 100])
    amperes = balanced(load + 0 * times, -25) + balanced(
        motor, np.interp(motor, [100, 520], [-30, -75])
    )
    recording = from_phasors(times, amperes, 3600 * balanced(1 + 0 * times) - 0.8j * amperes)
    events = study(rewired(recording, range(channels))).events
    assert [event["kind"] for event in events] == ["motor start"]


@pytest.mark.parametrize(("size", "degrees"), [(300, 90), (300, -20), (-60, -25)])
def test_a_capacitor_or_a_load_is_switched(size, degrees):
    times = np.arange(500) / 1000
    amperes = balanced(100 + 0 * times, -25) + balanced(size * (times > 0.2), degrees)
    recording = from_phasors(times, amperes, 6000 * balanced(1 + 0 * times) - 0.8j * amperes)
    assert [event["kind"] for event in study(recording).events] == ["switching"]


@pytest.mark.parametrize("offset", [-4, 0, 0.3])
def test_steady_load_is_no_event(offset):
    recording = made(
        type="none", duration=2, frequency_offset=offset, noise=0.02, harmonics={3: 0.1, 5: 0.1}
    )
    found = study(recording)
    assert (found.events, found.warnings) == ([], [])


def test_one_corrupt_sample_is_no_fault():
    recording = made(type="none", samples_per_cycle=16)
    recording.channels[1].values[100] = 20e3
    assert [event["kind"] for event in study(recording).events] == ["transient"]


def test_a_reclosure_onto_the_fault_is_a_second_event():
    again = made(type="bg", closes="yes", clearing=0.06)
    first, second = faults(joined(made(type="bg", clearing=0.06), again), line=LINE)
    assert (first["reclosure"], second["reclosure"], second["type"]) == (False, True, "BG")
    assert second["onset"] == pytest.approx(0.4, abs=0.003)
    assert second["location"] == pytest.approx(0.5, abs=0.02)
    assert "reclos" in sentence(second)


def test_a_successful_reclosure_is_no_fault():
    recording = joined(made(type="bg", clearing=0.06), made(type="none", closes="yes"))
    first, *others = study(recording).events
    assert (first["type"], others[-1]["kind"]) == ("BG", "closing")
    assert not any(event["type"] for event in others)


@pytest.mark.parametrize(("after", "wider"), [(0.03, "ABC"), (0.1, "ABG")])
def test_a_fault_that_spreads_says_so(after, wider):
    (event,) = faults(made(type="ag", spreads_after=after, spreads_to=wider), line=LINE)
    assert (event["type"], event["spread_to"]) == ("AG", wider)
    assert event["spread_at"] == pytest.approx(0.1 + after, abs=0.004)
    assert event["location"] == pytest.approx(0.5, abs=0.03)
    assert f"spread to {wider}" in sentence(event)


def test_a_fault_of_half_a_cycle():
    recording = made(type="ag", inception_angle=80, clearing=0.004, cleared_by="elsewhere")
    (event,) = faults(recording, line=LINE)
    assert (event["type"], event["location"]) == ("AG", None)


def test_a_ground_fault_with_an_isolated_neutral():
    times = np.arange(500) / 1000
    volts = balanced(6000 + 0 * times)
    neutral = -0.95 * volts[:, 1:2] * (times > 0.2)[:, None]
    amperes = balanced(100 + 0 * times, -25) - 0.003j * neutral * [0, 1, 0]
    (event,) = faults(from_phasors(times, amperes, volts + neutral))
    assert (event["type"], event["direction"]) == ("BG", "forward")


@pytest.mark.parametrize("name", ["ag", "bc", "abc"])
def test_a_record_that_begins_in_the_fault(name):
    recording = made(type=name, clearing=0.1, cleared_by="elsewhere")
    (event,) = faults(part(recording, recording.times >= 0.12), line=LINE)
    assert (event["type"], event["onset"], event["load_window"]) == (name.upper(), 0.12, None)
    assert event["location"] == pytest.approx(0.5, abs=0.03)


def test_rates_gaps_and_missing_samples():
    recording = made(type="cg", samples_per_cycle=64, onset=0.4, duration=0.8, clearing=0.15)
    times, index = recording.times, np.arange(len(recording.times))
    keep = ((times < 0.1) | (times > 0.207)) & ((abs(times - 0.4) < 0.05) | (index % 4 == 0))
    recording = part(recording, keep & ((times < 0.48) | (times > 0.493)))
    recording.channels[2].values[::37] = np.nan
    (event,) = study(recording, line=LINE).events
    assert event["type"] == "CG"
    assert (event["onset"], event["end"]) == pytest.approx((0.4, 0.555), abs=0.007)
    assert event["location"] == pytest.approx(0.5, abs=0.02)


def test_a_long_record_takes_little_memory():
    quiet = made(type="none", samples_per_cycle=80, duration=1)
    recording = joined(*[quiet] * 150, made(type="ab", samples_per_cycle=80))
    tracemalloc.start()
    (event,) = study(recording).events
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert event["onset"] == pytest.approx(150.1, abs=0.003)
    assert peak < sum(channel.values.nbytes for channel in recording.channels)


def test_a_resistive_fault_under_load_is_corrected():
    """The plain reactance puts this fault at 0.67."""
    settings = {"source_impedance": 50, "remote_impedance": 6, "load": 200}
    (event,) = faults(made(type="bc", resistance=10, position=0.95, **settings), line=LINE)
    assert event["location_method"] == "reactance corrected for load"
    assert abs(event["location"] - 0.95) < min(0.1, event["location_uncertainty"])


def test_a_fault_that_is_smaller_than_the_load_has_a_wide_uncertainty():
    recording = made(type="ag", resistance=40, position=0.7, remote_impedance=6, load=800)
    (event,) = faults(recording, line=LINE)
    assert event["type"] == "AG"
    assert 0.1 < abs(event["location"] - 0.7) < event["location_uncertainty"]


@pytest.mark.parametrize("name", ["ag", "abc"])
@pytest.mark.parametrize("cycles", [0.3, 0.6, 1.1])
def test_little_load_before_the_fault(name, cycles):
    recording = made(type=name, clearing=0.08, inception_angle=50)
    (event,) = faults(part(recording, recording.times >= 0.1 - cycles / 50))
    assert (event["type"], event["onset"]) == (name.upper(), pytest.approx(0.1, abs=0.0125))


def test_kiloamperes_and_kilovolts():
    recording = made(type="ag")
    channels = [replace(c, unit="kV", values=c.values / 1e3) for c in recording.channels[3:]]
    (event,) = faults(replace(recording, channels=[*recording.channels[:3], *channels]), line=LINE)
    assert event["location"] == pytest.approx(0.5, abs=0.01)
    assert " kV" in sentence(event)


@pytest.mark.parametrize(
    ("settings", "change", "reason"),
    [
        ({"position": -0.1, "remote_impedance": 10}, {}, "behind"),
        ({"position": 2}, {}, "not on it"),
        ({}, {"unit": "pu"}, "per unit"),
        ({}, {"side": "secondary"}, "secondary"),
        ({}, {"values": np.full(360, np.nan)}, "missing"),
    ],
)
def test_a_place_that_cannot_be_known_has_a_reason(settings, change, reason):
    recording = made(type="ag", **settings)
    channels = [replace(c, side="primary") for c in recording.channels[:3]]
    channels += [replace(c, **change) for c in recording.channels[3:]]
    recording = replace(recording, channels=channels)
    (event,) = faults(recording, voltages=["VA", "VB", "VC"], line=LINE)
    assert (event["location"], event["km"]) == (None, None)
    assert reason in event["location_reason"]


@pytest.mark.parametrize(
    "names",
    [
        "IL1 IL2 IL3 UL1 UL2 UL3",
        "Iа Iв Iс Uа Uв Uс",
        "F1-IA F2-IB F3-IC F5-VA F6-VB F7-VC",
        "A相电流 B相电流 C相电流 A相电压 B相电压 C相电压",
        "I_R I_Y I_B V_R V_Y V_B",
        "Current_Red Current_White Current_Blue Volts_Red Volts_White Volts_Blue",
    ],
)
@pytest.mark.parametrize("units", [True, False])
def test_groups_are_found_by_name_in_any_order(names, units):
    recording, names = made(type="bg"), names.split()
    channels = [
        replace(c, name=name, unit=c.unit * units)
        for c, name in zip(recording.channels, names, strict=True)
    ]
    (event,) = faults(replace(recording, channels=[channels[k] for k in (5, 1, 3, 0, 4, 2)]))
    assert (event["currents"] + event["voltages"], event["type"]) == (names, "BG")


def test_groups_with_no_names_are_guessed_with_a_warning():
    recording = made(type="bg")
    channels = [Channel(f"#{k}", "", c.values) for k, c in enumerate(recording.channels[::-1])]
    found = study(replace(recording, channels=channels))
    assert [c.name for c in found.groups[0].voltages] == ["#0", "#1", "#2"]
    assert ["`currents`" in found.warnings[0], "`voltages`" in found.warnings[1]] == [True, True]


def test_two_bays_have_their_own_voltages_and_the_larger_current_is_first():
    bays = {"North": made(type="ag", position=0.9), "South": made(type="ag", position=0.2)}
    channels = [replace(c, name=f"{bay} {c.name}") for bay, r in bays.items() for c in r.channels]
    channels.append(Channel("earth", "kA", sum(c.values for c in channels[6:9]) / 1e3))
    recording = replace(bays["North"], channels=channels)
    found = study(recording, line=LINE)
    assert [(e["currents"][0], e["voltages"][0]) for e in found.events] == [
        ("South IA", "South VA"),
        ("North IA", "North VA"),
    ]
    assert [e["location"] for e in found.events] == [pytest.approx(0.2, abs=0.01), None]
    assert "`currents`" in found.warnings[0]
    assert [g.residual and g.residual.name for g in find_groups(recording)] == [None, "earth"]


def test_a_record_with_no_group_has_no_events():
    recording = made()
    for odd in (
        rewired(recording, range(2)),
        part(recording, slice(1)),
        part(recording, slice(20)),
    ):
        assert study(odd).events == []
    assert study(rewired(recording, signs=[0] * 6), currents=["IA", "IB", "IC"]).events == []
    with pytest.raises(RecordingError, match="three channels"):
        study(recording, currents=["IA", "IA", "IB"])


@pytest.mark.parametrize("name", ["ag", "bc", "cag", "abc"])
@pytest.mark.parametrize(
    ("order", "signs", "words"),
    [
        ((1, 2, 0, 3, 4, 5), (1,) * 6, "set `currents` to IC, IA, IB"),
        ((2, 0, 1, 3, 4, 5), (1,) * 6, "set `currents` to IB, IC, IA"),
        ((0, 2, 1, 3, 4, 5), (1,) * 6, "IA, IB, IC rotate as ACB, but VA, VB, VC as ABC"),
        (range(6), (1, -1, 1, 1, 1, 1), "IB seems to be reversed"),
    ],
)
def test_wiring_that_cannot_be_right(name, order, signs, words):
    found = study(rewired(made(type=name), order, signs), line=LINE)
    assert [words in warning for warning in found.warnings] == [True]
    assert all(event["location"] is None for event in found.events)


@pytest.mark.parametrize("degrees", range(0, 360, 30))
def test_load_at_any_angle_is_wired_rightly(degrees):
    ones = np.ones(200)
    recording = from_phasors(np.arange(200) / 1000, balanced(ones, degrees), balanced(ones))
    assert study(recording).warnings == []


def test_a_wrong_rotation_is_told():
    (warning,) = study(made(), rotation="ACB").warnings
    assert 'rotation = "ABC"' in warning
