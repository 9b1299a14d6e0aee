"""What one paper's study yields: findings, and figures for the report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...model.fixed import Floats
from ...studies.report import Page, Panel, Trace
from ...studies.report.figure import Numbers
from ..rig import Rig


class Verdict(StrEnum):
    HOLDS = "holds"
    IDEAL_ONLY = "only for ideal signals"
    FAILS = "does not hold"
    NOT_RUN = "not run"


@dataclass(frozen=True, kw_only=True)
class Finding:
    """A stated value beside ours."""

    name: str
    claim: str
    #: Who states it: the `paper`, or a `check` of its equations made beforehand in float64.
    source: str
    stated: str
    ours: str
    #: The numbers in `ours`, unrounded.
    values: Mapping[str, float]
    verdict: Verdict
    #: What gave ours: an engine, where `float` also stands for what has no core.
    engine: str
    note: str = ""


@dataclass
class Study:
    """The findings and figures of one paper, as they are gathered."""

    key: str
    citation: str
    rig: Rig
    records: Path | None = None
    findings: list[Finding] = field(default_factory=list)
    #: Each with its caption.
    figures: list[tuple[str, Callable[[Page], None]]] = field(default_factory=list)

    def claim(
        self,
        name: str,
        claim: str,
        stated: str,
        ours: str,
        values: Mapping[str, ArrayLike],
        holds: object,
        *,
        in_practice: object = True,
        source: str = "paper",
        core: bool = True,
        note: str = "",
    ) -> None:
        """Judge a claim. `ours` is a format for `values`; `in_practice` is on realistic signals."""
        numbers = {key: float(np.asarray(value)) for key, value in values.items()}
        verdict = Verdict.HOLDS if in_practice else Verdict.IDEAL_ONLY
        self.findings.append(
            Finding(
                name=name,
                claim=claim,
                source=source,
                stated=stated,
                ours=ours.format_map(numbers),
                values=numbers,
                verdict=verdict if holds else Verdict.FAILS,
                engine=self.rig.engine.name if core else "float",
                note=note,
            )
        )

    def check(
        self,
        name: str,
        claim: str,
        form: str,
        *,
        core: bool = True,
        note: str = "",
        **figures: tuple[ArrayLike, float, float],
    ) -> None:
        """Judge checked figures. Each is ours, the stated value, and how far they may differ."""
        ours = {key: np.asarray(figure[0]) for key, figure in figures.items()}
        stated = form.format_map({key: figure[1] for key, figure in figures.items()})
        holds = all(abs(ours[key] - value) <= limit for key, (_, value, limit) in figures.items())
        self.claim(name, claim, stated, form, ours, holds, source="check", core=core, note=note)

    def skip(self, name: str, claim: str, stated: str, reason: str) -> None:
        self.findings.append(
            Finding(
                name=name,
                claim=claim,
                source="check",
                stated=stated,
                ours="",
                values={},
                verdict=Verdict.NOT_RUN,
                engine="",
                note=reason,
            )
        )

    def plot(self, caption: str, *panels: Panel, x_label: str = "time, ms") -> None:
        self.figures.append((caption, lambda page: page.figure(panels, x_label=x_label)))

    def plot_amplitudes(self, caption: str, signal: Floats, curves: Mapping[str, Floats]) -> None:
        """Plot a signal against time, with the amplitudes that were read from it."""
        self.plot(caption, panel("amplitude", milliseconds(signal), {"input": signal, **curves}))


def panel(
    label: str, x: Floats, curves: Mapping[str, Numbers], *, faint: Sequence[str] = ("input",)
) -> Panel:
    return Panel(label, [Trace(name, x, y, faint=name in faint) for name, y in curves.items()])


def milliseconds(samples: Floats, n: int = 24) -> Floats:
    """The time of each sample, at `n` samples a cycle of 50 Hz."""
    return np.asarray(np.arange(len(samples)) * (20 / n), np.float64)
