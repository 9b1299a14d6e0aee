"""What happened and why, from the command line: events, elements, --set, draft and folders."""

import csv
import json
import re
import shutil
import subprocess
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tripcore
from tripcore.cli.main import main
from tripcore.studies.relay.draft import draft
from tripcore.studies.replay import summarise, write_report
from tripcore.studies.replay.status import recorded_trip
from tripcore.waveforms.synthetic import Fault, generate

BOTH = 'currents = ["IA", "IB", "IC"]; voltages = ["VA", "VB", "VC"]'
#: The generator's line: 20 ohms at 80 degrees, and three times that in the zero sequence.
LINE = "[line]; length = 50; z1 = [3.473, 19.696]; z0 = [10.419, 59.088]"
FAULT = Fault(type="bg", position=0.6, onset=0.1, clearing=0.1, duration=0.4)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def call(capsys):
    def call(command, *words):
        status = main([command, *map(str, words), *["--engine", "model"] * (command == "run")])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def record(call):
    def record(name="f.cfg", **changes):
        keys = {"type": "bg", "position": 0.6, "clearing": 0.1, "duration": 0.4} | changes
        words = (f"-p{key}={x}" for key, x in keys.items())
        assert call("generate", "phase-to-ground", *words, "-o", name)[0] == 0
        return name

    return record


def test_a_file_with_only_a_line_gives_the_place(call, record, write_settings):
    path = write_settings(LINE)
    (event,) = json.loads(call("run", record(), "--settings", path, "--json")[1])["events"]
    assert (event["type"], event["direction"]) == ("BG", "forward")
    assert (event["location"], event["km"]) == pytest.approx((0.6, 30), rel=0.02)
    assert tripcore.analyse("f.cfg", path) == [event]
    assert tripcore.analyse("f.cfg")[0]["location"] is None
    assert "A forward BG fault on IA, IB, IC at 0.100 s" in call("run", "f.cfg")[1]


def test_a_zone_takes_its_angle_and_k0_from_the_line(write_settings):
    line = "[line]; z1 = [3, 4]; z0 = [-0, 20]"
    path = write_settings(f"{BOTH}; {line}", a='kind = "distance"; reach = 4; k0_angle = 5')
    values = tripcore.read_settings(path).elements[0].values
    assert values["angle"] == pytest.approx(53.13, abs=0.01)
    assert (values["k0"], values["k0_angle"]) == (pytest.approx(abs(-3 + 16j) / 15, abs=1e-4), 5)
    with pytest.raises(tripcore.SettingsError, match=r"line 3.*needs z0"):
        tripcore.read_settings(write_settings("[line]; z1 = [3, 4]; z0 = 9"))


def test_all_channels_share_the_window_whatever_the_settings(write_settings):
    made = generate(FAULT)
    path = write_settings(BOTH, a='kind = "overcurrent"; pickup = 1000')
    for replay in (
        tripcore.replay_recording(made.recording, engine="model"),
        tripcore.replay_relay(made.recording, path, engine="model"),
    ):
        for channel in summarise(replay)["channels"]:
            levels, name = channel["methods"]["dft"], channel["name"]
            assert levels["load_rms"] == pytest.approx(abs(made.before[name]) / 2**0.5, rel=0.003)
            assert levels["fault_rms"] == pytest.approx(abs(made.during[name]) / 2**0.5, rel=0.04)


def test_every_element_says_how_near_it_came(write_settings):
    made = generate(replace(FAULT, offset=0, load=1))
    amperes, volts = (abs(made.during[name]) / 2**0.5 for name in ("IB", "VB"))
    path = write_settings(
        f"{BOTH}; {LINE}",
        high=f'kind = "overcurrent"; pickup = {2 * amperes}',
        slow=f'kind = "overcurrent"; pickup = {amperes / 2}; delay = 0.4',
        curve=f'kind = "overcurrent"; pickup = {amperes / 5}; curve = "iec-very-inverse"; '
        "time_dial = 0.1",
        short='kind = "distance"; reach = 10',
        low=f'kind = "undervoltage"; pickup = {volts / 2}',
        off='kind = "rate-of-rise"; enabled = false',
    )
    # The real relay trips at 0.13 s. The supervision of its coil is no trip.
    status = {"Trip coil fail": (False, np.array([0.05])), "TRIP_B": (False, np.array([0.13]))}
    recording = replace(made.recording, status=status)
    replay = tripcore.replay_relay(recording, path, engine="model")
    high, slow, curve, short, low, off = summarise(replay)["elements"]
    assert (high["phase"], high["picked_up"], high["timer"]) == ("B", None, 0)
    assert (high["multiple"], high["value"]) == pytest.approx((0.5, amperes), rel=0.02)
    assert slow["dropped_out"] - slow["picked_up"] == pytest.approx(0.4 * slow["timer"], abs=0.002)
    assert slow["timer"] == pytest.approx(0.26, abs=0.02)
    # The integral of (M - 1) / (13.5 · dial), with M = 5 for the fault's 0.1 s.
    travel = (5 * 0.1 - (curve["dropped_out"] - curve["picked_up"])) / 1.35
    assert curve["timer"] == pytest.approx(travel, rel=0.04)
    assert (short["phase"], short["multiple"]) == ("BG", pytest.approx(1.2, rel=0.04))
    assert complex(short["resistance"], short["reactance"]) == pytest.approx(2.1 + 11.8j, rel=0.05)
    assert (low["phase"], low["multiple"]) == ("B", pytest.approx(2, rel=0.05))
    assert (off["action"], off["multiple"], replay.trips) == ("none", None, [])

    sooner = tripcore.read_settings(path, changes={"slow.delay": 0.05})
    summary = summarise(tripcore.replay_relay(recording, sooner, engine="model"))
    assert summary["recorded_trip"] == {"channel": "TRIP_B", "time": 0.13}
    later = summary["trips"][0]["time"] - 0.13
    assert summary["elements"][1]["after_recorded_trip"] == pytest.approx(later)


def test_set_changes_or_sweeps_keys_and_leaves_the_file(call, record, write_settings):
    path = write_settings(**{"50.1": 'kind = "overcurrent"; pickup = 1000'})
    before, words = path.read_bytes(), [record(), "--settings", path, "--set"]
    assert "no trip" in call("run", *words, "50.1.pickup=9000")[1]
    swept = json.loads(
        call("run", *words, "50.1.pickup=1000,9000", "--set=50.1.delay=0,0.03", "--json")[1]
    )
    assert [list(x["set"].values()) for x in swept] == [
        [1000, 0],
        [1000, 0.03],
        [9000, 0],
        [9000, 0.03],
    ]
    assert [len(x["trips"]) for x in swept] == [1, 1, 0, 0]
    assert swept[1]["trips"][0]["time"] - swept[0]["trips"][0]["time"] == pytest.approx(0.03)
    table = call("run", *words, "50.1.curve=U5,iec-long-time")[1].splitlines()
    assert [line.split()[:2] for line in table[2:]] == [["U5", "no"], ["iec-long-time", "no"]]
    assert path.read_bytes() == before
    for more, message in (
        (["50.1.pickup=1000,-3"], "--set 50.1.pickup: pickup must be"),
        (["51.pickup=3"], "has no element '51'; it has 50.1"),
        (["50.1.pickup=1000,2000", "--csv", "a.csv"], "a sweep gives a table"),
        (["50.1.delay=1", "--set", "50.1.delay=2"], "given twice"),
    ):
        status, _, error = call("run", *words, *more)
        assert (status, message in error) == (2, True)


@pytest.mark.parametrize("kind", ["ag", "bc", "abc", "none"])
def test_a_draft_is_quiet_on_the_load_and_trips_on_the_fault(call, record, kind):
    assert call("draft", record(type=kind, noise=0.002), "-o", "d.toml")[0] == 0
    assert "no protection study" in Path("d.toml").read_text()
    replay = tripcore.replay_relay("f.cfg", "d.toml", engine="model")
    assert (bool(replay.trips), replay.warnings) == (kind != "none", ())
    assert all(trip.time > 0.1 for trip in replay.trips)
    assert (
        call("draft", "f.cfg", "-o", "d.toml")[0] == call("draft", "f.cfg", "-o", "f.dat")[0] == 2
    )


def test_a_draft_of_each_public_fault_runs_and_trips(call, public_records):
    drafted = 0
    for name, (path, facts) in public_records.items():
        if "fault" in facts and any(event["type"] for event in tripcore.analyse(path)):
            assert call("draft", path, "-o", f"{name}.toml")[0] == 0
            onset = next(event["onset"] for event in tripcore.analyse(path) if event["type"])
            assert tripcore.replay_relay(path, f"{name}.toml", engine="model").trips[0].time > onset
            drafted += 1
    assert drafted >= 5


def test_a_file_that_states_its_side_converts_the_record(call, record, write_settings):
    header = Path(record()).read_text().replace(",1,1,P", ",100,1,S")
    Path("f.cfg").write_text(header)
    assert tomllib.loads(call("draft", "f.cfg")[1])["side"] == "secondary"
    element = {"a": 'kind = "overcurrent"; pickup = 100000'}
    path = write_settings(f'side = "primary"; {BOTH}', **element)
    assert [x.phase for x in tripcore.replay_relay("f.cfg", path, engine="model").trips] == ["B"]
    assert (
        "the settings are primary"
        in call("run", "f.cfg", "--settings", path, "--side=secondary")[2]
    )


def test_a_folder_has_a_row_for_each_event_whatever_the_channels_are_named(
    call, record, write_settings
):
    record("in/deep/er/a #1.cfg", position=0.3)
    record("in/deep/er/load.cfg", type="none", clearing=9)
    other = Path(record("in/deep/er/b.cfg", type="ca"))
    other.write_text(re.sub(r"(?m)^(\d),([IV])([ABC]),", r"\1,Bay \2\3,", other.read_text()))
    path = write_settings(f"{BOTH}; {LINE}", a='kind = "overcurrent"; pickup = 1000')
    status, table, notes = call("run", "in", "--settings", path, "--report", "out", "-j1")
    assert (status, "deep" in table, "takes the group Bay IA" in notes) == (0, False, True)
    rows = list(csv.DictReader(Path("out/index.csv").read_text().splitlines()))
    assert [(row["type"], row["trips"][:3]) for row in rows] == [
        ("BG", "a B"),
        ("CA", "a A"),
        ("", ""),
    ]
    assert [float(row["km"]) for row in rows[:2]] == pytest.approx([15, 30], abs=1)
    assert all(Path("out", row["report"]).is_file() for row in rows)
    assert 'href="./a%20%231.html"' in Path("out/index.html").read_text()
    assert call("run", other, "--settings", path)[0] == 2


def test_info_and_comtrade_keep_the_date_and_the_status_channels(call, public_records):
    path, _ = public_records["sel311l-cg-fault-60hz-ascii1991"]
    facts = json.loads(call("info", path, "--json")[1])
    assert (facts["date"][:10], len(facts["status"])) == ("2011-02-12", 75)
    assert facts["trigger"] == pytest.approx(0.066, abs=0.001)
    assert call("run", path, "-c", "IC", "--comtrade", "out.cfg", "--report", "out.html")[0] == 0
    (_, theirs), (_, ours) = (tripcore.read(x).status["52A"] for x in (path, "out.cfg"))
    assert ours == pytest.approx(theirs, abs=0.001)
    assert all(f'"{x["name"]}"' in Path("out.html").read_text("utf-8") for x in facts["status"])


def in_a_browser(path, script):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    probe = f"""<script>setTimeout(async () => {{ {script}
        document.body.textContent = "FOUND" + JSON.stringify(found); }}, 2000)</script>"""
    path.write_text(path.read_text("utf-8") + probe, "utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", "--dump-dom"]
    flags += ["--virtual-time-budget=9000", f"--user-data-dir={path.with_suffix('')}"]
    dom = subprocess.check_output([browser, *flags, path.as_uri()], text=True, timeout=120)
    return json.loads(re.search("FOUND({.*})", dom)[1])


@pytest.mark.slow
def test_the_report_opens_on_the_event_with_every_sample_and_its_phasors(tmp_path, write_settings):
    made = generate(replace(FAULT, onset=20, duration=40, samples_per_cycle=80, offset=0))
    path = write_settings(f"{BOTH}; {LINE}", z='kind = "distance"; reach = 16')
    write_report(tripcore.replay_relay(made.recording, path, engine="model"), tmp_path / "r.html")
    found = in_a_browser(
        tmp_path / "r.html",
        """await Promise.all([draw(boxes[0]), draw(boxes[1])]);
        const table = () => Object.fromEntries([...document.querySelector(".phasors table").rows]
            .map((row) => [row.cells[0].textContent, Number(row.cells[1].textContent)]));
        const found = {fault: table(), view: boxes[0].layout.xaxis.range,
            zones: boxes[1].layout.yaxis.range, colours: boxes[0].data.map((x) => x.line.color),
            samples: boxes[0]._fullData[1].x.filter((t) => t >= 20 && t < 20.09999).length,
            settings: document.querySelector("pre").textContent};
        boxes[0].emit("plotly_hover", {xvals: [19.95]});
        found.load = table();""",
    )
    assert found["view"] == pytest.approx([19.94, 20.17], abs=0.015)
    assert (found["samples"], found["colours"][:3]) == (400, found["colours"][3:6])
    assert -10 < found["zones"][0] < 0 < 16 < found["zones"][1] < 30
    assert tomllib.loads(found["settings"])["element"][0]["reach"] == 16
    turn = np.exp(2j * np.pi / 3)
    for state, phasors in (("load", made.before), ("fault", made.during)):
        a, b, c = (phasors[name] / 2**0.5 for name in ("IA", "IB", "IC"))
        true = {"IB": b, "I0": (a + b + c) / 3, "I1": (a + turn * b + turn**2 * c) / 3}
        true["I2"] = (a + turn**2 * b + turn * c) / 3
        assert [found[state][x] for x in true] == pytest.approx(
            np.abs([*true.values()]), rel=0.01, abs=1
        )


@pytest.mark.slow
def test_the_folders_page_sorts_by_numbers(call, record, tmp_path):
    for name, position in zip("abc", (0.5, 0.01, 0.9), strict=True):
        record(f"in/{name}.cfg", position=position)
    header = Path(record("in/0.cfg", type="none", clearing=9))
    header.write_text("STATION" * 9 + header.read_text())
    assert call("run", "in", "--report", "all.html", "-j1")[0] == 0
    found = in_a_browser(
        tmp_path / "all.html",
        """const title = [...document.querySelectorAll("th")]
            .find((x) => x.textContent == "current (A)");
        const order = () => (title.click(), [...document.querySelectorAll("td:first-child")]
            .map((x) => x.textContent[0]).join(""));
        const found = {up: order(), down: order()}, box = document.querySelector(".table");
        document.body.style.width = "1000px";
        found.fits = box.scrollWidth <= box.clientWidth;""",
    )
    assert found == {"up": "cab0", "down": "bac0", "fits": True}


def changed(recording, change, **more):
    return replace(recording, channels=tuple(map(change, recording.channels)), **more)


def test_the_sentence_gives_the_window_of_the_place_or_why_there_is_none(
    call, record, write_settings
):
    words = [record(), "--settings", write_settings(LINE)]
    _, told, notes = call("run", *words)
    assert re.search(r"of the line \(.* km\), measured from 0\.1\d\d to 0\.1\d\d s", told)
    assert "secondary" not in notes
    shorter = ["--set=line.z1=[0.35,2]", "--set=line.z0=[1,6]"]
    assert "; it has no place, as the reactance" in call("run", *words, *shorter)[1]
    Path("f.cfg").write_text(Path("f.cfg").read_text().replace(",1,1,P", ",100,1,S"))
    assert "secondary ohms" in call("run", *words)[2]
    assert "secondary ohms" not in call("run", *words, "--set=side=primary")[2]


@pytest.mark.parametrize(
    ("name", "is_trip"),
    [
        ("Отключение от защит", True),
        ("Выключатель отключен", False),
        ("Short circuit trip", True),
        ("Trip circuit breaker", True),
        ("Trip circuit 1", False),
    ],
)
def test_the_real_trip_is_told_from_a_state_or_a_supervision(name, is_trip):
    recording = replace(generate(FAULT).recording, status={name: (False, np.array([0.13]))})
    assert bool(recorded_trip(recording)) == is_trip


@pytest.mark.parametrize(
    "change",
    [
        lambda x: replace(x, values=x.values * np.nan) if x.name == "VB" else x,
        lambda x: replace(x, unit="pu", values=x.values / x.values[:40].max()),
        lambda x: replace(x, unit="pu" if x.unit == "V" else "kA", values=x.values / 1000),
    ],
)
def test_a_draft_runs_with_a_missing_voltage_or_in_per_unit(change):
    recording = changed(generate(FAULT).recording, change)
    Path("d.toml").write_text(draft(recording, {}).text)
    trips = tripcore.replay_relay(recording, "d.toml", engine="model").trips
    assert {"50P", "50N"} <= {x.element for x in trips if 0.1 < x.time < 0.13}
    assert trips[0].time > 0.1


def test_a_draft_that_knows_no_load_stays_above_it():
    whole = generate(FAULT).recording
    late = whole.times > 0.12
    cut = changed(whole, lambda x: replace(x, values=x.values[late]), times=whole.times[late])
    Path("d.toml").write_text(draft(cut, {}).text)
    assert 0.1 < tripcore.replay_relay(whole, "d.toml", engine="model").trips[0].time < 0.12
    lost = changed(whole, lambda x: replace(x, values=x.values * np.nan) if x.name == "IA" else x)
    with pytest.raises(tripcore.RecordingError, match="never hold a whole cycle"):
        draft(lost, {})


def test_a_folder_takes_a_record_with_no_voltages_if_no_element_needs_them(
    call, record, write_settings
):
    record("in/a.cfg")
    assert call("generate", "phase-to-ground", "-o", "b.csv")[0] == 0
    rows = (line.split(",")[:4] for line in Path("b.csv").read_text().splitlines())
    Path("in/b.csv").write_text("\n".join(map(",".join, rows)))
    path = write_settings(BOTH, a='kind = "overcurrent"; pickup = 1000')
    status, told, _ = call("run", "in", "--settings", path, "--json", "-j1")
    assert (status, [bool(x["trips"]) for x in json.loads(told)]) == (0, [True, True])


def test_a_substations_record_has_its_two_faults_and_no_other(public_records):
    for name in ("ag-reclose-end1", "through-fault"):
        path, _ = public_records[f"cn-220kv-{name}-50hz-multirate-gbk"]
        replay = tripcore.replay_recording(path, channels=["1"], engine="model")
        events = replay.study.events
        assert ({x["type"] for x in events}, len({x["onset"] for x in events})) == ({"AG"}, 2)
        write_report(replay, "r.html")
        page = Path("r.html").read_text("utf-8")
        assert (page.count(">AG</td>"), "`--json`" in page) == (len(events), False)


def test_a_draft_leaves_out_voltages_that_are_never_there(call):
    assert call("generate", "close-onto-fault", "-o", "f.cfg")[0] == 0
    assert call("draft", "f.cfg", "-o", "d.toml")[0] == 0
    assert tripcore.replay_relay("f.cfg", "d.toml", engine="model").trips[0].time > 0.1


def test_a_fault_that_is_cut_short_by_missing_samples_is_called_uncertain():
    whole = generate(FAULT).recording
    hole = np.where((whole.times > 0.111) & (whole.times < 0.15), np.nan, 1)
    with pytest.warns(UserWarning, match="type and levels are uncertain"):
        tripcore.analyse(changed(whole, lambda x: replace(x, values=x.values * hole)))
