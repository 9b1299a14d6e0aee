import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ["examples", *(path.parent.name for path in ROOT.glob("*/py.typed"))]
#: The README's commands that run above, take long, or need a board.
LONG = {"demo", "verify", "reproduce", "synth", "build", "monitor"}


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_install_is_whole_and_works_outside_the_checkout(tmp_path, origin):
    source = tmp_path / "source"
    for package in PACKAGES:
        shutil.copytree(ROOT / package, source / package, ignore=shutil.ignore_patterns("__pyc*"))
    paths = (path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file())
    files = {f"tripcore/{path.removeprefix('api/')}" for path in paths}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    if origin == "git":
        git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
        for words in ("init", "add .", "commit -m test"):
            run(*git, *words.split())
    pip = [sys.executable, "-m", "pip"]
    address = f"git+{source.as_uri()}" if origin == "git" else source
    run(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, address)
    (wheel,) = tmp_path.glob("*.whl")
    assert {n for n in zipfile.ZipFile(wheel).namelist() if n.startswith("tripcore/")} == files
    shutil.rmtree(source)

    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    run(*pip, "--python", home / "bin/python", "install", "--no-deps", wheel)
    # This borrows the dependencies. A path named in a .pth file has its own .pth files ignored,
    # and so the editable install stays out of sight.
    (site,) = home.glob("lib/python*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = {"cwd": tmp_path, "env": {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}}
    code = "import inspect, tripcore; print(inspect.getfile(tripcore.measure))"
    assert Path(run(home / "bin/python", "-c", code, **options)).is_relative_to(site)
    tripcore = home / "bin/tripcore"
    assert "dft" in run(tripcore, "demo", **options)
    assert "2 of 2 passed" in run(tripcore, "verify", "fir", **options)

    settings = ["--settings", "examples/feeder.toml"]  # There is no such folder here yet.
    run(tripcore, "generate", "phase-to-ground", "-o", "fault.cfg", **options)
    replay = [tripcore, "run", "fault.cfg", *settings, "--json"]
    emulate = [tripcore, "emulate", "--board", "icebreaker", *settings]
    with subprocess.Popen(emulate, stdout=subprocess.PIPE, text=True, **options) as emulator:
        try:
            board = ["--engine", "board", "--port", emulator.stdout.readline().strip()]
            trips = [json.loads(run(*replay, *x, **options))["trips"] for x in ([], board)]
        finally:
            emulator.terminate()
    assert trips[0] == trips[1] != []

    if origin == "wheel":
        run(tripcore, "generate", "phase-to-ground", "-o", "record.cfg", **options)
        for line in re.findall(r"^tripcore (.*)", (ROOT / "README.md").read_text(), re.MULTILINE):
            words = shlex.split(line, comments=True)
            if words[0] not in LONG:
                run(tripcore, *words, **options)
        for path in ROOT.glob("examples/*.*"):
            assert (tmp_path / "examples" / path.name).read_bytes() == path.read_bytes()
