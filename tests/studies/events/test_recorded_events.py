"""Events of public recordings, against their labels and their own devices' answers."""

from types import SimpleNamespace

import pytest
from tripcore.studies.events import sentence, study
from tripcore.waveforms.formats import read

TYPES = {
    "sel311l": ["CG"],
    "ge-c60": ["BG"],
    "cn-220kv": ["AG", "AG"],
    "strathmore": ["CG"],
    **{name: [] for name in ("ge850", "sirius", "ion7650", "sepam", "cn-gapped", "sel651r")},
}


def test_types_onsets_and_wiring(public_records):
    for name, (path, facts) in public_records.items():
        found = study(read(path))
        assert all(sentence(event).endswith(".") for event in found.events)
        # The three voltages of ge850 are 60° apart.
        miswired = [x for x in found.warnings if "settle" not in x]
        assert len(miswired) == name.startswith("ge850"), name
        for expected in (types for start, types in TYPES.items() if name.startswith(start)):
            own = [x for x in found.events if x["currents"] == found.events[0]["currents"]]
            assert [x["type"] for x in own if x["type"]] == expected, name
        if "fault" in facts:
            assert facts["probe"]["name"] in found.events[0]["currents"]
            assert found.events[0]["onset"] == pytest.approx(facts["fault"]["onset"], abs=0.01)
            assert found.events[0]["direction"] == "forward"


def test_places(public_records):
    line = SimpleNamespace(z1=1.144 + 4.3j, z0=4.388 + 13.584j, length=None)
    (event,) = study(read(public_records["sel311l-cg-fault-60hz-ascii1991"][0]), line=line).events
    assert (event["location"], event["km"]) == (pytest.approx(0.84, abs=0.02), None)

    path, _ = public_records["cn-220kv-ag-reclose-end1-50hz-multirate-gbk"]
    line = SimpleNamespace(z1=2.206 + 16.12j, z0=9.382 + 32.768j, length=52.27)
    channels = {"currents": ["33", "34", "35"], "voltages": ["5", "6", "7"]}
    events = study(read(path, side="primary"), line=line, **channels).events
    assert [event["km"] for event in events] == pytest.approx([32.85] * 2, abs=1)
    assert [event["reclosure"] for event in events] == [False, True]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("transformer_inrush.cfg", ("inrush", None, None)),
        ("feeder_energised_19.txt", ("inrush", None, None)),
        ("feeder_energised_71.txt", ("inrush", None, None)),
        ("motor_start.cfg", ("motor start", None, None)),
        ("transformer_short_circuit_out_zone.cfg", ("fault", "ABC", None)),
        ("two_phase_fault.cfg", ("fault", "BC", "ABC")),
        ("generator_external_ab.csv", ("fault", "AB", None)),
    ],
)
def test_hard_events(recorded_events, name, expected):
    options = {"rate": 4096} if name.endswith(".txt") else {}
    first, *others = study(read(recorded_events / name, **options)).events
    assert (first["kind"], first["type"], first["spread_to"]) == expected
    assert all(event["type"] == first["type"] for event in others)
