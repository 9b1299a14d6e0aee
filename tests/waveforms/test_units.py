import numpy as np
import pytest
from tripcore import read, replay_recording
from tripcore.waveforms.recording import Channel, Recording, RecordingError

TIMES = np.arange(144) / 1200
WAVE = np.cos(2 * np.pi * 50 * TIMES)


def record(folder, voltage, current="A,0.01,0,0,-32767,32767,600,1,P"):
    """Each channel peaks at 10,000 steps."""
    (folder / "r.cfg").write_text(
        f"S,1,1999\n2,2A,0D\n1,VA,A,,{voltage}\n2,IA,A,,{current}\n50\n1\n1200,144\n"
        + "01/02/2020,10:00:00.000000\n" * 2
        + "ASCII\n1\n",
        encoding="utf-8",
    )
    rows = (f"{n + 1},,{x},{x}\n" for n, x in enumerate(np.rint(1e4 * WAVE).astype(int)))
    (folder / "r.dat").write_text("".join(rows))
    return folder / "r.cfg"


def loop(source, **reading):
    replay = replay_recording(
        source, loops="VA,IA", engine="model", reading=reading, parameters={"frequency": 50}
    )
    return replay.loops["VA/IA"].outputs["impedance"][-1], replay.warnings


@pytest.mark.parametrize(
    ("unit", "meaning"),
    [
        ("kV pk", ("voltage", 1e3, None)),
        ("Apeak", ("current", 1, None)),
        ("V (sec)", ("voltage", 1, "secondary")),
        ("kA prim.", ("current", 1e3, "primary")),
        ("µA", ("current", 1e-6, None)),
        ("MV", ("voltage", 1e6, None)),
        *((unit, ("other", 1, None)) for unit in ("Ua", "pu", "kV rms", "msec", "V/kV", "kVA")),
    ],
)
def test_a_unit_gives_kind_size_and_side(unit, meaning):
    channel = Channel("x", unit, WAVE)
    assert (channel.kind, channel.multiplier, channel.side) == meaning


@pytest.mark.parametrize("ratings", ["110,100", "110000,100"])
@pytest.mark.parametrize(("step", "stored"), [(0.01, "S"), (0.011, "P")])
@pytest.mark.parametrize(("side", "volts"), [("primary", 110e3), ("secondary", 100)])
def test_a_dual_unit_follows_the_side(tmp_path, ratings, step, stored, side, volts):
    path = record(tmp_path, f"В/кВ,{step},0,0,-32767,32767,{ratings},{stored}")
    recording = read(path, side=side)
    channel = recording.channel("VA")
    assert channel.values.max() * channel.multiplier == pytest.approx(volts)
    assert (channel.kind, channel.side, recording.warnings) == ("voltage", side, ())


def test_a_ratio_of_kilovolts_to_volts_is_doubted(tmp_path):
    path = record(tmp_path, "V,0.01,0,0,-32767,32767,110,100,S")
    assert "kilovolts to volts" in read(path, side="primary").warnings[0]
    assert not read(path, side="secondary").warnings


def test_a_loop_does_not_divide_across_sides(tmp_path):
    path = record(tmp_path, "V,0.01,0,0,-32767,32767,110000,100,S")
    with pytest.raises(RecordingError, match=r"IA are primary.*VA are secondary.*--side primary"):
        loop(path)
    assert loop(path, side="primary") == (pytest.approx(1100, rel=0.01), ())


def test_a_scale_stands_in_for_a_missing_ratio(tmp_path):
    path = record(tmp_path, "V,0.01,0,0,-32767,32767,0,0,S")
    with pytest.raises(RecordingError, match="--scale"):
        loop(path)
    assert loop(path, scale={"VA": "1100V"})[0] == pytest.approx(1100, rel=0.01)


def test_a_loop_with_no_known_unit_is_refused_or_warned_of(tmp_path):
    with pytest.raises(RecordingError, match=r"no ohms.*--scale VA="):
        loop(record(tmp_path, "pu,0.0001,0,0,-32767,32767,1,1,P"))
    bare = Recording(
        name="r", times=TIMES, channels=(Channel("VA", "", WAVE), Channel("IA", "A", WAVE))
    )
    assert "no unit is stated for VA," in loop(bare)[1][0]
