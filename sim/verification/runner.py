"""Running cocotb tests on Verilog, with whichever simulator is installed."""

import linecache
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import find_libpython

from ..tools import ToolError, execute
from . import simulators


@dataclass(frozen=True)
class Check:
    """One cocotb test. `failure` says what first went wrong, and where. A skip is no failure."""

    name: str
    seconds: float
    failure: str | None
    skipped: bool = False


def run_cocotb(
    tests: str | os.PathLike[str],
    *sources: str | os.PathLike[str],
    top: str | None = None,
    simulator: str | None = None,
) -> tuple[Check, ...]:
    """Run the cocotb tests of the Python file `tests` on the Verilog in `sources`.

    `top` is by default the first source's name. `simulator` is "verilator" or "icarus", and by
    default the first that is installed. The tests run in a temporary folder. What they and the
    design print is printed when they end, and a failure names its line in `tests`.
    """
    simulator, module = simulators.choose(simulator), Path(tests).resolve(strict=True)
    with tempfile.TemporaryDirectory(prefix="tripcore-cocotb-") as name:
        folder, top = Path(name), top or Path(sources[0]).stem
        names = [f"source{k}{Path(source).suffix}" for k, source in enumerate(sources)]
        for source, copy in zip(sources, names, strict=True):
            shutil.copy(source, folder / copy)
        command = simulators.build(simulator, folder, sources=names, top=top, visible=["*"])
        return run_built(command, folder, module.stem, top=top, own_file=module)


def run_built(
    command: Sequence[str | Path],
    folder: Path,
    module: str,
    *,
    top: str = simulators.TOP,
    own_file: Path | None = None,
    only: str = "",
) -> tuple[Check, ...]:
    """Run the tests of `module`, in a simulation that is built.

    `own_file` is the module's file if a user wrote it. Then the log is printed.
    """
    from cocotb_tools import config

    libpython = os.environ.get("LIBPYTHON_LOC") or find_libpython.find_libpython()
    if not libpython:
        raise ToolError(
            "cocotb needs Python's shared library, which was not found: install it "
            "(libpython3-dev on Debian), or set LIBPYTHON_LOC"
        )
    results = folder / "results.xml"
    path = [str(own_file.parent), *sys.path] if own_file else sys.path
    search = os.pathsep.join(str(Path(entry).absolute()) for entry in path)
    results.unlink(missing_ok=True)
    log = execute(
        command,
        folder,
        # Settings meant for a user's own cocotb runs must not filter or soften this one.
        {name: "" for name in os.environ if name.startswith("COCOTB_")}
        | {
            "GPI_USERS": f"{libpython};{config.pygpi_entry_point()}",
            "PYGPI_PYTHON_BIN": sys.executable,
            "PYTHONPATH": search,
            "COCOTB_TOPLEVEL": top,
            "COCOTB_TEST_MODULES": module,
            "COCOTB_TEST_FILTER": only,
            "COCOTB_RESULTS_FILE": str(results),
            # With pytest's rewriting, a failed `assert` shows its values.
            "COCOTB_REWRITE_ASSERTION_FILES": own_file.name if own_file else "",
            # Verilator needs it; Icarus does not honour it.
            "COCOTB_TRUST_INERTIAL_WRITES": "0" if command[0] == "vvp" else "1",
        },
    )
    cases = list(ElementTree.parse(results).iter("testcase")) if results.exists() else []
    if not cases:
        raise ToolError(f"cocotb ran no test:\n{log[-2000:]}")
    if own_file:
        print(log, end="", flush=True)
    return tuple(_check(case, own_file) for case in cases)


def _check(case: ElementTree.Element, own_file: Path | None) -> Check:
    failure = None
    if problems := [child for child in case if child.tag in ("failure", "error")]:
        problem = problems[0]
        failure = problem.get("message") or problem.get("type") or problem.tag
        frames = re.findall(
            rf'File "{re.escape(str(own_file))}", line (\d+)', "".join(case.itertext())
        )
        if own_file and frames:
            linecache.checkcache(str(own_file))
            line = linecache.getline(str(own_file), int(frames[-1])).strip()
            failure += f"\n{own_file}, line {frames[-1]}: {line}"
    skipped = case.find("skipped") is not None
    return Check(case.attrib["name"], float(case.get("time", 0)), failure, skipped)
