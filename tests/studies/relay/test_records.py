"""Field recordings. Each record's faulted phase and onset come from its raw samples."""

import pytest
from tripcore.studies.relay import replay_relay

# The positions of IA and VA, the faulted phase, a pickup in rms between load and fault, and a
# reach in ohms between the fault's impedance and the load's.
FAULTS = {
    "sel311l-cg-fault-60hz-ascii1991": (1, 6, "C", 800, 10),
    "ge-c60-bg-fault-50hz-bin1999-nrates0": (1, 5, "B", 0.45, 60),
    "cn-220kv-ag-reclose-end1-50hz-multirate-gbk": (33, 1, "A", 8, 3),
    "cn-220kv-through-fault-50hz-multirate-gbk": (17, 1, "A", 3, 10),
    "strathmore-275kv-cg-reclose-50hz-bin2001": (1, 9, "C", 1000, 60),
}
STEADY = {"ge850-steady-load-50hz-bin1999-nrates0": 2.1, "sirius-steady-5a-50hz-ascii1991-cp866": 6}


def overcurrent(pickup):
    return {
        "phase": f'kind = "overcurrent"; pickup = {pickup}',
        "earth": f'kind = "overcurrent"; pickup = {pickup / 2}; measures = "residual"',
        "rise": f'kind = "rate-of-rise"; pickup = {pickup}',
    }


@pytest.mark.parametrize("name", FAULTS)
def test_the_faulted_phase_trips_and_nothing_before(public_records, write_settings, name):
    (path, facts), (i, v, phase, pickup, reach) = public_records[name], FAULTS[name]
    settings = write_settings(
        f"currents = {[i, i + 1, i + 2]}; voltages = {[v, v + 1, v + 2]}",
        **overcurrent(pickup),
        zone=f'kind = "distance"; reach = {reach}',
    )
    trips, onset = replay_relay(path, settings, engine="model").trips, facts["fault"]["onset"]
    assert trips[0].time >= onset
    first = {trip[:2] for trip in trips if trip.time < onset + 0.1}
    assert first == {("phase", phase), ("earth", "N"), ("rise", phase), ("zone", f"{phase}G")}


@pytest.mark.parametrize("name", STEADY)
def test_steady_load_trips_nothing(public_records, write_settings, name):
    path, _ = public_records[name]
    settings = write_settings("currents = [1, 2, 3]", **overcurrent(STEADY[name]))
    assert replay_relay(path, settings, engine="model").trips == []
    settings = write_settings("currents = [1, 2, 3]", learnt='kind = "rate-of-rise"')
    assert replay_relay(path, settings, engine="model").trips == []
