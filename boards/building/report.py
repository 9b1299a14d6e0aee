"""A build's area and timing, for people and for scripts."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...common.text import printable
from ..design import Design
from ..forms import SEQUENCED
from .build import Build, resource_names

_COSTLIEST = 4


class ElementRow(NamedTuple):
    """An element that a build has room for."""

    name: str
    slot: str
    form: str
    #: From its core taking a sample to the trip pin, with no delay set.
    latency_clocks: int
    latency_us: float
    #: Estimated, and without what it shares with others.
    luts: int


def elements(design: Design, latencies: Mapping[str, int]) -> list[ElementRow]:
    plan, names, rows = design.plan, _names(design), []
    for core, form in plan.forms:
        for slot in (slot.name for slot in core.slots):
            time = round(1e6 * latencies[slot] / design.board.clock_hz, 2)
            rows.append(
                ElementRow(names[slot], slot, form, latencies[slot], time, plan.parts[slot])
            )
    return rows


def _names(design: Design) -> dict[str, str]:
    given = design.settings.label.names if design.settings else {}
    return {x.name: printable(given.get(x.name, x.name)) for x in design.scheme.slots}


def _shared(design: Design) -> dict[str, int]:
    slots = _names(design)
    return {name: luts for name, luts in design.plan.parts.most_common() if name not in slots}


def advice(design: Design) -> str:
    """What to change in a build that does not fit."""
    plan, names = design.plan, _names(design)
    costs = (f"{names.get(x, x)} ({luts})" for x, luts in plan.parts.most_common(_COSTLIEST))
    remedies = ["another method", "fewer elements or samples a cycle"]
    remedies += ["-p recorder=0"] * plan.recorder
    remedies += ["-p polyphase=sequenced"] * bool(design.distance and plan.polyphase != SEQUENCED)
    remedies += ["-p clocks_per_sample=sequenced"] * (plan.relay != SEQUENCED)
    return (
        f"By estimate, the most {resource_names(design.board)['luts']} go to {', '.join(costs)}. "
        f"Try {', '.join(remedies[:-1])}, or {remedies[-1]}"
    )


def figures(
    design: Design, build: Build | None, failure: str | None, rows: Sequence[ElementRow] = ()
) -> dict[str, Any]:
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
        "recorder": bool(design.recorder),
        "slots": [row._asdict() for row in rows],
        "shared_luts": _shared(design),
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


def text(
    design: Design, build: Build | None, failure: str | None, rows: Sequence[ElementRow] = ()
) -> str:
    lines = [design.command, "", f"FAILED: {failure}" if failure else "Met timing and the budget."]
    if settings := design.settings:
        lines += ["", f"It starts with these elements. {settings.summary}"]
        lines += [
            f"  {printable(e.name)}: {e.kind}, {printable(e.summary)}"
            for e in settings.all_elements
        ]
    lines += ["", *_costs(design, rows)]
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


def _costs(design: Design, rows: Sequence[ElementRow]) -> list[str]:
    table = [("", "form", "clocks", "µs", resource_names(design.board)["luts"])]
    table += [
        (x.name, x.form, str(x.latency_clocks), f"{x.latency_us:.2f}", str(x.luts)) for x in rows
    ]
    table += [(name, "", "", "", str(luts)) for name, luts in _shared(design).items()]
    width = max(len(row[0]) for row in table)
    return [
        "Latency, from a core taking a sample to the trip pin, and estimated cost:",
        *(f"  {a:<{width}}  {b:<10}{c:>7}{d:>9}{e:>13}" for a, b, c, d, e in table),
        *["It has no fault recorder."] * (not design.recorder),
    ]
