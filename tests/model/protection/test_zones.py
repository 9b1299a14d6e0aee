"""Phase selection, timers, corrupt samples and shapes, on faults whose place is known."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from tripcore import read_settings, replay_relay
from tripcore.model.protection.distance import LOOPS, Distance, Zone
from tripcore.model.protection.plane import outline
from tripcore.waveforms.synthetic import Fault, generate

N, ONSET, RATE = 24, 0.1, 1200
STEPS = np.repeat([120e3, 200e3], 3) / 2**15
OHM = STEPS[0] / STEPS[3]
GROUND = ("ag", "bg", "cg")
TYPES = (*GROUND, "ab", "bc", "ca", "abg", "bcg", "cag", "abc")
BEHIND = -0.001
CHANNELS = "currents = [1, 2, 3]; voltages = [4, 5, 6]"
QUADRILATERAL = {"shape": "quadrilateral", "resistance": 60 * OHM, "swing_blocking": True}


def waves(base=None, **choices):
    """Every combination, on a line of 20 ohms that is fed from both ends."""
    base = {"onset": ONSET, "duration": 0.22, "remote_impedance": 10, "remote_lag": 15} | (
        base or {}
    )
    cases = (dict(zip(choices, x, strict=True)) for x in itertools.product(*choices.values()))
    faults = (Fault(**base | case, inception_angle=47 * k % 360) for k, case in enumerate(cases))
    values = [[x.values for x in generate(fault).recording.channels] for fault in faults]
    return np.transpose(values, (2, 0, 1))


def trips(values, acb=False, **keys):
    zone = Zone(**{"reach": 16 * OHM, "k0": 2 / 3, "minimum_current": 50} | keys)
    room = dict.fromkeys(("zone_options", "quadrilaterals", "load_blinders", "either_rotation"), 1)
    core = Distance(zone_elements=1, minimum_voltage=1400, zones=(zone,), acb=acb, **room)
    counts = np.rint(values / STEPS).clip(-(2**15), 2**15 - 1).astype(int)
    return core.compute(*np.moveaxis(counts, 2, 0))["zone0"]


def times(bits):
    return np.where(bits.any(axis=0), (bits > 0).argmax(axis=0) / RATE - ONSET, np.inf)


def loops(bits):
    return [
        {x for k, x in enumerate(LOOPS) if seen >> k & 1} for seen in np.bitwise_or.reduce(bits)
    ]


@pytest.mark.parametrize("other", [BEHIND, 1])
def test_a_cross_country_fault_trips_the_phase_in_the_zone(other):
    base = {"type": "bg", "second_position": other}
    bits = trips(
        waves(base, second_type=["ag", "cg"], position=[0.2, 0.6], source_impedance=[4, 60])
    )
    assert times(bits).max() < 0.04
    assert all("BG" in x and not x & {"AG", "CG"} for x in loops(bits))


@pytest.mark.parametrize("acb", [False, True])
def test_two_phases_to_ground_on_the_remote_bus_trip_nothing(acb):
    base = {"position": 1, "source_impedance": 100, "source_zero_ratio": 0.5}
    values = waves(base, type=TYPES[6:9], resistance=[1, 2, 5], remote_lag=[10, 25])
    assert not trips(values[..., [0, 2, 1, 3, 5, 4]] if acb else values, acb).any()


@pytest.mark.parametrize("keys", [{}, QUADRILATERAL])
def test_a_timer_runs_on_while_the_fault_spreads(keys):
    base = {"type": "ag", "duration": 0.5, "resistance": 15 if keys else 0, "position": 0.4}
    values = waves(base, spreads_to=["abg", "cag", "abc"], spreads_after=[0.1, 0.2])
    late = times(trips(values, delay=0.3, **keys)) - 0.3
    assert late.min() > 0 and late.max() < (0.05 if keys else 0.025)


def test_two_faults_in_a_row_do_not_add_up():
    first = {"type": "ag", "clearing": 0.2, "cleared_by": "elsewhere", "duration": 0.7}
    values = waves(first | {"second_type": "bg", "second_position": 0.6}, second_after=[0.15, 0.19])
    assert (times(trips(values, delay=0.3)) > [0.45, 0.49]).all()


def corrupted(values):
    """Each case many times, with one wrong sample near the onset."""
    values, rng = np.repeat(values, 40, axis=1), np.random.default_rng(0)
    count = values.shape[1]
    rows, channels = rng.integers(4 * N, 7 * N, count), rng.integers(6, size=count)
    sizes = rng.choice([-1, 1], count) * 2 ** rng.uniform(9, 16, count)
    values[rows, np.arange(count), channels] += sizes * STEPS[channels]
    return values


def test_a_corrupt_sample_trips_nothing():
    values = waves(
        type=["none", "ag", "bc", "abc"], position=[BEHIND, 0.85], source_impedance=[6, 60]
    )
    assert not trips(corrupted(values)).any()


def test_a_corrupt_sample_holds_no_trip_back():
    values = corrupted(waves(type=["ag", "bc", "abc"], source_impedance=[6, 60]))
    assert times(trips(values, swing_blocking=True, lost_voltage_blocking=True)).max() < 0.04


@pytest.mark.parametrize("kind", ["bg", "ca", "abc"])
def test_resistance_is_in_ohms_at_the_fault(kind):
    radial = {"remote_impedance": None, "remote_lag": None, "load": 1, "position": 0.1}
    values = waves(radial | {"type": kind}, resistance=[27, 33])
    bits = trips(values, shape="quadrilateral", resistance=30 * OHM)
    assert bits.any(axis=0).tolist() == [True, False]


def test_a_quadrilateral_covers_resistive_faults_with_load_either_way():
    values = waves({"resistance": 20}, type=GROUND, position=[0.1, 0.4], remote_lag=[-15, 15])
    assert loops(trips(values, **QUADRILATERAL)) == [{x.upper()} for x in GROUND for _ in range(4)]
    assert not trips(values).any()
    assert times(trips(values[..., [0, 2, 1, 3, 5, 4]], acb=True, **QUADRILATERAL)).max() < 0.05


def test_a_quadrilateral_leaves_faults_on_either_bus():
    values = waves(type=TYPES, position=[BEHIND, 1], resistance=[2, 15], remote_lag=[-20, 20])
    assert not trips(values, **QUADRILATERAL).any()


@pytest.mark.parametrize("keys", [{}, QUADRILATERAL])
def test_a_reverse_zone_looks_behind(keys):
    base = {"source_impedance": 30, "resistance": 4 if keys else 0}
    values = waves(base, type=["ag", "bc", "abc"], position=[-0.1, 0.01, 0.5])
    assert (
        trips(values, direction="reverse", **keys).any(axis=0).tolist() == [True, False, False] * 3
    )


def test_a_blinder_hides_only_its_wedges():
    ohms = np.array([30, -24, 15, 30, 40]) * np.exp(1j * np.radians([25, -25, 25, 35, 80]))
    turning = np.exp(2j * np.pi * (np.arange(5 * N)[:, None, None] / N - np.arange(3) / 3)) * 9e4
    values = np.concatenate([turning / ohms[:, None], turning + 0 * ohms[:, None]], axis=2).real
    wide = {"reach": 100 * OHM, "shape": "quadrilateral", "resistance": 150 * OHM}
    assert trips(values, **wide).any(axis=0).all()
    blinded = trips(values, load_resistance=20 * OHM, **wide)
    assert blinded.any(axis=0).tolist() == [False, False, True, True, True]


def test_a_step_of_load_does_not_trip_on_its_way_into_the_blinder():
    step = {"type": "abc", "position": 1, "line_impedance": 10, "source_impedance": 20, "load": 1}
    values = waves(step | {"remote_impedance": None, "remote_lag": None}, resistance=range(54, 62))
    assert trips(values, reach=80 * OHM).any(axis=0).all()
    assert not trips(values, reach=80 * OHM, load_resistance=25 * OHM).any()


@pytest.mark.parametrize("shape", ["mho", "quadrilateral"])
@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_the_outline_is_where_a_balanced_impedance_trips(shape, direction):
    keys = {"shape": shape, "direction": direction, "angle": 80, "k0": 2 / 3, "k0_angle": 0}
    keys |= {"reach": 40, "resistance": 100 * (shape != "mho") or None}
    keys |= {"load_resistance": 12, "load_angle": 35}
    path = outline(keys)
    path = path[len(path) // 2 * (shape != "mho") :]
    ohms = np.random.default_rng(0).uniform(-55, 55, (400, 2)) @ [1, 1j]
    steps = np.linspace(path[:-1], path[1:], 8).ravel()
    ohms = ohms[np.abs(ohms[:, None] - steps).min(axis=1) > 1.5]
    winding = np.angle((path[1:] - ohms[:, None]) / (path[:-1] - ohms[:, None])).sum(axis=1)
    turning = np.exp(2j * np.pi * (np.arange(5 * N)[:, None, None] / N - np.arange(3) / 3)) * 9e4
    values = np.concatenate([turning / ohms[:, None], turning + 0 * ohms[:, None]], axis=2).real
    keys |= {x: keys[x] and keys[x] * OHM for x in ("reach", "resistance", "load_resistance")}
    tripped = trips(values, **keys).any(axis=0)
    assert tripped.any() and (tripped == (np.abs(winding) > 3)).all()


def test_each_row_says_how_near_its_own_shape_came(write_settings):
    zone, radial = 'kind = "distance"; reach = 16; ', Fault(type="ag", position=0.1, load=1)
    settings = write_settings(
        CHANNELS,
        wide=zone + 'shape = "quadrilateral"; resistance = 40',
        narrow=zone + 'shape = "quadrilateral"; resistance = 10',
        behind=zone + 'direction = "reverse"',
    )
    recording = generate(replace(radial, resistance=20)).recording
    replay = replay_relay(recording, settings, engine="model")
    rows = {x["element"]: x for x in replay.verdicts}
    assert {x.element for x in replay.trips} == {"wide"}
    assert [rows[x]["multiple"] for x in ("wide", "narrow")] == pytest.approx([0.5, 2], rel=0.1)
    assert rows["behind"]["multiple"] is None and rows["behind"]["resistance"] is not None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('shape = "quadrilateral"', "needs a resistance"),
        ("resistance = 9", "resistance needs shape"),
        ('direction = "reverse"; high_speed = true', "looks forward"),
        ('direction = "reverse"; close_onto_fault = true', "looks forward"),
        ("load_angle = 20", "needs a load_resistance"),
        ("load_resistance = 9; load_angle = 50; angle = 55", "would hide faults"),
    ],
)
def test_keys_that_disagree_are_refused(write_settings, keys, message):
    with pytest.raises(ValueError, match=message):
        read_settings(write_settings(CHANNELS, a=f'kind = "distance"; reach = 9; {keys}'))


@pytest.mark.slow
def test_the_rtl_of_every_shape_equals_the_model(write_settings):
    zone = 'kind = "distance"; reach = 16; shape = "quadrilateral"; resistance = 60; '
    settings = write_settings(
        CHANNELS + "; [inputs]; current_range = 120000; voltage_range = 200000",
        ahead=zone + "delay = 0.03; load_resistance = 12",
        behind=zone + 'direction = "reverse"',
    )
    line, seen = Fault(remote_impedance=10, remote_lag=15, source_impedance=20), set()
    for changes in (
        {"type": "bg", "resistance": 15, "spreads_to": "abg", "spreads_after": 0.06},
        {"type": "ca", "resistance": 4, "position": -0.2},
        {"type": "abc", "resistance": 10, "corrupt_channel": "vb", "corrupt_value": 1.9e5},
        {"type": "bg", "second_type": "cg"},
    ):
        recording = generate(replace(line, **changes)).recording
        rtl, model = (replay_relay(recording, settings, engine=x).trips for x in ("rtl", "model"))
        assert rtl == model
        seen |= {x.element for x in rtl}
    assert seen == {"ahead", "behind"}


def test_two_phases_to_ground_on_the_remote_bus_do_not_trip_behind_a_very_weak_source():
    weak = {"position": 1, "source_impedance": 309, "source_angle": 86, "source_zero_ratio": 2.9}
    far = {"remote_impedance": 6, "remote_zero_ratio": 3, "remote_lag": 30, "duration": 0.26}
    values = waves(weak | far, type=("abg", "bcg", "cag"), resistance=(0.5, 0.65, 0.8))
    assert not trips(values, minimum_current=25).any()


def test_saturation_does_not_make_a_ground_loop_overreach_in_a_bolted_fault_of_two_phases():
    ends = {"source_impedance": 16.83, "source_angle": 87.4, "load": 273, "position": 0.84}
    burden = {"ct_primary": 267, "ct_rated_burden": 100, "ct_burden": 46.2}
    fault = Fault(type="abg", onset=ONSET, duration=0.26, inception_angle=127.3, **ends, **burden)
    values = np.transpose([[x.values for x in generate(fault).recording.channels]], (2, 0, 1))
    assert not trips(values, **QUADRILATERAL).any()


def test_swing_blocking_does_not_delay_a_fault_that_spreads_to_all_phases():
    ends = {"source_impedance": 40, "remote_impedance": 23, "position": 0.5, "duration": 0.48}
    values = waves(ends | {"spreads_to": "abc"}, type=GROUND, spreads_after=(0.028, 0.032, 0.036))
    bits = trips(values, delay=0.3, swing_blocking=True)
    assert ((times(bits) > 0.3) & (times(bits) < 0.335)).all()


def test_a_ground_fault_with_little_residual_voltage_is_not_taken_for_one_of_two_phases():
    near = {"source_impedance": 1.78, "source_angle": 87.6, "source_zero_ratio": 0.54}
    far = {"remote_impedance": 13.8, "remote_zero_ratio": 0.74, "remote_lag": 21.2}
    values = waves(near | far | {"position": 1, "line_length": 302, "resistance": 1.4}, type=GROUND)
    assert not trips(values, **QUADRILATERAL).any()


def test_a_cross_country_fault_through_a_resistance_trips_the_phase_in_the_zone():
    base = {"type": "bg", "position": 0.4, "resistance": 4, "second_resistance": 4}
    bits = trips(waves(base, second_type=["ag", "cg"], remote_lag=[-15, 15]))
    assert all("BG" in x for x in loops(bits))


def test_two_phases_to_ground_on_the_other_side_do_not_trip_with_a_weak_infeed():
    base = {"line_impedance": 4, "resistance": 2, "source_zero_ratio": 1.5}
    ahead = base | {"position": 0.4, "source_impedance": 100, "remote_impedance": 3}
    behind = base | {"position": BEHIND, "source_impedance": 3, "remote_impedance": 100}
    choices = {"type": TYPES[6:9], "remote_lag": [-30, 30], "resistance": [1, 2, 5]}
    assert not trips(waves(ahead, **choices), reach=2 * OHM, direction="reverse").any()
    assert not trips(waves(behind, **choices), reach=3.2 * OHM).any()


def test_a_quadrilateral_leaves_a_balanced_fault_behind_under_heavy_import():
    ends = {"type": "abc", "position": BEHIND, "source_impedance": 16, "remote_impedance": 3}
    values = waves(ends | {"duration": 0.3}, resistance=[2, 4, 8], remote_lag=[-20, -28])
    assert not trips(values, shape="quadrilateral", resistance=60 * OHM).any()


def test_a_quadrilateral_leaves_the_remote_bus_under_heavy_export():
    ends = {"type": "abc", "position": 1, "remote_impedance": 3, "remote_lag": 28, "duration": 0.3}
    values = waves(ends, source_impedance=[40, 100], resistance=[1, 1.5, 2, 3])
    assert not trips(values, shape="quadrilateral", resistance=60 * OHM).any()


def test_a_quadrilateral_leaves_two_unequal_faults_to_ground_on_the_remote_bus():
    ends = {"type": "bg", "position": 1, "remote_impedance": 3, "duration": 0.3}
    ends |= {"second_position": 1.01, "second_resistance": 8, "source_impedance": 16}
    values = waves(ends, second_type=["ag", "cg"], resistance=[1, 2, 4], remote_lag=[-15, 15])
    assert not trips(values, shape="quadrilateral", resistance=60 * OHM).any()


def test_a_cross_country_fault_trips_although_strong_sources_keep_its_voltages_alike():
    ends = {"source_impedance": 2.8, "source_angle": 87.5, "source_zero_ratio": 1.17}
    ends |= {"remote_impedance": 2, "remote_zero_ratio": 0.5, "position": 0.59}
    assert "AG" in loops(trips(waves(ends, type=["ag"], second_type=["bg"])))[0]
