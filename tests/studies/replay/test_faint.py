import numpy as np
import pytest
from tripcore import measure, replay_recording, replay_relay
from tripcore.waveforms.recording import Channel, Recording

T = np.arange(480) / 1200
WAVE = np.sin(2 * np.pi * 50 * T)
NOISE = np.random.default_rng(1).normal(size=len(T))


def warnings_of(*channels, **options):
    recording = Recording(name="r", times=T, channels=channels, line_frequency=50)
    return replay_recording(recording, methods="dft", engine="model", **options).warnings


@pytest.mark.parametrize("rate", [600, 1200, 5000])
@pytest.mark.parametrize("place", [0, 47, 100])
def test_a_spike_that_hides_a_sine_is_warned_of(rate, place):
    x = np.sin(2 * np.pi * 50 * np.arange(rate // 3) / rate)
    x[place] = 99999
    with pytest.warns(UserWarning, match="too few counts.*smaller full_scale"):
        measure(x, rate=rate)


@pytest.mark.parametrize("full_scale", [1e4, 1e20])
def test_a_huge_full_scale_is_warned_of(full_scale):
    (warning,) = warnings_of(Channel("IN", "A", WAVE), full_scale=full_scale)
    assert "--full-scale, such as A=10," in warning


@pytest.mark.parametrize(
    "small",
    [
        Channel("IB", "A", WAVE),
        Channel("IB", "A", WAVE * np.where(T < 0.2, 0.2, 1000)),
        Channel("IN", "A", WAVE * (T > 0.2)),
    ],
)
def test_a_small_channel_beside_a_large_one_is_named(small):
    (warning,) = warnings_of(Channel("IA", "A", 5000 * WAVE), small)
    assert f"reading on {small.name} (" in warning
    assert "IA" not in warning


@pytest.mark.parametrize(
    "idle",
    [
        Channel("IB", "A", 0 * WAVE),
        Channel("IB", "A", NOISE),
        Channel("IB", "A", 1 + 0 * WAVE),
        Channel("IB", "A", np.round(WAVE, 1), resolution=0.1),
        Channel("3I0", "A", WAVE),
    ],
)
def test_an_idle_input_is_not_warned_of(idle):
    assert not warnings_of(Channel("IA", "A", 5000 * WAVE), idle)


@pytest.mark.parametrize("side", ["primary", "secondary"])
def test_a_relay_is_told_its_own_remedy(tmp_path, side):
    settings = tmp_path / "relay.toml"
    settings.write_text(
        'currents = ["IA"]\n[inputs]\ncurrent_range = 30000.0\n'
        '[[element]]\nname = "50P"\nkind = "overcurrent"\npickup = 2000.0\n'
    )
    channels = (Channel("IA", "A", 5 * WAVE, side=side),)
    recording = Recording(name="r", times=T, channels=channels, line_frequency=50)
    (warning,) = replay_relay(recording, settings, engine="model").warnings
    assert "current_range" in warning
    assert ("--side primary" in warning) == (side == "secondary")
