import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.benchmarks.adaptive import faults, outcome
from tripcore.benchmarks.faults import saturated
from tripcore.benchmarks.margins import search
from tripcore.benchmarks.rig import Rig
from tripcore.model.design import fitting
from tripcore.model.estimators.adaptive import Adaptive
from tripcore.model.estimators.dft import Dft
from tripcore.model.protection.overcurrent import Overcurrent
from tripcore.model.protection.relay import Element, Relay
from tripcore.studies.replay import replay_recording

UNIT = 8000
ANGLES = np.radians(np.arange(0, 360, 10))
both_rates = pytest.mark.parametrize("n", [24, 80])


def counts(x):
    return np.rint(UNIT * x).astype(int)


def readings(x, n):
    specs = Adaptive(samples_per_cycle=n), Dft(samples_per_cycle=n)
    return [spec.decode(spec.exact(counts(x)))["amplitude"] / UNIT for spec in specs]


def stages(n, *levels, cycles=4, tau=0.05, continuous=True):
    """A current at each of `levels` in turn, a column for each angle."""
    k = np.arange(round(cycles * n))[:, None]
    waves, last = [], None
    for stage, level in enumerate(levels):
        wave = level * np.sin(
            2 * np.pi * (np.append(k, len(k))[:, None] + stage * len(k)) / n + ANGLES
        )
        if continuous and last is not None:
            wave += (last - wave[0]) * np.exp(-np.arange(len(wave))[:, None] / (50 * n * tau))
        waves.append(wave[:-1])
        last = wave[-1]
    return np.concatenate(waves)


@pytest.mark.parametrize(
    "n",
    [
        pytest.param(n, marks=[pytest.mark.slow] * (n not in (20, 25, 32)))
        for n in (*range(20, 37), 40, 47, 48, 60, 71, 72, 96, 97, 127, 128, 160, 200, 256)
    ],
)
def test_it_is_fast_and_safe_at_every_rate(n):
    plain, ringing = (outcome(Rig("model"), n, faults(n, 1000, ringing=x)) for x in (0, 0.3))
    assert plain.speed >= 2.2
    assert ringing.beyond_limit <= 0.5
    assert ringing.worst_excess <= 25


@pytest.mark.slow
def test_the_search_gives_margins_as_good_as_the_stored_ones(tmp_path, monkeypatch):
    cases = faults(24, 1000)
    stored = outcome(Rig("model"), 24, cases)
    (tmp_path / "margins.json").write_text(search([(24,)]))
    monkeypatch.setattr(fitting, "MARGINS_FILE", tmp_path / "margins.json")
    monkeypatch.setattr("tripcore.model.estimators.adaptive.fits", fitting.fits.__wrapped__)
    assert outcome(Rig("model"), 24, cases).speed == pytest.approx(stored.speed, rel=0.03)


@both_rates
def test_is_two_and_a_half_times_as_fast_as_dft_within_five_percent(n):
    result = outcome(Rig("model"), n, faults(n, 1000))
    assert result.speed >= 2.45
    assert result.overshoot <= 5 < result.dft_overshoot


@both_rates
def test_ringing_overshoots_no_more_than_dft_does_in_99_faults_of_100(n):
    assert outcome(Rig("model"), n, faults(n, 500, ringing=0.3)).beyond_limit <= 1


@pytest.mark.parametrize("n", [12, 24, 80])
def test_ringing_never_reads_far_above_both_dft_and_the_last_cycles_samples(n):
    rng, t = np.random.default_rng(n), np.arange(-3 * n, 4 * n)[:, None] / n
    before, after, angle, start = rng.random((4, 300)) ** [[3], [3], [1], [1]]
    ring = np.sin(2 * np.pi * (rng.uniform(1.5, 6, 300) * t + np.round(start * 4) / 4))
    ring *= np.exp(-t / rng.uniform(0.2, 3, 300))
    steady = np.sin(2 * np.pi * (t + angle))
    x = np.where(t < 0, before * steady, after * steady + ring)
    adaptive, dft = readings(x, n)
    largest = np.lib.stride_tricks.sliding_window_view(np.abs(x), n, axis=0).max(axis=2)
    assert (adaptive[n - 1 :] <= 1.13 * np.maximum(dft[n - 1 :], largest)).all()


@both_rates
def test_on_steady_recorded_faults(public_records, n):
    speeds = []
    for path, facts in public_records.values():
        if not (fault := facts.get("fault", {})).get("steady"):
            continue
        replay = replay_recording(
            path,
            channels=[facts["probe"]["channel"]],
            methods=["adaptive", "dft"],
            engine="model",
            parameters={"samples_per_cycle": n},
        )
        since = replay.times - fault["onset"]
        during = (since > 0) & (since < 2 / facts["line_frequency"])
        (result,) = replay.channels.values()
        adaptive, dft = (
            x["amplitude"][during] / fault["fault_amplitude"] for x in result.outputs.values()
        )
        assert adaptive.max() <= max(1.1, dft.max())
        speeds.append(
            since[during][(dft >= 0.8).argmax()] / since[during][(adaptive >= 0.8).argmax()]
        )
    assert len(speeds) == 4
    assert np.median(speeds) >= {24: 1.5, 80: 2}[n]


@both_rates
def test_at_twice_the_pickup_it_trips_in_6_ms_without_overreach(n):
    def trips(x, pickup):
        element = Element(Overcurrent(pickup=pickup * UNIT), watches=tuple(range(8)))
        method = Adaptive(samples_per_cycle=n)
        relay = Relay(method=method, elements=(element,), sum_residual=False)
        return relay.exact(counts(x))["overcurrent"] > 0

    cases = faults(n, 200)
    tripped = trips(cases.currents, 0.5)
    times = np.take_along_axis(cases.times, tripped.argmax(axis=0)[None], 0)
    assert times.min() > 0
    assert np.median(times) <= 0.006
    offset = stages(n, 0, 1, cycles=8, tau=0.1)
    assert not trips(offset, 1.05).any()
    assert trips(offset, 0.98).any(axis=0).all()


@both_rates
def test_it_never_reads_below_dft_at_inception(n):
    adaptive, dft = readings(faults(n, 200).currents, n)
    assert (adaptive >= dft)[: 4 * n + n // 2].all()


@given(st.sampled_from([24, 80]), st.floats(45, 55), st.floats(0, 6.3))
def test_in_a_steady_state_it_is_dft(n, frequency, angle):
    w = 2 * np.pi * frequency * np.arange(12 * n) / (50 * n) + angle
    x = np.sin(w) + 0.05 * np.sin(5 * w) + np.random.default_rng(0).normal(0, 0.002, len(w))
    adaptive, dft = readings(x, n)
    assert (adaptive == dft)[6 * n :].all()
    assert np.abs(adaptive[n:] - 1).max() < 0.2


@both_rates
@pytest.mark.parametrize("size", [0.1, 1, 3])
def test_a_spike_reads_as_a_tenth_of_itself_at_most(n, size):
    x = stages(n, 0.2, cycles=8)
    x[4 * n] += size
    adaptive, dft = readings(x, n)
    # A cycle later the spike starts a fit to the load, which may overshoot as any fit does.
    assert adaptive[n:].max() <= 0.2 + 0.1 * max(size, 0.2)
    assert (adaptive >= 7 / 8 * dft).all()


@both_rates
@pytest.mark.parametrize("continuous", [True, False])
@pytest.mark.parametrize(
    ("levels", "cycles"),
    [((0.2, 0.3), 4), ((0.1, 0.1, 0.1, 0.5, 1), 1.5), ((0.1, 1, 0.1), 4), ((0.1, 1, 0, 1), 5)],
    ids=["load step", "evolving", "clearing", "reclosing"],
)
def test_it_stays_between_the_levels_or_where_dft_is(n, continuous, levels, cycles):
    x = stages(n, *levels, *levels[-1:] * 3, cycles=cycles, continuous=continuous)
    adaptive, dft = (x[n:] for x in readings(x, n))
    assert (adaptive.max(axis=0) <= np.maximum(1.1 * max(levels), dft.max(axis=0))).all()
    assert (adaptive.min(axis=0) >= np.minimum(0.9 * min(levels), dft.min(axis=0))).all()
    assert adaptive[-1] == pytest.approx(levels[-1], rel=0.02)


@both_rates
def test_saturation_never_reads_high_nor_far_below_dft(n):
    adaptive, dft = readings(np.concatenate([np.zeros(3 * n), saturated(n)]), n)
    assert adaptive.max() <= 1.05
    assert (adaptive >= 7 / 8 * dft).all()


@both_rates
@pytest.mark.parametrize("frequency", [45, 55])
def test_five_hertz_off_it_overshoots_by_under_a_fifth(n, frequency):
    assert outcome(Rig("model"), n, faults(n, 200, frequency=frequency)).overshoot < 20


@both_rates
def test_the_integer_model_follows_the_float_one(n):
    spec, x = Adaptive(samples_per_cycle=n), counts(stages(n, 0.1, 1))
    built, ideal = spec.decode(spec.exact(x)), spec.reference(x)
    assert (built["disturbed"] == ideal["disturbed"]).all()
    # The margins multiply the misfit's rounding by up to a thousand, for a sample or two.
    assert np.percentile(np.abs(built["amplitude"] - ideal["amplitude"]), 99) < 0.01 * UNIT
    settled = slice(5 * n, 6 * n)
    truth = np.degrees(ANGLES) - 90
    assert np.abs((built["phase"][settled] - truth + 180) % 360 - 180).max() < 6
