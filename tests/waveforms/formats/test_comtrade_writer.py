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
