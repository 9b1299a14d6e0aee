"""Layouts of recorders and simulators that hold more than times and samples."""

import struct

import numpy as np
import pytest
from scipy.io import savemat
from tripcore import read
from tripcore.common.errors import InputError

T = np.arange(200) / 2000
IA, IB = 100 * np.sin(2 * np.pi * 50 * T), 50 * np.cos(2 * np.pi * 50 * T)


def table(path, head, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([head, *rows, ""]))
    return path


def check(path, labels, warnings=0):
    recording = read(path)
    assert [(c.name, c.unit) for c in recording.channels] == labels
    np.testing.assert_allclose(recording.times, T, atol=1e-9)
    np.testing.assert_allclose([c.values for c in recording.channels], [IA, IB], atol=1e-9)
    assert len(recording.warnings) == warnings


def test_a_second_column_of_times_is_no_channel(tmp_path):
    path, head, labels = tmp_path / "r.csv", "C1 X,C1 Y,C2 X,C2 Y", [("C1 Y", ""), ("C2 Y", "")]
    check(table(path, head, T, IA, T + 1e-9, IB), labels)
    check(table(path, "time,C1 Y,time_ms,C2 Y", T, IA, T * 1e3, IB), labels, warnings=1)
    with pytest.raises(InputError, match="columns of times differ"):
        read(table(path, head, T, IA, 2 * T, IB))


def test_each_scope_has_its_own_times(tmp_path):
    savemat(tmp_path / "r.mat", {"I": np.c_[T, IA], "V": np.c_[T, IB]})
    check(tmp_path / "r.mat", [("I2", ""), ("V2", "")])


@pytest.mark.parametrize("step", ["SampleRate,2000,2000", "HResolution,5E-04,5E-04"])
def test_rows_of_settings_above_rows_with_no_times(tmp_path, step):
    head = f"Model,X\nBlock,1\nTraceName,IA,IB\nBlockSize,200,200\nVUnit,A,kA\n{step}\nHOffset,0,0"
    check(table(tmp_path / "r.csv", head, [""] * 200, IA, IB), [("IA", "A"), ("IB", "kA")])


@pytest.mark.parametrize("end", ["\n", "\r\n", "\n\n"])
def test_a_quoted_heading_may_have_a_line_break(tmp_path, end):
    head = f'"Time{end}(s)","IA{end}(A)","Phase{end}B{end}(kA)"'
    check(table(tmp_path / "r.csv", head, T, IA, IB), [("IA", "A"), ("Phase B", "kA")])


def test_a_quote_that_is_never_closed_takes_no_samples(tmp_path):
    check(table(tmp_path / "r.csv", '"Bay 1\nt,IA,IB', T, IA, IB), [("IA", ""), ("IB", "")])


def test_times_that_pandas_wrote_as_durations(tmp_path):
    times = [f"0 days 00:00:{t:09.6f}" if t else "0 days 00:00:00" for t in T]
    check(table(tmp_path / "r.csv", "Time,IA,IB", times, IA, IB), [("IA", ""), ("IB", "")])


@pytest.mark.parametrize("name", ["r_01.out", "r.txt"])
@pytest.mark.parametrize("title", ["230 kV line, clearing time", "2 phase fault"])
def test_a_title_may_start_with_a_number(tmp_path, name, title):
    path = table(tmp_path / name, title, T, IA, IB, separator=" ")
    check(path, [("#1", ""), ("#2", "")])


def test_fortran_exponents(tmp_path):
    cells = ["1.0-100", "-0.25-101", "1.5D+01", "2.5d-01"]
    recording = read(table(tmp_path / "r.txt", "t IA", T[:4], cells, separator=" "))
    assert recording.channel("IA").values.tolist() == [1e-100, -0.25e-101, 15, 0.25]


def test_signals_with_name_and_data_in_a_struct(tmp_path):
    signals = np.array(
        [("Ia", "A", IA), ("Ib", "", IB)], [(key, object) for key in ("Name", "Unit", "Data")]
    )
    savemat(tmp_path / "r.mat", {"rec": {"Y": signals, "X": {"Name": "", "Data": T}}})
    check(tmp_path / "r.mat", [("Ia", "A"), ("Ib", "")])


def element(kind, body):
    """A data element of a version 5 MAT-file."""
    return struct.pack("=II", kind, len(body)) + body + bytes(-len(body) % 8)


def matrix(matlab_class, *parts):
    return element(14, element(6, struct.pack("=II", matlab_class, 0)) + b"".join(parts))


def test_a_matlab_string_is_left_out(tmp_path):
    """MATLAB saves it as an opaque object (class 17), with its text in a variable with no name."""
    path, shape = tmp_path / "r.mat", element(5, struct.pack("=ii", 1, 8))
    savemat(path, {"t": T, "note": "text", "IA": IA, "IB": IB})
    handle = matrix(13, shape, element(1, b""), element(6, bytes(32)))
    with path.open("ab") as file:
        file.write(matrix(17, *(element(1, x) for x in (b"title", b"MCOS", b"string")), handle))
        file.write(matrix(9, shape, element(1, b""), element(2, bytes(8))))
    check(path, [("IA", ""), ("IB", "")], warnings=1)
