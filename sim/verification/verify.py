"""Running the bench on a core's Verilog, and reporting what came of it."""

import os
import pickle
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...hdl.core import Core
from ...hdl.verilog import emit
from ..waveform import publish
from . import simulators
from .runner import Check, run_built
from .settings import setting_trials
from .stimulus import SCENARIO_CLOCKS, stimuli_of
from .vectors import Vectors

_SCENARIOS = f"{__package__}.scenarios"


@dataclass(frozen=True)
class BenchVerdict:
    """What the bench made of a core. `waveform` is the VCD file that it wrote, if any."""

    simulator: str
    checks: tuple[Check, ...]
    waveform: Path | None = None

    @property
    def failure(self) -> str | None:
        """The first failure, or None if the core passed."""
        return next((f"{c.name}: {c.failure}" for c in self.checks if c.failure), None)

    def __bool__(self) -> bool:
        """So that `assert verify(core)` can fail."""
        return self.failure is None


def verify(
    core: Core[Any],
    *,
    simulator: str | None = None,
    seed: int = 0,
    verilog: str | None = None,
    waveform: Path | None = None,
    vcd: str | os.PathLike[str] | None = None,
) -> BenchVerdict:
    """Run every scenario on the Verilog of `core`, against its model.

    `verilog`, with a top module called `dut`, takes the place of what the core emits. If a
    scenario fails and `waveform` is given, it runs again and leaves a VCD file there, which
    ends with that scenario. `vcd` gets the waveform of every scenario, whether they pass or fail.
    """
    simulator = simulators.choose(simulator)
    with tempfile.TemporaryDirectory(prefix="tripcore-verify-") as name:
        folder = Path(name)
        text = emit(core, simulators.TOP) if verilog is None else verilog
        (folder / simulators.SOURCE).write_text(text, encoding="utf-8")
        vectors = {title: Vectors.of(core, data) for title, data in stimuli_of(core, seed).items()}
        trials = setting_trials(core.spec, core.channels, seed)
        drawn: list[Vectors] = []
        for spec, data in trials:
            drawn.append(Vectors.of(core, data, spec))
            # The trials come in pairs, of which the second has idling and back-pressure.
            long = sum(map(len, drawn)) * core.clocks_per_sample > 8 * SCENARIO_CLOCKS
            if core.form == "sequenced" and long and len(drawn) % 2 == 0:
                break
        for title, each in (vectors | {"settings": drawn}).items():
            (folder / f"{title}.pickle").write_bytes(pickle.dumps(each))
        clocks = sum(map(len, [*vectors.values(), *drawn])) * core.clocks_per_sample
        command = simulators.build(simulator, folder, clocks=clocks, waves=vcd is not None)
        checks = run_built(command, folder, _SCENARIOS)
        waves = [folder / simulators.WAVES]
        whole = None if vcd is None else publish(waves, Path(vcd))[0]
        failed = [index for index, check in enumerate(checks) if check.failure]
        if not (failed and waveform) or waveform == whole:
            return BenchVerdict(simulator, checks, whole)
        # The scenarios before it run too, as they leave their mark in the memories.
        names = "|".join(check.name for check in checks[: failed[0] + 1])
        traced = simulators.build(simulator, folder, waves=True)
        run_built(traced, folder, _SCENARIOS, only=rf"\.({names})$")
        return BenchVerdict(simulator, checks, publish(waves, Path(waveform))[0])


def junit(verdicts: Mapping[str, BenchVerdict]) -> str:
    """JUnit XML, with a test suite for each verdict and a test case for each scenario."""
    root = ElementTree.Element("testsuites", name="tripcore verify")
    for name, verdict in verdicts.items():
        suite = ElementTree.SubElement(root, "testsuite", name=name)
        for check in verdict.checks:
            case = ElementTree.SubElement(
                suite, "testcase", classname=name, name=check.name, time=f"{check.seconds:.3f}"
            )
            if check.failure:
                failure = ElementTree.SubElement(case, "failure", message=check.failure)
                failure.text = f"waveform: {verdict.waveform}" if verdict.waveform else None
    for element in (root, *root):
        element.set("tests", str(len(element.findall(".//testcase"))))
        element.set("failures", str(len(element.findall(".//failure"))))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n"
