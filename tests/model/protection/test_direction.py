"""Directional and negative-sequence overcurrent, on solved networks and on plain sines."""

import numpy as np
import pytest
from tripcore import SettingsError, read_settings, replay_relay
from tripcore.hdl.protection.polyphase import PolyphaseCore
from tripcore.sim.replay import replay
from tripcore.waveforms.recording import Channel, Recording
from tripcore.waveforms.synthetic import Fault, generate

N, AMPERES, VOLTS = 24, 60e3, 200e3
CURRENTS = 'currents = ["IA", "IB", "IC"]'
SIGNALS = f'{CURRENTS}; voltages = ["VA", "VB", "VC"]'
INPUTS = f"[inputs]\ncurrent_range = {AMPERES}\nvoltage_range = {VOLTS}"
LINE = "[line]\nz1 = [1.4, 7.9]\nz0 = [4.2, 23.6]"
TYPES = ("abc", "ag", "bc", "cag", "bg", "ab")
LEVELS = {"P": ("phase", 900), "N": ("residual", 100), "Q": ("negative-sequence", 60)}


def element(measures, pickup, direction, more=""):
    keys = f'measures = "{measures}"; pickup = {pickup}; direction = "{direction}"; {more}'
    return f'kind = "overcurrent"; {keys}'


EVERY = {
    f"{name}{direction[0]}": element(*level, direction)
    for name, level in LEVELS.items()
    for direction in ("forward", "reverse")
} | {"Qa": element(*LEVELS["Q"], "any")}


@pytest.fixture
def relay(write_settings):
    return read_settings(write_settings(f"{SIGNALS}\n{INPUTS}\n{LINE}", **EVERY))


def fault(k=0, **changes):
    usual = {"line_impedance": 8, "remote_impedance": 6, "remote_lag": 7 * np.sin(k)}
    usual |= {"type": TYPES[k % 6], "inception_angle": 47 * k % 360, "anti_alias": 0.6}
    return Fault(**usual | {"frequency_offset": k % 3 - 1} | changes)


def counts(faults):
    waves = [[x.values for x in generate(each).recording.channels] for each in faults]
    scaled = np.transpose(waves, (1, 2, 0)) * 2**15 / np.repeat([AMPERES, VOLTS], 3)[:, None, None]
    return np.rint(scaled).clip(-(2**15), 2**15 - 1).astype(np.int64)


def tripped(relay, faults):
    """For each fault, the names of the elements that trip."""
    results = relay.specs()[1].compute(*counts(faults))
    names = {x.name: results[slot].any(axis=0) for slot, x in relay.by_slot.items()}
    return [{name for name, trips in names.items() if trips[k]} for k in range(len(faults))]


def right(kind, side):
    unbalance = {f"Q{side}", "Qa"} if kind != "abc" else set()
    return {f"P{side}"} | unbalance | ({f"N{side}"} if "g" in kind else set())


def sines(currents, voltages=63.5e3, residual=None, seconds=0.3, rotation=1):
    """`currents` are rms phasors of the zero, positive and negative sequence."""
    times = np.arange(round(seconds * 50 * N)) / (50 * N)
    turn = np.exp(-2j * np.pi / 3 * rotation * np.outer(range(3), [0, 1, -1]))
    volts = [0, voltages, 0] if np.isscalar(voltages) else voltages
    names = ["IA", "IB", "IC", "VA", "VB", "VC", "IN"]
    phasors = [*turn @ currents, *turn @ volts, *([] if residual is None else [residual])]
    channels = [
        Channel(name, "AV"[name[0] == "V"], (2**0.5 * x * np.exp(100j * np.pi * times)).real)
        for name, x in zip(names, phasors, strict=False)
    ]
    return Recording(name="sines", times=times, channels=tuple(channels), line_frequency=50)


def lag(degrees):
    return np.exp(-1j * np.radians(degrees))


def run(recording, path):
    return replay_relay(recording, path, engine="model")


@pytest.mark.parametrize(("side", "position"), [("f", 0.02), ("f", 0.9), ("r", -0.001)])
def test_each_element_sees_only_its_own_side(relay, side, position):
    faults = [fault(k, position=position, resistance=k // 6 * 3) for k in range(12)]
    assert tripped(relay, faults) == [right(x.type, side) for x in faults]


@pytest.mark.parametrize("vt", ["ideal", "capacitive"])
@pytest.mark.parametrize(("side", "position"), [("f", 0), ("r", -0.001)])
def test_the_memory_directs_a_bolted_fault_through_a_delay(write_settings, vt, side, position):
    elements = {x[0]: element("phase", 900, x, "delay = 0.3") for x in ("forward", "reverse")}
    relay = read_settings(write_settings(f"{SIGNALS}\n{INPUTS}", **elements))
    faults = [fault(k, type="abc", position=position, vt=vt, duration=0.5) for k in range(3)]
    assert tripped(relay, faults) == [{side}] * 3


def test_the_earth_element_sees_resistive_faults_on_both_sides(relay):
    for side, position in (("f", 0.1), ("f", 0.9), ("r", -0.05)):
        faults = [fault(k, type="bg", position=position, resistance=50) for k in range(3)]
        assert [x & {"Nf", "Nr"} for x in tripped(relay, faults)] == [{f"N{side}"}] * 3


def test_the_offset_directs_a_fault_that_leaves_no_negative_voltage(relay, write_settings):
    stiff = [fault(type="ag", resistance=30, source_impedance=0.05, remote_lag=0)]
    assert "Qf" in tripped(relay, stiff)[0]
    bare = read_settings(write_settings(f"{SIGNALS}\n{INPUTS}", Qf=EVERY["Qf"]))
    assert tripped(bare, stiff) == [set()]


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"clearing": 0.02},
        {"clearing": 0.06, "cleared_by": "elsewhere"},
        {"ct_primary": 300, "ct_burden": 3, "ct_remanence": (1, 0, -1), "remote_impedance": 3},
        {"remote_impedance": 300, "remote_zero_ratio": 0.1, "remote_lag": 0},
    ],
    ids=["breaker", "cleared", "saturation", "only a zero sequence"],
)
def test_no_fault_behind_looks_forward(relay, changes):
    faults = [fault(k, position=-0.01, **changes) for k in range(12)]
    assert not set().union(*tripped(relay, faults)) & {"Pf", "Nf", "Qf"}


@pytest.mark.slow
def test_an_offset_and_saturation_make_no_unbalance(relay):
    saturating = {"ct_primary": 300, "ct_burden": 2, "ct_remanence": (1, 0, -1)}
    faults = [fault(k, type="abc", **saturating if k % 2 else {}) for k in range(8)]
    assert tripped(relay, faults) == [{"Pf"}] * 8


def test_a_current_that_reverses_on_a_parallel_line_is_held(write_settings):
    path = write_settings(SIGNALS, N=EVERY["Nf"], P=EVERY["Pf"])
    parallel = {"parallel_coupling": 0.5, "faulted_line": "parallel", "position": 0.03}
    opening = {"clearing": 0.05, "far_clearing": 0.1, "source_impedance": 4, "remote_impedance": 2}
    result = run(generate(fault(type="ag", **parallel, **opening)).recording, path)
    assert not result.trips
    assert {x["element"] for x in result.holds if x["cause"] == "current reversal"} == {"N", "P"}


def test_no_corrupt_sample_or_lost_voltage_trips(relay):
    corrupt = [
        fault(type="none", corrupt_channel=channel, corrupt_value=value)
        for channel in ("ia", "ic", "vb")
        for value in (-2e5, 5e3)
    ]
    lost = [fault(type="none", blown_fuses=fuses) for fuses in ("a", "bc", "abc")]
    assert not any(tripped(relay, corrupt + lost))


@pytest.mark.parametrize("fuses", [[3], [4, 5], [3, 4, 5]])
def test_a_fault_after_a_voltage_was_lost_has_no_direction(relay, fuses):
    samples = counts([fault(k, position=-0.01, onset=0.25, duration=0.4) for k in range(1, 6)])
    samples[fuses, 5 * N :] = 0
    results = relay.specs()[1].compute(*samples)
    assert {x.name for slot, x in relay.by_slot.items() if results[slot].any()} == {"Qa"}


@pytest.mark.parametrize(
    ("degrees", "names"), [(-25, "f"), (130, "f"), (142, ""), (155, "r"), (310, "r")]
)
def test_the_sector_of_a_balanced_current(write_settings, degrees, names):
    path = write_settings(SIGNALS, f=EVERY["Pf"], r=EVERY["Pr"])
    trips = run(sines([0, 1000 * lag(degrees), 0]), path).trips
    assert {(x.element, x.phase) for x in trips} == {(x, y) for x in names for y in "ABC"}


@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
def test_the_negative_sequence_follows_its_curve_with_no_voltages(write_settings, rotation):
    curve = 'curve = "iec-very-inverse"; time_dial = 0.1'
    path = write_settings(
        f'{CURRENTS}; rotation = "{rotation}"', Q=element(LEVELS["Q"][0], 100, "any", curve)
    )
    recording = sines([50, 1000, 400], seconds=0.6, rotation=1 if rotation == "ABC" else -1)
    (trip,) = run(recording, path).trips
    assert trip.phase == "ABC"
    assert trip.time == pytest.approx(0.04 + 0.1 * 13.5 / (4 - 1), abs=0.004)


@pytest.mark.parametrize(
    ("amperes", "degrees", "trips"),
    [(2.1, -90, 1), (1.9, -90, 0), (9, 90, 0), (9, -30, 1), (9, -10, 0), (9, -175, 1)],
)
def test_a_core_balance_transformer_in_an_isolated_network(write_settings, amperes, degrees, trips):
    top = f'{SIGNALS}\nresidual = "IN"\n{INPUTS}\nresidual_range = 50.0'
    path = write_settings(top, N=element("residual", 2, "forward", "angle = -90"))
    recording = sines([0, 300, 0], [-60e3, 63.5e3, 0], amperes * lag(degrees))
    assert [x.phase for x in run(recording, path).trips] == ["N"] * trips


def test_a_doubt_cannot_hold_a_true_unbalance_for_ever(write_settings):
    path = write_settings(Q=element(LEVELS["Q"][0], 30, "any"))
    (trip,) = run(sines([0, 1000, 50], seconds=0.4), path).trips
    assert trip.time == pytest.approx(0.04 + 15 * 0.02, abs=0.002)


def test_a_file_chooses_its_banks_and_a_plain_element_stays_in_the_relay(write_settings):
    plain = element("phase", 900, "any", "angle = 70")
    relay = read_settings(write_settings(f"{SIGNALS}\n{INPUTS}\n{LINE}", a=EVERY["Nf"], b=plain))
    assert {slot: x.kind for slot, x in relay.by_slot.items()} == dict.fromkeys(
        ("earth0", "overcurrent0"), "overcurrent"
    )
    assert relay.elements[0].values["angle"] == pytest.approx(79.95, abs=0.01)
    assert read_settings(write_settings(f"{CURRENTS}; {INPUTS}", b=plain)).specs()[1] is None


@pytest.mark.parametrize(
    ("top", "keys", "message"),
    [
        (CURRENTS, EVERY["Pf"], "needs three currents and three voltages"),
        (SIGNALS, EVERY["Nf"] + "inrush_restraint = true", "has no inrush_restraint"),
        (SIGNALS, EVERY["Nf"] + "offset = 3", "offset.*directional-negative-sequence"),
        (SIGNALS, 'kind = "overcurrent"; pickup = 9; angle = 70', "angle needs a direction"),
        (SIGNALS, 'kind = "overvoltage"; pickup = 9; measures = "negative-sequence"', "measures"),
    ],
)
def test_what_makes_no_sense_is_refused(write_settings, top, keys, message):
    with pytest.raises(SettingsError, match=message):
        read_settings(write_settings(top, x=keys))


@pytest.mark.slow
def test_the_hardware_equals_the_model(relay):
    spec = relay.scheme(signalling=1).polyphase
    saturating = {"ct_primary": 300, "ct_burden": 3, "position": -0.01}
    faults = [fault(k, **saturating if k > 3 else {"position": 0}) for k in range(8)]
    faults += [fault(1, position=-0.01), fault(type="none", blown_fuses="a"), fault(1)]
    data = dict(zip(spec.inputs, counts(faults).transpose(0, 2, 1).reshape(6, -1), strict=True))
    results = replay(PolyphaseCore(spec, clocks_per_sample=22), data)
    assert (results == spec.exact(data)).all()
    assert np.bitwise_or.reduce(results["trip"]) == 0b1111
    assert all(results[slot].any() for slot in relay.by_slot)
