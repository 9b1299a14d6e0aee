import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from tripcore.studies.replay import replay_recording, summarise, write_report
from tripcore.waveforms.recording import Channel, RecordingError
from tripcore.waveforms.synthetic import Fault, generate

HALF_THE_LINE = cmath.rect(10, math.radians(80))
MADE = generate(Fault(type="ab", offset=0))


def changed(change):
    return replace(MADE.recording, channels=tuple(map(change, MADE.recording.channels)))


def loops(recording=MADE.recording, **options):
    replay = replay_recording(recording, **{"engine": "model", "methods": "impedance"} | options)
    return {loop["name"]: loop for loop in summarise(replay)["loops"]}


def ohms(figures):
    return complex(figures["resistance"], figures["reactance"])


@pytest.mark.parametrize("method", ["dft", "compensated"])
@pytest.mark.parametrize(
    "units", [{"A": ("A", 1), "V": ("kV", 1e3)}, {"A": ("kA", 1e3), "V": ("mV", 1e-3)}]
)
def test_a_loop_reads_ohms_whatever_the_prefixes(method, units):
    recording = changed(lambda c: Channel(c.name, units[c.unit][0], c.values / units[c.unit][1]))
    found = loops(recording, loops=["VA-VB,IA-IB", "6,3"], parameters={"method": method})
    assert ohms(found["(VA-VB)/(IA-IB)"]["fault"]) == pytest.approx(HALF_THE_LINE, rel=2e-3)
    load = MADE.before["VC"] / MADE.before["IC"]
    assert ohms(found["VC/IC"]["load"]) == pytest.approx(load, rel=2e-3)
    sound = MADE.during["VC"] / MADE.during["IC"]
    assert ohms(found["VC/IC"]["fault"]) == pytest.approx(sound, rel=2e-3)


def test_the_rtl_measures_a_loop():
    found = loops(loops="VA-VB,IA-IB", engine="rtl")
    assert ohms(found["(VA-VB)/(IA-IB)"]["fault"]) == pytest.approx(HALF_THE_LINE, rel=2e-3)


def test_default_loops_pair_the_phases_by_name():
    ia, ib, ic, *voltages = MADE.recording.channels
    shuffled = replace(MADE.recording, channels=(ic, replace(ia, name="IN"), ia, ib, *voltages))
    assert list(loops(shuffled)) == ["VA/IA", "VB/IB", "VC/IC"]
    assert list(loops(channels=["IB", "VB"])) == ["VB/IB"]
    assert list(loops(parameters={"loop": "phase-to-phase"}))[2] == "(VC-VA)/(IC-IA)"


def test_voltages_between_phases_are_not_guessed_at():
    names = {"VA": "U21", "VB": "U32", "VC": "Vo"}
    with pytest.raises(RecordingError, match="give --loop"):
        loops(changed(lambda c: replace(c, name=names.get(c.name, c.name))))


def test_names_may_hold_hyphens_and_commas():
    recording = changed(lambda c: replace(c, name=f"L-1,{c.name}"))
    assert list(loops(recording, loops="L-1,VA,L-1,IA")) == ["L-1,VA/L-1,IA"]


def test_no_current_or_a_missing_sample_is_blank(tmp_path):
    recording = generate(Fault(clearing=0.06)).recording
    recording.channel("VA").values[60] = np.nan
    replay = replay_recording(recording, loops="VA,IA", engine="model")
    columns = dict(replay.columns())
    resistance, overrange = (columns[f"VA/IA.impedance.{q}"] for q in ("resistance", "overrange"))
    assert np.isnan(resistance[60:84]).all() and np.isfinite(resistance[84:200]).all()
    assert np.isnan(resistance[-24:]).all() and (overrange[-24:] == 1).all()
    write_report(replay, tmp_path / "a.html")
    assert "X (ohms)" in (tmp_path / "a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channels": ["IA"]}, "0 voltages and 1 currents"),
        ({"loops": "VA"}, "not a loop"),
        ({"loops": "VA-VB,IA"}, "not a loop"),
        ({"loops": "IA,VA"}, "voltage comes first"),
        ({"loops": "VA-VA,IA-IB"}, "two channels"),
        ({"loops": "VA,IA", "parameters": {"loop": "phase-to-phase"}}, "is a phase loop"),
    ],
)
def test_a_bad_loop_names_the_flag(options, message):
    with pytest.raises(RecordingError, match=message) as error:
        loops(**options)
    assert "--loop" in str(error.value)
