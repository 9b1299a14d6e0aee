"""Faults at two places, parallel lines and banks, against symmetrical components."""

import cmath
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from tripcore.waveforms.synthetic import Fault, SettingError, generate, scenario

W, EMF = 100 * math.pi, 110e3 * math.sqrt(2 / 3)
A = cmath.rect(1, math.tau / 3)
TO_PHASES = np.array([[1, 1, 1], [1, A * A, A], [1, A, A * A]])
NAMES = ("IA", "IB", "IC", "VA", "VB", "VC")


def polar(size, degrees):
    return cmath.rect(size, math.radians(degrees))


def sequence_network(f, zero):
    """The admittances between 4 nodes: the bus, the own line, the other line and the remote bus.
    Also the row that gives the relay's current, and the sources' admittances."""
    inside = [x for x in (f.position, f.second_position) if 0 < x < 1]
    m = inside[0] if inside else 0.5
    line = polar(f.line_impedance, f.line_angle)
    near, far = (polar(z, f.source_angle) for z in (f.source_impedance, f.remote_impedance))
    if zero:
        line = polar(f.line_impedance * f.line_zero_ratio, f.line_zero_angle)
        near, far = near * f.source_zero_ratio, far * f.remote_zero_ratio
    mutual = line * zero * (f.parallel_coupling or 0)
    other = line * (1e9 if f.parallel_coupling is None else 1)
    branches = np.linalg.inv(np.kron(np.diag([m, 1 - m]), [[line, mutual], [mutual, other]]))
    ends = np.array([[1, -1, 0, 0], [1, 0, -1, 0], [0, 1, 0, -1], [0, 0, 1, -1]])
    sources = np.array([1 / near, 0, 0, 1 / far])
    return ends.T @ branches @ ends + np.diag(sources), (branches @ ends)[0], sources


def by_symmetrical_components(f):
    zero, positive = sequence_network(f, True), sequence_network(f, False)
    networks = (zero, positive, positive)
    admittance = sum(np.kron(x[0], np.diag(np.eye(3)[k])) for k, x in enumerate(networks))
    for kind, place, ohms, parallel in (
        (f.type, f.position, f.resistance, f.faulted_line == "parallel"),
        (f.second_type, f.second_position, f.second_resistance, False),
    ):
        shorted = np.ix_(*[[x in kind for x in "abc"]] * 2)
        count, shunt = len(kind) - 1, np.zeros((3, 3))
        if kind != "none":
            shunt[shorted] = np.linalg.inv(ohms * np.ones((count, count)) + 1e-6 * np.eye(count))
        at = np.eye(4)[0 if place <= 0 else 3 if place == 1 else 1 + parallel]
        admittance += np.kron(np.diag(at), np.linalg.inv(TO_PHASES) @ shunt @ TO_PHASES)
    driven = positive[2] * EMF * np.array([1, 0, 0, polar(1, -f.remote_lag)])
    voltages = np.linalg.solve(admittance, np.kron(driven, [0, 1, 0])).reshape(4, 3)
    currents = [x[1] @ voltages[:, k] for k, x in enumerate(networks)]
    return np.hstack([TO_PHASES @ currents, TO_PHASES @ voltages[0]])


@pytest.mark.parametrize("length", [None, 10])
@pytest.mark.parametrize("lag", [-20, 25])
@pytest.mark.parametrize(
    "changes",
    [
        {"type": "bg", "position": 0.3, "resistance": 30},
        {"type": "bcg", "position": 1, "resistance": 2, "source_impedance": 106},
        {"type": "bg", "position": 0.4, "second_type": "ag", "second_position": -1e-5},
        {"type": "cg", "position": 1, "second_type": "ag", "second_position": 0.6}
        | {"second_resistance": 3, "second_after": 0.03},
        {"type": "ag", "position": 0.7, "parallel_coupling": 0.6},
        {"type": "abg", "position": 0.8, "parallel_coupling": 0.5, "faulted_line": "parallel"},
        {"type": "ag", "position": -1e-5, "parallel_coupling": 0.5, "resistance": 5},
    ],
)
def test_the_samples_settle_to_the_solution_by_symmetrical_components(changes, lag, length):
    system = {"remote_impedance": 9, "remote_zero_ratio": 2, "source_zero_ratio": 0.7}
    system |= {"line_zero_angle": 72, "remote_lag": lag, "line_length": length, "duration": 0.6}
    fault = Fault(**system | changes)
    made, expected = generate(fault), by_symmetrical_components(fault)
    sampled = np.array([2j / 24 * np.fft.fft(made.true[name][-24:])[1] for name in NAMES])
    # A line with a length has 0.02 ohms in its fault, and a little capacitance.
    error = (5e-3 if length else 1e-4) * np.repeat([abs(expected[:3]).max(), EMF], 3)
    assert (abs(sampled - expected) < error).all()
    assert (abs([made.during[name] for name in NAMES] - expected) < error).all()


def test_the_second_fault_begins_at_its_time_with_no_jump():
    both, first = (
        generate(scenario("cross-country", samples_per_cycle=1000, second_after=0.02, **x))
        for x in ({}, {"second_type": "none"})
    )
    difference = both.true["IA"] - first.true["IA"]
    assert abs(difference[:6001]).max() < 1
    assert abs(difference[6001:7000]).max() > 1000
    assert abs(np.diff(difference)).max() < 30


def test_the_current_reverses_when_the_parallel_line_opens_at_its_far_end():
    made = generate(scenario("parallel-line", offset=0))
    first, then, last = (
        2j / 24 * np.fft.fft(made.true["IA"][k : k + 24])[1] for k in (144, 240, 336)
    )
    assert first == pytest.approx(made.during["IA"])
    assert (then / first).real < -0.3
    assert 0.22 < made.cleared < 0.23
    assert abs(last) > 1.2 * abs(made.before["IA"])  # it now carries the whole load


def test_a_bank_is_a_series_resonant_circuit():
    made = generate(scenario("capacitor-bank", load=0.001))
    source, farads = polar(6, 84), 1 / (W * made.settings.bank_reactance)

    def circuit(t, x):
        ohms = source.real + 4e-6 / farads
        return [(EMF * math.cos(W * t) - ohms * x[0] - x[1]) * W / source.imag, x[0] / farads]

    times = np.arange(200) / 4000
    current = solve_ivp(circuit, (0, 0.05), [0, 0], t_eval=times, rtol=1e-7).y[0]
    assert made.true["IA"][400:600] == pytest.approx(current, abs=1)
    assert abs(current).max() > 4 * abs(made.during["IA"])


def test_a_corrupt_sample_changes_nothing_else_and_the_converter_clips_it():
    changes = {"anti_alias": 0.6, "noise": 0.001, "adc_bits": 16, "current_range": 1e4}
    made, sound = (
        generate(scenario("corrupt-sample", corrupt_after=0.01, corrupt_channel=x, **changes))
        for x in ("ib", "none")
    )
    got, expected = (np.array([c.values for c in x.recording.channels]) for x in (made, sound))
    assert np.argwhere(got != expected).tolist() == [[1, 440]]
    assert got[1, 440] == pytest.approx(-1e4, abs=1)
    assert (made.true["IB"] == sound.true["IB"]).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"remote_lag": 5}, "needs a second source"),
        ({"faulted_line": "parallel"}, "no parallel line"),
        ({"faulted_line": "parallel", "parallel_coupling": 0, "position": 1}, "between 0 and 1"),
        ({"second_type": "ag", "second_position": 0.5}, "at one place"),
        ({"second_type": "ag", "second_after": 0.1, "clearing": 0.05}, "before anything"),
        ({"corrupt_channel": "va", "corrupt_after": -0.2}, "outside the recording"),
    ],
)
def test_settings_at_odds_are_refused(changes, message):
    with pytest.raises(SettingError, match=message):
        Fault(**changes)
