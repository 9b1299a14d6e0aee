import numpy as np
import pytest
from tripcore.waveforms.formats import read
from tripcore.waveforms.recording import RecordingError


def test_names_units_and_holes(tmp_path):
    (tmp_path / "a.csv").write_text("time,IA (kA),'=V [V],x\n1,1,2,3\n\n1.5,,5,6\n")
    found = read(tmp_path / "a.csv")
    assert [(c.name, c.unit) for c in found.channels] == [("IA", "kA"), ("=V", "V"), ("x", "")]
    np.testing.assert_equal([found.times, found.channel("IA").values], [[0, 0.5], [1, np.nan]])
    assert (found.line_frequency, found.warnings) == (None, ("samples are missing from IA",))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must be 'time'"),
        ("time (ms),IA\n0,1\n", "in seconds"),
        ("time,IA\n", "no samples"),
        ("time\n0\n", "no analog channels"),
        ("time,IA\n0,1\n1\n", "line 3: 1 values"),
        ("time,IA\n0,x\n", "line 2: .*'x'"),
        ("time,IA\n0,1\n0,1\n", "does not advance at sample 2"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(RecordingError, match=message):
        read(tmp_path / "a.csv")
