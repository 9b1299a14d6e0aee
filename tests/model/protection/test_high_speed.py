"""The high-speed path: its fit, its speed and its security."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from tripcore import read_settings, replay_relay
from tripcore.benchmarks.relay import margins
from tripcore.benchmarks.relay.draw import Draw
from tripcore.benchmarks.relay.events import Event
from tripcore.benchmarks.relay.run import DEFAULT_SETTINGS, TypeTest
from tripcore.model.protection import high_speed
from tripcore.model.protection.polyphase import Polyphase
from tripcore.waveforms.synthetic import Fault, generate

LINE = Path(__file__).parents[3] / "examples/line.toml"


def milliseconds(faults, n):
    test = TypeTest(read_settings(DEFAULT_SETTINGS, parameters={"samples_per_cycle": n}))
    return 1e3 * test.trip_times([Event(x, 0.1) for x in faults])


def fitted(n, after):
    """The fit of `after`, which follows three healthy cycles."""
    x = np.concatenate([np.zeros(3 * n, np.int64), after])
    ones = np.ones_like(x)
    at_reach = np.array([8000 * ones, 0 * ones, x, 8000 * (np.arange(len(x)) >= 3 * n)])
    found = high_speed.fit(n, 16, at_reach, at_reach[:2], 8000 * ones)
    assert found.age[3 * n] == 1
    return found.sine[:, 3 * n :]


@pytest.mark.parametrize("n", [12, 24, 80, 256])
def test_the_fit_is_that_of_least_squares(n):
    turn = 2 * np.pi * np.arange(n) / n
    x = np.rint(5000 * np.cos(turn + 1) + np.random.default_rng(n).normal(0, 500, n))
    sine, first = fitted(n, x.astype(np.int64)), high_speed.entry(n) - 1
    for last in (2 * n // 3, n - 1):
        back = turn[first : last + 1] - turn[last]
        basis = np.transpose([np.cos(back), -np.sin(back)])
        assert sine[:, last] == pytest.approx(
            np.linalg.lstsq(basis, x[first : last + 1])[0], abs=50
        )


@pytest.mark.parametrize("n", [12, 24, 80])
def test_no_input_outgrows_the_fit_s_registers(n):
    span, limit = high_speed.life(n), 1 << 16 + high_speed.RANGE_SHIFT
    taps = np.array([fitted(n, row) for row in 100_000 * np.eye(span, dtype=np.int64)])
    part, age = np.unravel_index(np.abs(taps).sum(axis=0).argmax(), taps.shape[1:])
    worst = fitted(n, 100 * limit * np.sign(taps[:, part, age]))
    assert np.abs(worst).max() == pytest.approx(high_speed.growth(n) * limit, rel=0.02)


def test_the_time_grows_smoothly_as_the_source_gets_weaker():
    draw = Draw(Fault(samples_per_cycle=80), np.random.default_rng(0))
    faults = [draw.fault(0.5, sir, duration=0.21) for sir in (0.3, 1, 3, 10) for _ in range(9)]
    medians = np.median(milliseconds(faults, 80).reshape(4, -1), axis=1)
    assert (medians <= [5, 6, 10, 13]).all()
    weak = [draw.fault(0.8, 10, duration=0.21) for _ in range(9)]
    assert np.median(milliseconds(weak, 80)) < 25  # the phasors take 35


@pytest.mark.parametrize("n", [24, 80])
def test_no_corrupt_sample_trips_it_as_a_fault_beyond_the_reach_rings(n):
    draw = Draw(Fault(samples_per_cycle=n), np.random.default_rng(1))
    fault = draw.ringing(1.05, 1, type="ag", inception_angle=80, duration=0.2)
    wave = np.array([x.values for x in generate(fault).recording.channels])
    counts = np.rint(wave * 2**15 / np.repeat([[120e3], [200e3]], 3, axis=0)).astype(np.int64)
    sizes = np.outer([1, -1], [300, 1000, 3000, 10000, 30000]).ravel()
    cases = [(c, k, x) for c in (0, 3) for k in range(8) for x in sizes]
    samples = np.repeat(counts[..., None], len(cases), axis=2)
    for case, (channel, lag, size) in enumerate(cases):
        samples[channel, 8 * n + lag, case] += size
    _, spec = read_settings(LINE, parameters={"samples_per_cycle": n}).specs()
    assert not spec.compute(*samples.clip(-(2**15), 2**15 - 1))["zone0"].any()


def test_a_corrupt_sample_that_ringing_hides_does_not_spoil_the_next():
    ringing = np.rint(5000 * np.sin(1.8 * np.arange(60))).astype(np.int64)
    samples = np.repeat(ringing[:, None], 20 * 40, axis=1)
    at, size = np.repeat(np.arange(30, 50), 40), np.tile(np.arange(-27000, 27000, 1350), 20)
    samples[at, np.arange(len(at))] += size
    kept = Polyphase(samples_per_cycle=80).line.plausible(samples)
    assert (kept[at + 1, np.arange(len(at))] == ringing[at + 1]).all()


@pytest.mark.slow
def test_the_stored_margins_hold_back_the_search_s_faults_at_other_rates():
    stored = json.loads(high_speed.MARGINS_FILE.read_text("utf-8"))
    assert list(stored) == [str(rates[0]) for rates in margins.BANDS]
    faults = np.array(list(margins.outside_faults(1)))
    for n in (12, 30, 50, 100, 256):
        samples = margins.sampled(n, faults, np.random.default_rng(n), corrupt=True)
        for found, vp, level, selected in margins.fits(n, samples):
            assert not (selected & high_speed.reversed_at_reach(n, found, vp, level)).any()
    # Fewer faults than the stored search had need no more than it gave.
    for age, found in json.loads(margins.margins_for(faults, [(20, 24)]))["20"].items():
        if int(age) >= high_speed.ENTRY * high_speed.AGE_PARTS:
            assert 0 < np.dot(found, (0.04, 0.02, 1)) <= np.dot(stored["20"][age], (0.04, 0.02, 1))


@pytest.mark.slow
def test_the_rtl_equals_the_model(write_settings):
    settings = write_settings(
        'currents = ["IA", "IB", "IC"]; voltages = ["VA", "VB", "VC"]; '
        "[inputs]; current_range = 120000; voltage_range = 200000",
        zone='kind = "distance"; reach = 16; minimum_current = 150; high_speed = true',
    )
    draw, early = Draw(Fault(), np.random.default_rng(2)), set()
    for share in (0, -0.1, 1.02, *np.linspace(0.1, 0.95, 9)):
        fault = replace(draw.meshed(0.8 * share + 0.001), onset=0.08, duration=0.14)
        recording = generate(fault).recording
        rtl, model = (replay_relay(recording, settings, engine=x).trips for x in ("rtl", "model"))
        assert rtl == model
        early |= {round(1200 * x.time) for x in rtl if x.time < 0.1}
    assert len(early) > 2
