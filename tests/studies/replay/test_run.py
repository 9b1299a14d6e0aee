import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tripcore.hdl.catalogue import METHODS
from tripcore.model.parameters import ParameterError
from tripcore.studies.replay import replay_recording, summarise, write_report
from tripcore.waveforms.recording import Channel, Recording, RecordingError
from tripcore.waveforms.synthetic import Fault, Signal, generate

TIMES = np.arange(1200) / 4000
SINE = np.sin(100 * np.pi * TIMES)


def record(*channels, times=TIMES, frequency=50):
    made = tuple(Channel(*channel) for channel in channels)
    return Recording(name="test", times=times, channels=made, line_frequency=frequency)


def figures(recording, **options):
    summary = summarise(replay_recording(recording, engine="model", **options))
    return {
        c["name"]: c["methods"]["dft"] | c["methods"]["rate-of-rise"] for c in summary["channels"]
    }


def test_the_rtl_keeps_more_channels_than_a_core_holds_apart():
    recording = record(*((f"I{k}", "A", k * SINE) for k in range(1, 12)))
    rtl, model = (replay_recording(recording, engine=engine) for engine in ("rtl", "model"))
    np.testing.assert_equal(dict(rtl.columns()), dict(model.columns()))
    last = [result.outputs["dft"]["amplitude"][-1] for result in rtl.channels.values()]
    np.testing.assert_allclose(last, np.arange(1, 12), rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_the_model_and_the_reference_agree_in_record_units(method):
    recording = generate(Fault()).recording
    model, ideal = (
        dict(replay_recording(recording, methods=method, engine=engine).columns())
        for engine in ("model", "float")
    )
    for name, values in ideal.items():
        np.testing.assert_array_equal(np.isnan(model[name]), np.isnan(values))
        assert np.nanmedian(abs(model[name] - values)) <= 1e-3 * np.nanmax(abs(values)), name


@settings(max_examples=30)
@given(st.floats(0.05, 0.12), st.sampled_from([800, 1000, 1200, 5760]), st.sampled_from([50, 60]))
def test_a_fault_is_found_after_it_begins(onset, rate, frequency):
    made = generate(Fault(onset=onset, samples_per_cycle=rate / frequency, frequency=frequency))
    for found in figures(made.recording, channels=["IA", "IB", "IC"]).values():
        assert found["load_rms"] == pytest.approx(400, rel=0.005)
        assert found["fault_rms"] == pytest.approx(4000, rel=0.1)
        assert onset < found["detected"] < onset + 0.5 / frequency


@settings(max_examples=30)
@given(st.integers(300, 900), st.integers(1, 150), st.booleans())
def test_a_hole_is_never_a_disturbance(start, length, marked):
    keep = np.ones(len(TIMES), bool)
    keep[start : start + length] = False
    if marked:
        recording = record(("IA", "A", np.where(keep, SINE, np.nan)))
    else:
        recording = record(("IA", "A", SINE[keep]), times=TIMES[keep])
    expected = {"load_rms": pytest.approx(0.7071, rel=1e-3), "fault_rms": None, "detected": None}
    assert figures(recording)["IA"] == expected


def test_a_dead_line_does_not_pick_up_even_when_chosen_alone():
    noise = 0.01 * np.random.default_rng(0).standard_t(3, len(TIMES)) * (TIMES > 0.1)
    recording = record(("IA", "A", 100 * SINE), ("IN", "A", noise))
    assert figures(recording, channels=["IN"])["IN"]["detected"] is None
    assert figures(recording, channels=["IN"], full_scale=0.5)["IN"]["detected"] is not None


@pytest.mark.parametrize(("share", "picks_up"), [(0.8, True), (1.05, False)])
def test_the_threshold_is_in_each_channel_s_own_units(share, picks_up):
    recording = record(("IA", "A", 10 * SINE), ("VA", "V", 10 * SINE), ("VB", "V", 900 * SINE))
    found = figures(recording, parameters={"threshold": share * 10 * 100 * np.pi})
    assert [found[name]["detected"] is not None for name in ("IA", "VA")] == [picks_up] * 2


def test_clipping_is_reported():
    recording = record(("IA", "A", 10 * SINE), ("VA", "V", 10 * SINE))
    (warning,) = replay_recording(recording, engine="model", full_scale={"V": 5}).warnings
    assert "clipped" in warning and "VA" in warning and "IA" not in warning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["fir"]}, "choose from dft"),
        ({"methods": ["dft"], "parameters": {"floor": 0.1}}, "'floor' is not a parameter of dft"),
        ({"parameters": {"samples_per_cycle": 7}}, "from 12 to 256"),
        ({"parameters": {"threshold": "-1"}}, "from 0 to .* A/s"),
        ({"full_scale": 0}, "full scale must be"),
        ({"full_scale": {"kV": 1}}, "the channels are in A"),
        ({"engine": "spice"}, "float, model, rtl"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        replay_recording(record(("IA", "A", SINE)), **{"engine": "model"} | options)


def test_the_line_frequency_must_be_known():
    recording = record(("IA", "A", SINE), frequency=None)
    with pytest.raises(RecordingError, match="--frequency"):
        figures(recording)
    found = figures(recording, parameters={"frequency": 50})
    assert found["IA"]["load_rms"] == pytest.approx(0.7071, rel=1e-3)


def test_only_orthogonal_takes_a_fractional_cycle():
    recording = record(("IA", "A", SINE))
    options = {"engine": "model", "parameters": {"samples_per_cycle": "16.67"}}
    (channel,) = summarise(replay_recording(recording, methods="orthogonal", **options))["channels"]
    assert channel["methods"]["orthogonal"]["load_rms"] == pytest.approx(0.7071, rel=1e-3)
    with pytest.raises(ParameterError, match=r"whole number .* for dft, .* only orthogonal"):
        replay_recording(recording, methods=["orthogonal", "dft"], **options)


def test_harmonics_are_summarised_by_their_rms():
    made = generate(Signal(amplitude_before=2, amplitude=10, harmonics={3: 0.3, 5: 0.1}))
    replay = replay_recording(
        made.recording, methods="harmonics", engine="model", parameters={"harmonics": "1,3,5"}
    )
    found = summarise(replay)["channels"][0]["methods"]["harmonics"]["components"]
    for name, share in {"h1": 1, "h3": 0.3, "h5": 0.1}.items():
        expected = {"load_rms": 2 * share * 0.7071, "fault_rms": 10 * share * 0.7071}
        assert found[name] == pytest.approx(expected, rel=0.01)


def test_the_report_has_the_accelerated_trajectory(tmp_path):
    replay = replay_recording(record(("IA", "A", SINE)), methods="accelerated", engine="model")
    write_report(replay, tmp_path / "a.html")
    assert '"name": "accelerated", "type": "scatterpolar"' in (tmp_path / "a.html").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("onset", "load", "fault"), [(0.05, None, None), (0.1, None, 1000), (0.2, 100, 1000)]
)
def test_a_method_that_settles_in_the_fault_does_not_call_it_the_load(onset, load, fault):
    current = np.sqrt(2) * np.where(onset > TIMES, 100, 1000) * SINE
    replay = replay_recording(record(("I", "A", current)), methods=["tracking"], engine="model")
    (channel,) = summarise(replay)["channels"]
    levels = {name: x and round(x) for name, x in channel["methods"]["tracking"].items()}
    assert levels == {"load_rms": load, "fault_rms": fault}
