import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
import yaml
from tripcore.cli.main import main

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="Icarus Verilog is not installed")


def run(*command, status=0, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def test_the_models_on_an_array():
    amplitudes, error = run(sys.executable, EXAMPLES / "numpy_models.py").splitlines()
    assert [float(x) for x in amplitudes.split()[1:]] == pytest.approx([20000, 2000, 2000], abs=1)
    assert 0 < float(error.split()[-1]) < 1


def test_a_core_in_an_amaranth_design():
    printed = run(sys.executable, EXAMPLES / "amaranth_design.py")
    assert printed.splitlines() == ["load: alarm 0", "fault: alarm 1", "cleared: alarm 0"]


@pytest.mark.parametrize(
    ("n", "status", "words"),
    [
        ("24", 0, "three_phase_fault: passed"),
        pytest.param("20", 1, "the model gives", marks=pytest.mark.slow),
    ],
)
def test_a_cocotb_test_of_ones_own(tmp_path, n, status, words):
    assert main(["export", "dft", "-n", n, "-p", "channels=3", "-o", str(tmp_path / "rtl")]) == 0
    env = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
    command = [sys.executable, EXAMPLES / "cocotb_bench.py", "rtl/tripcore_dft.v"]
    assert words in run(*command, status=status, cwd=tmp_path, env=env)


@icarus
@pytest.mark.slow
def test_the_commands_of_the_workflow(tmp_path):
    workflow = yaml.safe_load((EXAMPLES / "github_workflow.yml").read_text())
    source = tmp_path / workflow["env"]["TRIPCORE"]
    for package in (EXAMPLES, *(path.parent for path in ROOT.glob("*/py.typed"))):
        shutil.copytree(package, source / package.name, ignore=shutil.ignore_patterns("__pyc*"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    # A fresh environment that borrows pip and the dependencies, but not the editable install.
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    (site,) = home.glob("lib/python*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    env = os.environ | workflow["env"] | {"PATH": f"{home / 'bin'}:{os.environ['PATH']}"}
    env.pop("PYTHONPATH", None)

    printed = ""
    for step in workflow["jobs"]["simulate"]["steps"]:
        if "run" in step:
            folder = tmp_path / step.get("working-directory", ".")
            printed += run("bash", "-e", "-c", step["run"], cwd=folder, env=env)
    assert (home / "bin/tripcore").exists()
    assert "PASS: phasor" in printed
    assert "1 of 1 passed on icarus" in printed
