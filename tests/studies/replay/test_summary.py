import numpy as np
import pytest
from tripcore.studies.replay import replay_recording, summarise
from tripcore.studies.replay.output.tables import ELEMENT_COLUMNS
from tripcore.waveforms.recording import Channel, Recording


def wave(*steps):
    """A sine whose rms takes each level for so many cycles."""
    rms = np.concatenate([np.full(round(24 * cycles), level) for level, cycles in steps])
    return rms * np.sqrt(2) * np.sin(2 * np.pi * np.arange(len(rms)) / 24)


def summary(*channels, **options):
    times = np.arange(len(channels[0].values)) / 1200
    recording = Recording(name="r", times=times, channels=channels, line_frequency=50)
    return summarise(replay_recording(recording, engine="model", **options))


@pytest.mark.parametrize(
    ("steps", "fault"),
    [
        ([(200, 3), (2000, 3), (0, 4)], 2000),
        ([(0, 0.75), (2000, 3), (0, 4)], 2000),
        ([(900, 4), (2000, 2), (0, 4)], 2000),
        ([(300, 3), (900, 3)], 900),
        ([(300, 3), (0, 3), (500, 3)], 300),  # A sag, a dead time and a reclosure.
        ([(2000, 3), (0, 3), (2200, 3)], 2000),
    ],
)
def test_the_fault_is_not_its_precursor(steps, fault):
    (channel,) = summary(Channel("IA", "A", wave((450, 3), *steps)), methods="dft")["channels"]
    assert channel["methods"]["dft"] == pytest.approx({"load_rms": 450, "fault_rms": fault}, 0.01)


def test_a_loop_too_skips_the_precursor():
    volts = Channel("VA", "V", wave((9000, 6), (6000, 4)))
    amperes = Channel("IA", "A", wave((450, 3), (200, 3), (2000, 4)))
    (loop,) = summary(volts, amperes, loops="VA,IA")["loops"]
    assert loop["fault"]["impedance"] == pytest.approx(3, rel=0.01)


def test_a_residual_voltage_is_read_in_the_fault_and_not_while_a_pole_is_open():
    residual = Channel("UN", "V", wave((1500, 3), (43000, 3), (160000, 6)))
    (channel,) = summary(residual, methods="dft")["channels"]
    assert channel["methods"]["dft"]["fault_rms"] == pytest.approx(43000, 0.01)


def test_a_loop_with_no_finite_impedance_has_no_reading():
    element = dict.fromkeys(("resistance", "reactance", "value")) | {"action": "trip"}
    assert ELEMENT_COLUMNS["reading"](element) == "-"
