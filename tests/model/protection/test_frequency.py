import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tripcore import SettingsError, replay_relay
from tripcore.model import Distance, Element, Overfrequency, Underfrequency
from tripcore.waveforms.recording import Channel, Recording
from tripcore.waveforms.synthetic import Fault, generate

VOLTAGES = 'voltages = ["VA", "VB", "VC"]'
N = 24


def core(under=49.8, over=50.2, n=N, **more):
    elements = Underfrequency(pickup=under, **more), Overfrequency(pickup=over, **more)
    room = {"zone_elements": 0, "underfrequency_elements": 1, "overfrequency_elements": 1}
    return Distance(samples_per_cycle=n, elements=tuple(map(Element, elements)), **room)


def run(spec, hertz, *, size=12000, degrees=0, harmonics=(), model="exact"):
    """`hertz` is the frequency at each sample. `size` may have a row for each phase."""
    turns = np.cumsum(hertz, axis=0) / spec.sample_rate + degrees / 360
    data = dict.fromkeys(("ia", "ib", "ic"), 0)
    for k, (name, peak) in enumerate(zip("abc", size * np.ones((3, *turns.shape)), strict=True)):
        angle = 2 * np.pi * (turns - k / 3)
        wave = np.sin(angle) + sum(share * np.sin(h * angle + h) for h, share in harmonics)
        data[f"v{name}"] = np.rint(peak * wave).astype(int)
    return spec.reference(data) if model == "float" else spec.decode(spec.exact(data))


def tripped(results):
    return results["underfrequency0"].any(), results["overfrequency0"].any()


@pytest.mark.parametrize("n", [16, 24, 25, 80])
@pytest.mark.parametrize("harmonics", [[(2, 0.05)], [(5, 0.05)], [(3, 0.05), (5, 0.05), (7, 0.05)]])
def test_the_frequency_is_right_to_10_millihertz(n, harmonics):
    hertz = np.tile(np.linspace(45, 55, 21), (20 * n, 1))
    for model in ("exact", "float"):
        measured = run(core(n=n), hertz, harmonics=harmonics, model=model)["frequency"]
        assert np.abs(measured - hertz)[5 * n :].max() < 0.01
        assert not measured[: 5 * n].any()


@pytest.mark.parametrize("level", [45.1, 49.5, 50.5, 54.9])
@pytest.mark.parametrize("error", [-0.01, 0.01])
def test_it_trips_10_millihertz_beyond_its_level_and_not_within(level, error):
    results = run(core(level, level), np.full(30 * N, level + error), harmonics=[(5, 0.05)])
    assert tripped(results) == (error < 0, error > 0)


@pytest.mark.parametrize("rate", [0.5, 3, 10])
@pytest.mark.parametrize("delay", [0, 0.25])
def test_a_ramp_trips_two_cycles_and_the_delay_after_it_crosses(rate, delay):
    time = np.arange(3000) / 1200
    hertz = np.maximum(50 - rate * np.maximum(time - 0.3, 0), 44)
    first = run(core(49.5, delay=delay), hertz)["underfrequency0"].argmax()
    assert time[first] == pytest.approx(0.3 + 0.5 / rate + 0.04 + max(delay, 0.08), abs=0.012)


def test_a_step_trips_within_eight_cycles_and_drops_out_again():
    trip = run(core(49), np.repeat([50, 47, 50], 20 * N))["underfrequency0"]
    assert 24 * N < trip.argmax() < 28 * N
    assert (trip[40 * N], trip[44 * N :].any()) == (1, False)


@settings(max_examples=40)
@given(
    jumps=st.lists(st.tuples(st.integers(0, 8 * N), st.floats(-180, 180)), min_size=1, max_size=2),
    sag=st.floats(0, 1),
    lost=st.lists(st.booleans(), min_size=3, max_size=3),
    hertz=st.floats(49.9, 50.1),
)
def test_no_jump_sag_or_lost_voltage_trips(jumps, sag, lost, hertz):
    k = np.arange(36 * N) - 12 * N
    size = 12000 * np.where((k >= 0) & (k < 10 * N), np.where(lost, 0, sag)[:, None], 1)
    degrees = sum(angle * (k >= at) for at, angle in jumps)
    results = run(core(minimum_voltage=1000), np.full(len(k), hertz), size=size, degrees=degrees)
    assert tripped(results) == (False, False)


def test_it_is_blocked_below_its_voltage():
    for size in (2900, 3100):
        results = run(core(minimum_voltage=3000), np.full(20 * N, 49.0), size=size)
        assert tripped(results) == (size > 3000, False)


def test_no_fault_trips(write_settings):
    path = write_settings(
        VOLTAGES,
        under='kind = "underfrequency"; pickup = 49.8',
        over='kind = "overfrequency"; pickup = 50.2',
    )
    rng = np.random.default_rng(0)
    for k in range(36):
        fault = Fault(
            type=["ag", "bc", "cag", "abc"][k % 4],
            vt=["ideal", "capacitive", "capacitive-passive"][k % 3],
            position=rng.random() ** 3,
            resistance=rng.choice([0, 20]),
            arc_time=rng.choice([0, 0.06]),
            source_impedance=10 ** rng.uniform(0, 2),
            inception_angle=rng.uniform(0, 360),
            clearing=rng.uniform(0.03, 0.2),
            cleared_by=str(rng.choice(["breaker", "elsewhere"])),
            onset=0.25,
            duration=0.7,
        )
        assert replay_relay(generate(fault).recording, path, engine="model").trips == [], fault


@pytest.mark.parametrize("least", [95, 105])
def test_one_voltage_will_do_and_keeps_its_minimum(write_settings, least):
    time = np.arange(2400) / 4800
    volts = Channel("U", "V", 100 * 2**0.5 * np.sin(2 * np.pi * 58.5 * time))
    recording = Recording(name="one", times=time, channels=(volts,), line_frequency=60)
    keys = f'kind = "underfrequency"; pickup = 59; minimum_voltage = {least}'
    trips = replay_relay(recording, write_settings('voltages = "U"', a=keys), engine="model").trips
    assert [x.phase for x in trips] == ["ABC"] * (least < 100)


def test_a_level_for_another_line_is_refused_or_warned_of(write_settings):
    recording = generate(Fault(type="none", frequency=60)).recording
    path = write_settings(VOLTAGES, a='kind = "underfrequency"; pickup = 47')
    with pytest.raises(SettingsError, match=r"line 5.*from 48 to 72 Hz on a line of 60 Hz"):
        replay_relay(recording, path, engine="model")
    path = write_settings(VOLTAGES, a='kind = "overfrequency"; pickup = 51')
    assert "picks up at the nominal" in replay_relay(recording, path, engine="model").warnings[0]


def test_of_the_public_records_only_a_motor_that_runs_down_trips(public_records, write_settings):
    from tripcore import read

    found = {}
    for name, (path, _) in public_records.items():
        if name.split("-")[0] in ("sel311l", "pq", "ru", "ge", "sepam", "strathmore"):
            recording = read(path)
            names = [x.name for x in recording.channels if x.kind == "voltage"][:3]
            settings = write_settings(
                f"voltages = {names}",
                under=f'kind = "underfrequency"; pickup = {recording.line_frequency - 0.2}',
                over=f'kind = "overfrequency"; pickup = {recording.line_frequency + 0.2}',
            )
            found[name] = replay_relay(recording, settings, engine="model").trips if names else []
    assert len(found) >= 6
    assert [name for name in found if found[name]] == ["sepam-voltage-rundown-50hz-bin"]
