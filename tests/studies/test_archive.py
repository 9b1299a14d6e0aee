import csv
import json
import multiprocessing
import os
import zipfile
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from tripcore.cli.main import main
from tripcore.studies import archive
from tripcore.studies.archive import find_recordings, replay_archive
from tripcore.studies.replay import MismatchError

pytestmark = pytest.mark.filterwarnings("ignore:left out, as not known.*notes.pdf;")
RELAY = 'currents = ["IA"]\n[[element]]\nname = "50P"\nkind = "overcurrent"\npickup = 500\n'
FILES = [Path("in", name) for name in ("=low.CFG", "broken.cfg", "north/fault.cfg")]


@pytest.fixture(autouse=True)
def folder(write_record, tmp_path, monkeypatch):
    """Faults of 300 and 1000 A peak from 0.1 s, with a bad file between them."""
    monkeypatch.chdir(tmp_path)
    Path("in/north").mkdir(parents=True)
    for path, peak in ((FILES[0], 300), (FILES[2], 1000)):
        wave = np.cos(np.arange(240) * np.pi / 12) * np.repeat([100, peak], 120)
        cfg = write_record(np.rint(10 * wave), names=["IA"], units=["A"], scale=0.1)
        cfg.with_suffix(".dat").rename(path.with_suffix(".dat"))
        cfg.rename(path)
    for name in ("broken.cfg", "broken.dat", "._fault.cfg", "notes.pdf"):
        Path("in", name).write_text("nothing of use")


def run(words):
    return main(["run", "--engine", "model", *words.split()])


def assert_right(summaries):
    assert [(s["file"], s["status"]) for s in summaries] == [
        *zip(map(str, FILES), ["ok", "failed", "ok"], strict=True)
    ]
    levels = [s["channels"][0]["methods"]["dft"]["fault_rms"] for s in summaries[::2]]
    assert levels == pytest.approx([300 / 2**0.5, 1000 / 2**0.5], rel=1e-3)


def test_a_record_is_found_once():
    assert find_recordings("in") == FILES
    assert find_recordings(sorted(Path("in/north").iterdir())) == FILES[2:]


def test_a_bad_file_stops_nothing(capsys):
    assert run("--json in --csv out --comtrade out --report out") == 2
    printed = capsys.readouterr()
    assert_right(json.loads(printed.out))
    assert "error: in/broken" in printed.err
    assert "replayed 2 of 3" in printed.err
    assert {path.as_posix() for path in Path("out").rglob("*.*")} == {
        f"out/{name}.{suffix}"
        for name in ("=low", "north/fault")
        for suffix in ("csv", "cfg", "dat", "html")
    } | {"out/index.html", "out/index.csv"}


def test_a_row_a_recording_with_its_trips(capsys, monkeypatch):
    Path("relay.toml").write_text(RELAY)
    monkeypatch.chdir("in")
    assert run(". --settings ../relay.toml --csv ../all.csv --report ../all.html") == 2
    assert len(capsys.readouterr().out.splitlines()) == 2 + len(FILES)
    low, broken, high = csv.DictReader(Path("../all.csv").read_text("utf-8").splitlines())
    assert (low["file"], low["trips"], high["trips"]) == ("'=low.CFG", "", "50P A")
    assert 0.1 < float(high["trip (s)"]) < 0.12
    assert float(high["fault (rms)"]) == pytest.approx(707.1, rel=1e-3)
    assert broken["status"] == "failed" and "broken" in broken["notes"]
    assert "50P A" in Path("../all.html").read_text("utf-8")


def test_a_good_folder_succeeds_and_a_mismatch_fails_the_check(monkeypatch):
    def mismatch(*_, **__):
        raise MismatchError("a bit differs")

    assert run("in/north") == 0
    monkeypatch.setattr(archive, "replay_recording", mismatch)
    assert run("in/north") == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("in --comtrade in", "cannot overwrite"),
        ("in --comtrade out.cfg", "takes a folder"),
        ("in -m nothing", "no method"),
        ("in -j 0", "1 or more"),
        ("in --settings absent.toml", "No such file"),
        ("in/north/fault.dat --comtrade in/north/fault", "cannot overwrite"),
        ("in/=low.dat --comtrade in/north/../=low.cfg", "cannot overwrite"),
    ],
)
def test_what_is_wrong_for_all_is_said_once(capsys, words, message):
    assert run(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.skipif(multiprocessing.get_start_method() != "fork", reason="workers need the patch")
def test_a_worker_that_dies_costs_only_its_own_file(monkeypatch):
    monkeypatch.setattr(archive, "_failure", die_in_a_worker(os.getpid(), archive._failure))
    summaries = replay_archive("in", engine="model", jobs=1)
    assert_right(summaries)
    assert "worker died" in summaries[1]["error"]


def die_in_a_worker(parent, function):
    return lambda *args: function(*args) if os.getpid() == parent else os._exit(1)


def test_any_executor_serves():
    with ThreadPoolExecutor(2) as threads:
        assert_right(replay_archive("in", executor=threads, engine="model"))


class Elsewhere(Executor):
    """Works in another folder. The second task is cancelled, with no word to those who wait."""

    count = 0

    def submit(self, task):
        future, self.count = Future(), self.count + 1
        if self.count == 2:
            future.cancel()
        else:
            with chdir("in/north"):
                future.set_result(task())
        return future


def test_a_worker_in_another_folder_and_a_cancelled_task_lose_nothing():
    summaries = replay_archive("in", executor=Elsewhere(), engine="model", csv="out")
    assert_right(summaries)
    assert summaries[1]["error"] == f"{FILES[1]}: its replay was cancelled"
    assert sorted(Path().rglob("*.csv")) == [Path("out/=low.csv"), Path("out/north/fault.csv")]


def table(separator="\t"):
    rows = (f"{k / 1200:.6f}{separator}{np.sin(k * np.pi / 12):.4f}" for k in range(120))
    return "\n".join([f"time{separator}IA", *rows])


def test_text_records_are_replayed_and_other_files_are_named(capsys):
    Path("in/north/a.TXT").write_text(table(), "utf-16")
    Path("in/north/b.prn").write_text(table(" "))
    Path("in/north/readme.txt").write_text("Faults of 2024\n1. north\n2. south\n3. east\n")
    with zipfile.ZipFile("in/north/c.zip", "w") as packed:
        packed.writestr("d.txt", table())
        packed.writestr("e.txt", table())
    assert run("in/north --json") == 0
    printed = capsys.readouterr()
    names = [Path(summary["file"]).name for summary in json.loads(printed.out)]
    assert names == ["a.TXT", "b.prn", "d.txt", "e.txt", "fault.cfg"]
    assert "not known as recordings: in/north/readme.txt;" in printed.err


def test_a_pscad_run_is_found_once():
    for name in ("run_01.out", "run_02.out", "run.inf", "solo_02.out"):
        Path("in/north", name).write_text(table())
    found = [path.name for path in find_recordings("in/north")]
    assert found == ["fault.cfg", "run_01.out", "solo_02.out"]


@pytest.mark.parametrize(
    "outputs",
    ["--csv in/north --comtrade in/north/out", "--csv in/north/all.csv --report in/north"],
)
def test_a_rerun_does_not_take_its_results_for_recordings(capsys, outputs):
    assert run(f"in/north {outputs} --json in/north/all.json") == 0
    first = {path: path.read_bytes() for path in Path("in").rglob("*.*")}
    assert run(f"in/north {outputs} --json in/north/all.json") == 0
    assert {path: path.read_bytes() for path in Path("in").rglob("*.*")} == first
    assert "left out, as tripcore's own results" in capsys.readouterr().err


def test_a_glob_may_name_the_last_summary():
    Path("a.csv").write_text(table(","))
    assert run("a.csv in/north --csv all.csv") == run("a.csv all.csv --csv all.csv") == 0


@pytest.mark.slow
def test_a_dask_cluster_serves():
    from distributed import Client, LocalCluster

    private = {"host": "127.0.0.1", "dashboard_address": None}
    # Even with no dashboard, the scheduler serves its health over HTTP.
    private["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **private) as cluster:
        with Client(cluster) as client:
            executor = client.get_executor(pure=False)
            client.run(os.chdir, Path("in/north").absolute())
            assert_right(replay_archive("in", executor=executor, engine="model", csv="out"))
    assert Path("out/north/fault.csv").exists()
