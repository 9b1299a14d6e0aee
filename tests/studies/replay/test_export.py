import csv
from dataclasses import replace
from types import SimpleNamespace

import comtrade
import numpy as np
import pytest
from tripcore.cli.main import main
from tripcore.model.spec import FLAG, Field
from tripcore.studies.replay import (
    engines,
    replay_recording,
    run,
    storage,
    write_comtrade,
    write_csv,
)
from tripcore.studies.replay.result import ChannelResult
from tripcore.waveforms.adc import Adc
from tripcore.waveforms.recording import Channel, Recording

ANGLES = np.arange(240) * np.pi / 12
CURRENT = np.cos(ANGLES - 1) * np.repeat([100, 1000], 120)
RECORDING = Recording(
    name="fault",
    times=np.arange(240) / 1200,
    channels=(Channel("IA", "A", CURRENT), Channel("VA", "kV", 10 * np.cos(ANGLES))),
    line_frequency=50,
)


def test_another_reader_finds_inputs_results_and_trips(write_record, tmp_path):
    source = write_record(np.rint(10 * CURRENT), names=["IA"], units=["A"], scale=0.1)
    relay, out = tmp_path / "relay.toml", tmp_path / "out.cfg"
    relay.write_text('currents=["IA"]\n[[element]]\nname="50P"\nkind="overcurrent"\npickup=500')
    words = ["run", source, "--engine", "model", "--settings", relay, "--comtrade", out]
    assert main(list(map(str, words))) == 0
    record = comtrade.load(str(out))
    assert [(c.name, c.uu) for c in record.cfg.analog_channels] == [
        ("IA", "A"),
        ("IA.dft.amplitude", "A"),
        ("IA.dft.phase", "deg"),
        ("IA.rate-of-rise.rate", "A/s"),
    ]
    assert (record.frequency, record.status_channel_ids) == (
        50,
        ["IA.rate-of-rise.pickup", "50P.A.trip"],
    )
    np.testing.assert_allclose(record.time, RECORDING.times, atol=1e-6)
    np.testing.assert_allclose(record.analog[0], CURRENT, atol=0.06)
    amplitude = abs(np.fft.rfft(np.lib.stride_tricks.sliding_window_view(CURRENT, 24))[:, 1]) / 12
    np.testing.assert_allclose(record.analog[1], [np.nan] * 23 + [*amplitude], atol=0.3)
    trip = 23 + np.argmax(amplitude > 500 * 2**0.5)
    assert list(record.status[1]).index(1) == trip
    assert record.trigger_time == pytest.approx(trip / 1200, abs=1e-6)


def test_a_resampled_loop_is_written_in_ohms(tmp_path):
    parameters = {"samples_per_cycle": 48}
    replay = replay_recording(RECORDING, loops="VA,IA", engine="model", parameters=parameters)
    write_comtrade(replay, tmp_path / "out")
    record = comtrade.load(str(tmp_path / "out.cfg"))
    assert record.analog_channel_ids[:2] == ["VA", "IA"]
    assert record.cfg.sample_rates == [[2400, 479]]
    at = record.analog_channel_ids.index("VA/IA.impedance.impedance")
    assert record.cfg.analog_channels[at].uu == "ohm"
    assert record.analog[at][-1] == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize("name", ["=1+1", " @A1", "-IA", "I;=1+1", "I\t+1", "I\r=1", 'I;"=1'])
def test_no_name_is_a_formula_whichever_separator_a_spreadsheet_uses(tmp_path, name):
    recording = replace(RECORDING, channels=(Channel(name, "A", CURRENT),))
    write_csv(replay_recording(recording, engine="float"), tmp_path / "out.csv")
    for separator in ",;\t":
        with (tmp_path / "out.csv").open(newline="") as file:
            rows = list(csv.reader(file, delimiter=separator))[:-240]
        assert rows
        assert not [c for row in rows for c in row if c.strip().startswith(tuple("=+-@"))]


def test_a_value_is_blank_while_its_flag_is_0():
    spec = SimpleNamespace(
        warmup=1, results={"f": Field(8, unit="hertz", valid_if="ok"), "ok": FLAG}
    )
    payloads = np.array([(49, 1), (50, 1), (51, 0), (52, 1)], [("f", float), ("ok", float)])
    outputs = dict(zip(spec.results, storage.blank_series(2, 4), strict=True))
    ChannelResult(RECORDING.channels[0], Adc(1, 16), {"m": outputs}).fill(
        "m", spec, slice(4), payloads
    )
    np.testing.assert_equal(outputs, {"f": [np.nan, 50, np.nan, 52], "ok": [np.nan, 1, 0, 1]})


def test_the_economies_of_a_long_recording_change_no_result(monkeypatch):
    recording = replace(RECORDING, channels=(*RECORDING.channels, Channel("IB", "A", -CURRENT)))
    expected = dict(replay_recording(recording, engine="model").columns())
    monkeypatch.setattr(storage, "_MOST_IN_MEMORY", 0)
    monkeypatch.setattr(run, "_VALUES_IN_A_BATCH", 0)
    monkeypatch.setattr(engines, "_LONG", 0)
    np.testing.assert_equal(dict(replay_recording(recording).columns()), expected)
