import comtrade
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tripcore.waveforms.formats import read
from tripcore.waveforms.recording import RecordingError

RAW = np.random.default_rng(1).integers(-30000, 30000, (50, 2))


@pytest.mark.parametrize("kind", ["ASCII", "BINARY", "BINARY32", "FLOAT32"])
def test_agrees_with_the_comtrade_package(write_record, kind):
    path = write_record(RAW, kind=kind, scale=0.25, offset=-3)
    ours, theirs = read(path), comtrade.load(str(path), use_double_precision=True)
    assert [channel.name for channel in ours.channels] == ["IA", "IB"]
    assert ours.line_frequency == 50
    np.testing.assert_allclose(ours.times, theirs.time, atol=1e-12)
    np.testing.assert_array_equal([c.values for c in ours.channels], theirs.analog)
    np.testing.assert_array_equal(ours.channels[1].values, RAW[:, 1] * 0.25 - 3)


@pytest.mark.parametrize(
    ("kind", "year", "marker"),
    [("ASCII", "1999", 99999), ("ASCII", "1991", 999999), ("BINARY", "1999", -32768)],
)
def test_a_missing_marker_is_not_a_value(write_record, kind, year, marker):
    raw = RAW.copy()
    raw[7, 1] = marker
    recording = read(write_record(raw, kind=kind, year=year))
    assert np.flatnonzero(np.isnan(recording.channels[1].values)).tolist() == [7]
    assert recording.warnings == ("samples are missing from IB",)


def test_a_short_file_is_not_padded(write_record):
    recording = read(write_record(RAW, rates=[(1200, 10**6)]))
    assert len(recording.times) == 50
    assert "but there are 50" in recording.warnings[0]


def test_times_come_from_timestamps_where_there_is_no_rate(write_record):
    stamps = 1000 + np.arange(50) * 625
    times = read(write_record(RAW, rates=[(0, 50)], stamps=stamps)).times
    np.testing.assert_allclose(times, np.arange(50) * 625e-6)


def test_timestamps_reveal_a_gap_and_rates_give_the_rest(write_record):
    truth = np.r_[np.arange(20) / 1200, 2 + np.arange(30) / 600]
    path = write_record(RAW, rates=[(1200, 20), (600, 50)], stamps=np.rint(truth * 1e6))
    np.testing.assert_allclose(read(path).times, truth, atol=1e-6)


@pytest.mark.parametrize(
    ("encoding", "name"), [("gbk", "母线电流"), ("cp1251", "Ток фазы"), ("utf-16", "Tensão")]
)
def test_names_are_decoded(write_record, encoding, name):
    path = write_record(RAW, names=[f"{name} A", f"{name} B"], encoding=encoding)
    assert read(path).channels[0].name == f"{name} A"


def test_either_file_may_be_named_in_any_case(write_record):
    dat = write_record(RAW).with_suffix(".dat")
    assert len(read(dat.rename(dat.with_suffix(".DAT"))).times) == 50


def test_repeated_names_are_told_apart(write_record):
    assert [c.name for c in read(write_record(RAW, names=["I", "I"])).channels] == ["I", "I#2"]


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        (".cfg", b"\n50\r", b"\nfifty\r", r"fault.cfg, line 6: .*'fifty'"),
        (".cfg", b"2A", b"2000000000A", "line 2: more channels"),
        (".cfg", b"ASCII", b"XML", "not 'XML'"),
        (".dat", b"\n3,", b"\n3,x", "fault.dat, line 3: not all numbers"),
        (".dat", b"\n3,", b"\n3\n", "fault.dat, line 3: 1 values"),
    ],
)
def test_errors_name_the_file_and_line(write_record, suffix, old, new, message):
    path = write_record(RAW).with_suffix(suffix)
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(RecordingError, match=message):
        read(path)


@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
def test_a_damaged_file_is_read_or_refused_by_name(write_record, kind):
    cfg = write_record(RAW[:6], kind=kind)
    files = {path: path.read_bytes() for path in (cfg, cfg.with_suffix(".dat"))}

    @given(
        st.sampled_from(list(files)),
        st.integers(0, 250),
        st.sampled_from([0, 1, 2, 9, 999]),
        st.sampled_from([b"", b",", b"\n", b"-", b"0", b"nan", b"e99", b"\xff"]),
    )
    def check(victim, place, length, insert):
        for path, data in files.items():
            damaged = data[:place] + insert + data[place + length :]
            path.write_bytes(damaged if path == victim else data)
        try:
            assert (np.diff(read(cfg).times) > 0).all()
        except RecordingError as error:
            assert "fault." in str(error)

    check()


def test_public_records(public_records):
    for path, facts in public_records.values():
        recording = read(path)
        assert len(recording.channels) == facts["analog_channels"], path
        assert abs(len(recording.times) - facts["samples"]) <= 1, path
        assert (recording.line_frequency or 0) == facts["line_frequency"], path
        if probe := facts.get("probe"):
            assert recording.channel(probe["channel"]).name == probe["name"]
