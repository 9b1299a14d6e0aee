import comtrade
import numpy as np
from tripcore.waveforms.formats import read
from tripcore.waveforms.formats.comtrade_writer import write_comtrade
from tripcore.waveforms.recording import Channel, Recording


def test_gaps_holes_awkward_names_and_status_survive(tmp_path):
    times, values = np.array([0, 0.001, 0.002, 0.5]), np.array([1.5, np.nan, -2, 0])
    recording = Recording(name="", times=times, channels=(Channel("I,\nA", "kA", values),))
    cfg = tmp_path / "a.cfg"
    with cfg.open("w", newline="") as header, cfg.with_suffix(".dat").open("w", newline="") as data:
        write_comtrade(recording, header, data, status={"TRIP": np.array([np.nan, 0, 1, 1])})
    found = read(cfg)
    np.testing.assert_allclose(found.times, times)
    np.testing.assert_allclose(found.channel("I; A").values, values, atol=2e-5)
    assert list(comtrade.load(str(cfg)).status[0]) == [0, 0, 1, 1]


def test_names_that_agree_once_written_stay_distinct(tmp_path):
    recording = Recording(name="", times=np.arange(2.0), channels=(Channel("I", "A", np.ones(2)),))
    names = ["a,b", "a;b", "a b", "a  b", "I", *(f"{'x' * 40}{k}{'x' * 40}" for k in range(2))]
    cfg = tmp_path / "a.cfg"
    with cfg.open("w", newline="") as header, cfg.with_suffix(".dat").open("w", newline="") as data:
        write_comtrade(recording, header, data, status=dict.fromkeys(names, np.ones(2)))
    assert len({"I", *comtrade.load(str(cfg)).status_channel_ids}) == len(names) + 1
