"""A full disk, no memory or a signal ends a run with one line, and leaves nothing behind."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from tripcore.cli.main import main
from tripcore.studies import replay

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full, fork and signals")
RUN = ["run", "in/a.cfg", "--engine", "model"]
# A run that stops in the middle of an output, to wait for a program with a child of its own.
STUCK = """
import multiprocessing, signal, subprocess, sys
from tripcore.cli.main import main
from tripcore.studies.replay.output import export
multiprocessing.set_start_method("fork")
signal.signal(signal.SIGINT, signal.default_int_handler)
export.write_columns = lambda *_, **__: subprocess.run("sleep 60; true", shell=True)
sys.exit(main())
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in "abc":
        assert main(["generate", "sine", "-o", f"in/{name}.cfg"]) == 0
    capsys.readouterr()


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("flag", ["--report", "--json", "--pcap"])
def test_a_full_disk_is_named_and_no_other_output_is_written(flag, capsys):
    before = files()
    assert main([*RUN, "--csv", "out.csv", flag, "/dev/full"]) == 2
    assert capsys.readouterr().err == "tripcore: error: /dev/full: No space left on device\n"
    assert files() == before


def test_a_pair_is_never_half_replaced(capsys):
    import resource

    assert main([*RUN, "--comtrade", "out.cfg"]) == 0
    before, limits = files(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        status = main([*RUN, "-m", "cosine", "--comtrade", "out.cfg"])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (status, files()) == (2, before)
    assert capsys.readouterr().err.endswith("error: out.dat: File too large\n")


def test_a_full_standard_output_is_named():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "tripcore.cli.main", "info", "in/a.cfg"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.stderr == "tripcore: error: standard output: No space left on device\n"
    assert done.returncode == 2


def test_no_memory_is_said_in_a_line(monkeypatch, capsys):
    monkeypatch.setattr(replay, "summarise", lambda _: bytearray(1 << 60))
    assert main(RUN) == 2
    assert capsys.readouterr().err == "tripcore: error: there is not enough memory\n"


@pytest.mark.parametrize(
    ("words", "programs", "send", "number"),
    [
        ("in -j 2 --csv out", 2, os.kill, signal.SIGTERM),
        ("in -j 2 --csv out", 2, os.killpg, signal.SIGINT),
        ("in/a.cfg --csv out.csv", 1, os.kill, signal.SIGTERM),
    ],
)
def test_a_signal_leaves_no_process_and_no_file(words, programs, send, number):
    before = files()
    command = [sys.executable, "-c", STUCK, "run", "--engine", "model", *words.split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as run:
        family = []
        while sum(each.name() == "sleep" for each in family) < programs:
            assert run.poll() is None
            time.sleep(0.05)
            family = psutil.Process(run.pid).children(recursive=True)
        assert files() != before
        send(run.pid, number)
        # Every descendant holds the pipe open, so its end shows that none is left.
        message = run.communicate(timeout=30)[1]
    assert run.returncode == 128 + number
    assert "Traceback" not in message
    assert message.endswith(("tripcore: interrupted\n", "tripcore: terminated\n"))
    assert files() == before
