"""Records that depart from the standard, or use its rarer parts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from tripcore.waveforms.formats import read
from tripcore.waveforms.recording import RecordingError

T = np.arange(96) / 1200
RAW = np.rint(10000 * np.sin(100 * np.pi * T[:, None] + [0.3, 2])).astype(int)
KINDS = ["ASCII", "BINARY", "BINARY32", "FLOAT32"]


def edit(path, old, new, suffix=".cfg"):
    file = path.with_suffix(suffix)
    assert old in file.read_bytes()
    file.write_bytes(file.read_bytes().replace(old, new))
    return path


def assert_clean(recording, times=T, raw=RAW):
    np.testing.assert_allclose(recording.times, times, atol=1e-6)
    np.testing.assert_array_equal([c.values for c in recording.channels], raw.T)
    assert recording.warnings == ()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"Station,", b"North, bay 2,"),
        (b",1999", b",1997"),
        (b",IA,", b",IA, line 1,"),
        (b",IA,", b',"IA, line 1",'),
        (b",0,-32767,32767,1,1,P", b",,,,,,"),
        (b"2A,1D", b" 2a, 1d"),
        (b"1,TRIP,,,0", b"1,TRIP,x"),
        (b"\n50\r", b"\n\r"),
        (b"1200,96", b"1200.0,96.0"),
        (b"1\r\n1200,96", b"2\r\n1200,50\r\n1200,46"),
        (b"1\r\n1200,96", b"0"),
        (b"01/02/2020,00:00:00.000000", b"31-Feb-20, 24:00:60"),
        (b"01/02/2020,00:00:00.000000", b""),
        (b"ASCII\r\n1\r\n", b"ascii\x1a"),
        (b"\r\n", b",,,\r\n\r\n"),
        (b"\r\n", b"\r"),
        (b",", b";"),
    ],
)
def test_a_loose_header_reads_as_a_clean_one(write_record, old, new):
    recording = read(edit(write_record(RAW), old, new))
    assert_clean(recording)
    assert (recording.line_frequency, recording.channels[0].unit) == (50, "A")


@pytest.mark.parametrize(
    ("old", "new"),
    [(b"\r\n", b"\r"), (b"\r\n", b",\n\n"), (b",", b"\t"), (b",", b" , "), (b",833,", b",,")],
)
def test_loose_rows_read_as_clean_ones(write_record, old, new):
    assert_clean(read(edit(write_record(RAW), old, new, ".dat")))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((page, name) for page in ("cp1251", "cp866") for name in ("Ток", "ТОК ФАЗЫ А", "Uвх")),
        *(("gbk", name) for name in ("A相电流", "备用", "东郊线Ia")),
        *(("latin-1", name) for name in ("Tensão", "Strom Süd", "Intensité", "µA")),
        ("utf-16-le", "Ток"),
    ],
)
def test_one_short_name_shows_the_encoding(write_record, encoding, name):
    assert read(write_record(RAW, names=[name, "B"], encoding=encoding)).channels[0].name == name


def test_the_encoding_can_be_given(write_record):
    path = write_record(RAW, names=["Prąd", "B"], encoding="cp1250")
    assert read(path, encoding="cp1250").channels[0].name == "Prąd"
    for wrong in ("utf-8", "nothing", "hex"):
        with pytest.raises(RecordingError, match="--encoding"):
            read(path, encoding=wrong)


@pytest.mark.parametrize(("kind", "encoding"), [*((k, None) for k in KINDS), ("ASCII", "utf-16")])
def test_a_combined_file(write_record, kind, encoding):
    cfg = write_record(RAW, kind=kind)
    data = b"--- file type: CFG ---\r\n%b-- File Type HDR --\nx\n--- file type: DAT ---\r\n%b" % (
        cfg.read_bytes(),
        cfg.with_suffix(".dat").read_bytes(),
    )
    cfg.with_suffix(".CFF").write_bytes(data.decode().encode(encoding) if encoding else data)
    assert_clean(read(cfg.with_suffix(".CFF")))


@pytest.mark.parametrize("rates", [None, [(0, 96)]])
@pytest.mark.parametrize(("start", "wrap"), [(0, 2**16), (-40000, 2**32), (970000, 10**6)])
def test_timestamps_wrap(write_record, rates, start, wrap):
    stamps = (np.rint(T * 1e6) + start) % wrap
    assert_clean(read(write_record(RAW, kind="BINARY", rates=rates, stamps=stamps)))


def test_time_multipliers_and_nanoseconds(write_record):
    path = write_record(RAW, year="1997", rates=[(0, 96)], stamps=np.rint(T * 4e6))
    assert_clean(read(edit(path, b"ASCII\r\n1", b"ASCII\r\n0.25")))
    path = write_record(RAW, year="2013", rates=[(0, 96)], stamps=np.rint(T * 1e9))
    assert_clean(read(edit(path, b".000000", b".000000000")))


def test_a_gap_shows_in_coarse_timestamps(write_record):
    truth = T + (T > 0.04)
    found = read(write_record(RAW, stamps=np.round(truth, 3) * 1e6))
    np.testing.assert_allclose(found.times, truth, atol=1e-3)


def test_lost_rows_show_in_the_sample_numbers(write_record):
    dat = write_record(RAW, stamps=0 * T).with_suffix(".dat")
    lines = dat.read_bytes().splitlines(True)
    dat.write_bytes(b"".join(lines[:40] + lines[43:]))
    np.testing.assert_allclose(read(dat).times, np.delete(T, [40, 41, 42]))


def test_a_rate_can_be_given_and_a_doubtful_one_is_warned_of(write_record):
    path = write_record(RAW, rates=[(0, 96)], stamps=0 * T)
    with pytest.raises(RecordingError, match="--rate"):
        read(path)
    assert_clean(read(path, rate=1200))
    assert "--rate" in read(write_record(RAW, rates=[(2400, 96)])).warnings[0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_row_and_padding_are_not_samples_but_further_rows_are(write_record, kind):
    assert len(read(write_record(RAW, kind=kind, rates=[(1200, 50)])).times) == 96
    dat = write_record(RAW, kind=kind, rates=[(1200, 200)]).with_suffix(".dat")
    data = dat.read_bytes()
    for saved, count in ((data[:-5], 95), (data + bytes(500), 96), (data + b"\x1a" * 99, 96)):
        dat.write_bytes(saved)
        np.testing.assert_array_equal(read(dat).channels[1].values, RAW[:count, 1])


def test_the_1991_binary_marker_is_told_from_minus_one(write_record):
    raw = RAW.copy()
    raw[[5, 11], 0] = -1  # At a peak, and where the wave crosses zero.
    values = read(write_record(raw, kind="BINARY", year="1991")).channels[0].values
    np.testing.assert_equal(values[[5, 11]], [np.nan, -1])


@pytest.mark.parametrize("skew", [400, -150])
def test_skew_is_removed(write_record, skew):
    raw = np.rint(10000 * np.sin(100 * np.pi * (T[:, None] + skew * 1e-6) + [0.3, 2]))
    found = read(edit(write_record(raw), b",0,-32767", b",%d,-32767" % skew))
    np.testing.assert_allclose([c.values for c in found.channels], RAW.T, atol=10)


def test_values_are_referred_to_either_side(write_record):
    path = edit(write_record(RAW), b"1,1,P", b"600,5,s")
    for side, ratio in ((None, 1), ("secondary", 1), ("primary", 120)):
        channel = read(path, side=side).channels[0]
        np.testing.assert_array_equal(channel.values, RAW[:, 0] * ratio)
        assert (channel.side, channel.resolution) == (side or "secondary", ratio)
    with pytest.raises(RecordingError, match="no transformer ratio"):
        read(edit(path, b",600,5,s", b""), side="primary")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"1200,96", b"1200,999999999999", "past the limit"),
        (b"\n1\r\n1200", b"\n999999999\r\n1200", "more sample rates"),
        (b"2A,1D", b"1A,2D", "more analog channels"),
        (b",A,1,0,0", b",A,0,5,0,0", "10 or 13 fields"),
        (b"ASCII", b"BINARY", "do not line up"),
        (b"1D\r\n", b"1D\r\n0,I0,,,A,1,0,0,-1,1,1,1,P\r\n", "more analog channels"),
    ],
)
def test_a_header_that_cannot_be_right_is_refused(write_record, old, new, message):
    with pytest.raises(RecordingError, match=message):
        read(edit(write_record(RAW), old, new))


def test_points_that_part_thousands_are_not_decimals(write_record):
    dat = write_record(RAW[:2]).with_suffix(".dat")
    dat.write_text("1;0;2.955;9.093;1\n2;833;5.327;-770;1\n")
    with pytest.raises(RecordingError, match="thousands"):
        read(dat)


def test_an_enormous_header_is_refused_unread(write_record):
    with (path := write_record(RAW)).open("r+b") as file:
        file.truncate(17 << 20)
    with pytest.raises(RecordingError, match="limit of 16 MiB"):
        read(path)


def test_written_records_round_trip(write_record):
    @given(
        arrays(int, st.tuples(st.integers(1, 20), st.just(2)), elements=st.integers(-32767, 32767)),
        st.sampled_from(KINDS),
        st.sampled_from(["1999", "2001", "2013"]),
        st.sampled_from(["utf-8-sig", "utf-16", "cp1251"]),
    )
    def check(raw, kind, year, encoding):
        found = read(write_record(raw, kind=kind, year=year, encoding=encoding))
        assert_clean(found, T[: len(raw)], raw)

    check()


@pytest.mark.parametrize("kind", KINDS)
def test_bytes_added_or_lost_never_shift_the_samples(write_record, kind):
    dat = write_record(RAW, kind=kind).with_suffix(".dat")
    data = dat.read_bytes()

    @given(st.integers(0, len(data)), st.integers(0, 5), st.sampled_from([b"", b",", b"\n", b"77"]))
    def check(place, length, insert):
        dat.write_bytes(data[:place] + insert + data[place + length :])
        try:
            found = read(dat)
        except RecordingError as error:
            assert "fault." in str(error)
            return
        values = np.array([c.values for c in found.channels]).T
        assert len(values) == 96 or found.warnings
        assert (values != RAW[: len(values)]).any(axis=1).sum() <= 1

    check()
