"""Many recordings' summaries as one table, a row each."""

import csv
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ....common.files import atomic_write
from ....waveforms.formats.table import as_text
from ....waveforms.recording import Channel, is_per_unit, list_names
from ...contents import protect
from ...report import Page
from .tables import TextTable, cell

Summary = dict[str, Any]


def tabulate_archive(summaries: Sequence[Summary]) -> TextTable:
    """A row for each recording. Its highest current is the first amplitude method's."""
    relay = any("trips" in summary for summary in summaries)
    words = ["file", "status", "highest current", "unit", *["trips"] * relay]
    header = [*words, "load (rms)", "fault (rms)", "detected (s)", *["trip (s)"] * relay]
    rows = []
    for summary in summaries:
        name, unit, levels = _highest_current(summary)
        trips = summary.get("trips", [])
        times = [m.get("detected") for c in summary.get("channels", []) for m in _figures(c)]
        tripped = list_names(dict.fromkeys(f"{t['element']} {t['phase']}" for t in trips))
        rows.append(
            [
                *(summary["file"], summary["status"], name, unit, *[tripped or "-"] * relay),
                *(cell(key, levels.get(key)) for key in ("load_rms", "fault_rms")),
                cell("detected", min((t for t in times if t is not None), default=None)),
                *[cell("detected", trips[0]["time"] if trips else None)] * relay,
            ]
        )
    return TextTable(header, rows, len(words))


def write_archive_csv(summaries: Sequence[Summary], path: str | os.PathLike[str]) -> None:
    header, rows, words = tabulate_archive(summaries)
    protect([path])
    with atomic_write(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*header, "notes"])
        for row, summary in zip(rows, summaries, strict=True):
            cells = ["" if each == "-" else each for each in row]
            notes = as_text("; ".join(_notes(summary)))
            writer.writerow([*map(as_text, cells[:words]), *cells[words:], notes])


def write_archive_report(summaries: Sequence[Summary], path: str | os.PathLike[str]) -> None:
    header, rows, words = tabulate_archive(summaries)
    page = Page(f"{len(summaries)} recordings")
    page.table(header, rows, text_columns=words)
    for summary in summaries:
        for note in _notes(summary):
            page.paragraph(
                note if "error" in summary else f"{summary['file']}: {note}", warning=True
            )
    page.write(path)


def _notes(summary: Summary) -> list[str]:
    return [summary["error"]] if "error" in summary else summary["warnings"]


def _figures(channel: Mapping[str, Any]) -> list[Summary]:
    return list(channel["methods"].values())


def _highest_current(summary: Summary) -> tuple[str, str, Summary]:
    best: tuple[float, tuple[str, str, Summary]] = (-1, ("-", "-", {}))
    for each in summary.get("channels", []):
        channel = Channel(each["name"], each["unit"], np.empty(0))
        levels = next((figures for figures in _figures(each) if "load_rms" in figures), None)
        named = not channel.unit or is_per_unit(channel.unit)
        current = channel.name[:1] in "Ii" if named else channel.kind == "current"
        if levels and current:
            amperes = max(levels["load_rms"] or 0, levels["fault_rms"] or 0) * channel.multiplier
            if amperes > best[0]:
                best = amperes, (channel.name, channel.unit, levels)
    return best[1]
