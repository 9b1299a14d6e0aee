"""A build's area and timing, for people and for scripts."""

import dataclasses
from typing import Any

from ...common.text import printable
from ..design import Design
from .build import Build, resource_names


def figures(design: Design, build: Build | None, failure: str | None) -> dict[str, Any]:
    """The report as JSON values. With no `build`, nothing was routed, and there are no figures."""
    board = design.board
    report: dict[str, Any] = {
        "board": board.name,
        "method": design.method,
        "command": design.command,
        "passed": failure is None,
        "failure": failure,
        "clock_mhz": board.clock_hz / 1e6,
        "budget": dataclasses.asdict(board.budget),
    }
    if settings := design.settings:
        report["inputs"] = settings.inputs
        report["elements"] = [
            {**e.source.values, "name": e.name, "kind": e.kind, **e.values}
            for e in settings.all_elements
        ]
    if build:
        report |= {
            **build.used,
            "flip_flops": build.area.flip_flops,
            "fmax_mhz": round(build.timing.fmax_mhz, 2),
            "seed": build.seed,
            "critical_path": [dataclasses.asdict(step) for step in build.timing.critical_path],
        }
    return report


def summary(build: Build) -> str:
    board = build.board
    rows = [(board.name, "routed", "limit")]
    for resource, name in resource_names(board).items():
        rows.append((name, str(build.used[resource]), str(getattr(board.budget, resource))))
    rows.append(("flip-flops", str(build.area.flip_flops), ""))
    rows.append(("Fmax, MHz", f"{build.timing.fmax_mhz:.2f}", f"{board.clock_hz / 1e6:g}"))
    return "\n".join(f"{name:<12}{used:>8}{limit:>8}".rstrip() for name, used, limit in rows)


def text(design: Design, build: Build | None, failure: str | None) -> str:
    lines = [design.command, "", f"FAILED: {failure}" if failure else "Met timing and the budget."]
    if settings := design.settings:
        lines += ["", f"It starts with these elements. {settings.summary}"]
        lines += [
            f"  {printable(e.name)}: {e.kind}, {printable(e.summary)}"
            for e in settings.all_elements
        ]
    if build:
        lines += ["", summary(build), ""]
        lines += [
            f"From nextpnr with seed {build.seed}, not from a board. The slowest path, in ns:"
        ]
        total = 0.0
        for step in build.timing.critical_path:
            total += step.delay_ns
            lines.append(
                f"{total:7.2f}{step.delay_ns:7.2f}  {step.kind:<9} {step.net or step.cell}"
            )
    return "\n".join(lines) + "\n"
