"""Whatever a release offered is still there. Each folder here holds one release, by its commit."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

HERE = Path(__file__).parent
RELEASES = {path.parent: json.loads(path.read_text()) for path in HERE.glob("*/surface.json")}
today = SimpleNamespace(**runpy.run_path(str(HERE / "surface.py")))
#: The wrong results that docs/library.md lists as corrected since a release: a method's checksums
#: now, or the seconds by which the same trips may have moved.
CORRECTED = {
    ("e66444c", "adaptive"): {"24": "8b00537416908e79", "96": "9655393cc0a71dd5"},
    ("748ee45", "adaptive"): {"24": "8b00537416908e79", "96": "9655393cc0a71dd5"},
    ("e66444c", "distance.toml"): 0.01,
    ("748ee45", "distance.toml"): 0.003,
    ("748ee45", "line.toml"): 0.003,
}


def each(part):
    cases = [
        pytest.param(folder, name, then, id=f"{folder.name}-{name}")
        for folder, surface in sorted(RELEASES.items())
        for name, then in surface[part].items()
    ]
    return pytest.mark.parametrize(("release", "name", "then"), cases)


@each("names")
def test_a_name_imports_and_takes_its_arguments(release, name, then):
    now = today.arguments(name)
    for key, (place, default) in then.items():
        assert now[key][0] == place
        assert default in ("required", now[key][1])
    assert [key for key in now.keys() - then.keys() if now[key][1] == "required"] == []


@each("commands")
def test_a_command_keeps_its_flags_and_their_choices(release, name, then):
    now = today.flags(name)
    for flag, choices in then.items():
        assert set(choices) <= set(now[flag])


@each("cores")
def test_a_core_keeps_its_parameters_and_ports(release, name, then):
    now = today.core(name)
    for key, old in then["parameters"].items():
        new = now["parameters"][key]
        assert new["default"] == old["default"]
        assert set(old["choices"]) <= set(new["choices"])
        if "range" in old:
            assert new["range"][0] <= old["range"][0] <= old["range"][1] <= new["range"][1]
    assert now["inputs"] == then["inputs"]
    assert then["outputs"].items() <= now["outputs"].items()
    assert then["settings"].items() <= now["settings"].items()


@each("checksums")
def test_a_method_gives_the_same_bits(release, name, then):
    outputs = RELEASES[release]["cores"][name]["outputs"]
    then = CORRECTED.get((release.name, name), then)
    assert {n: today.checksum(name, int(n), outputs) for n in then} == then


@each("trips")
def test_a_settings_file_gives_the_same_trips(release, name, then):
    assert any(then.values())
    now = {fault: today.trips(release / name, fault) for fault in then}
    if (release.name, name) not in CORRECTED:
        assert now == then
        return
    for fault, trips in then.items():
        old, new = (
            {x.rpartition(" ")[0]: float(x.split()[-1]) for x in y} for y in (trips, now[fault])
        )
        assert new == pytest.approx(old, abs=CORRECTED[release.name, name])


@each("boards")
def test_a_flashed_board_is_still_recognised(release, name, then):
    now, then = json.loads(today.identity(name)), json.loads(then)
    assert (now["fields"], now["build"]) == (then["fields"], then["build"])


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_results_and_scenarios_keep_their_names(release):
    assert RELEASES[release]["results"].keys() <= set(today.result_names())
    assert RELEASES[release]["scenarios"].keys() <= today.SCENARIOS.keys()
