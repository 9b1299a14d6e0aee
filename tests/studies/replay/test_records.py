"""Field recordings, against figures fitted to their raw samples by least squares."""

import numpy as np
import pytest
from tripcore.studies.replay import replay_recording, summarise

FAULTS = [
    "sel311l-cg-fault-60hz-ascii1991",
    "ge-c60-bg-fault-50hz-bin1999-nrates0",
    "cn-220kv-ag-reclose-end1-50hz-multirate-gbk",
    "cn-220kv-through-fault-50hz-multirate-gbk",
    "strathmore-275kv-cg-reclose-50hz-bin2001",
]
STEADY = ["ge850-steady-load-50hz-bin1999-nrates0", "sirius-steady-5a-50hz-ascii1991-cp866"]


def probed(replay, probe):
    row = np.searchsorted(replay.times, probe["time"], "right") - 1
    return replay.channels[probe["name"]].outputs["dft"]["amplitude"][row]


@pytest.mark.parametrize(("engine", "n"), [("rtl", 24), ("model", 80), ("model", 96)])
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_measured_and_detected(public_records, name, engine, n):
    path, facts = public_records[name]
    probe, fault, cycle = facts["probe"], facts["fault"], 1 / facts["line_frequency"]
    replay = replay_recording(path, engine=engine, parameters={"samples_per_cycle": n})
    assert probed(replay, probe) == pytest.approx(probe["amplitude"], rel=0.02)

    figures = {c["name"]: c["methods"] for c in summarise(replay)["channels"]}[probe["name"]]
    assert -cycle / n <= figures["rate-of-rise"]["detected"] - fault["onset"] <= cycle
    load, level = (figures["dft"][key] * np.sqrt(2) for key in ("load_rms", "fault_rms"))
    # The reference is the last cycle before its onset, which on one record has begun to rise.
    before = probed(replay, probe | {"time": fault["onset"]})
    assert before == pytest.approx(fault["load_amplitude"], rel=0.05)
    start, stop = replay.levels_event["load_window"] if replay.levels_event else (0, fault["onset"])
    assert stop <= fault["onset"] + cycle / n
    times, values = replay.recording.times, replay.recording.channel(probe["name"]).values
    angles = 2 * np.pi * times[within := (times >= start) & (times <= stop)] / cycle
    basis = np.column_stack([np.cos(angles), np.sin(angles), np.ones_like(angles)])
    fitted = np.linalg.lstsq(basis, values[within])[0]
    assert load == pytest.approx(np.hypot(*fitted[:2]), rel=0.02)
    if fault["steady"]:  # Which means that it moves by under 10%.
        assert level == pytest.approx(fault["fault_amplitude"], rel=0.1)


@pytest.mark.parametrize("name", STEADY)
def test_steady_load_picks_nothing_up(public_records, name):
    path, facts = public_records[name]
    replay = replay_recording(path, engine="model")
    assert probed(replay, facts["probe"]) == pytest.approx(facts["probe"]["amplitude"], rel=0.02)
    for result in replay.channels.values():
        assert np.nanmax(result.outputs["rate-of-rise"]["pickup"]) == 0, result.channel.name
