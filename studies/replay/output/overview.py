"""Many recordings' summaries as one table, with a row for each event."""

import csv
import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from ....common.files import atomic_write
from ....waveforms.formats.table import as_text
from ....waveforms.recording import Channel, is_per_unit, list_names
from ...contents import protect
from ...report import Anchor, Page
from .tables import TextTable, cell

Summary = dict[str, Any]
Row = dict[str, str]
#: A CSV starts with the columns of the whole recording, which programs rely on.
_OF_THE_RECORDING = ["file", "status", "highest current", "unit", "trips"]
_OF_THE_RECORDING += ["load (rms)", "fault (rms)", "detected (s)", "trip (s)", "notes"]
_WORDS = ["date", "station", "type", "direction", "currents"]
_NUMBERS = ["onset (s)", "current (A)", "duration (ms)", "location", "km"]
_TEXT = {*_OF_THE_RECORDING[:5], *_WORDS, "notes", "report"}


def tabulate_archive(summaries: Sequence[Summary]) -> TextTable:
    """For a screen: short names, and only the columns that some row fills."""
    rows = _rows(summaries, short=True)
    names = ["file", "status", *_WORDS, "trips", *_NUMBERS, "trip (s)"]
    if not any(row.get("type") for row in rows):
        names = _OF_THE_RECORDING[:-1]
    names = [name for name in names if any(row.get(name, "") not in ("", "-") for row in rows)]
    cells = [[row.get(name) or "-" for name in names] for row in rows]
    return TextTable(names, cells, len(_TEXT.intersection(names)))


def write_archive_csv(summaries: Sequence[Summary], path: str | os.PathLike[str]) -> None:
    relay = any("trips" in summary for summary in summaries)
    names = [name for name in _OF_THE_RECORDING if relay or not name.startswith("trip")]
    names += [*_WORDS, *_NUMBERS, "report"]
    protect([path])
    with atomic_write(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names)
        for row in _rows(summaries, beside=path):
            cells = {name: "" if row.get(name, "-") == "-" else row[name] for name in names}
            writer.writerow(as_text(x) if name in _TEXT else x for name, x in cells.items())


def write_archive_report(summaries: Sequence[Summary], path: str | os.PathLike[str]) -> None:
    header, cells, words = tabulate_archive(summaries)
    links = [row.get("report") for row in _rows(summaries, beside=path)]
    rows = [[Anchor(x[0], to) if to else x[0], *x[1:]] for x, to in zip(cells, links, strict=True)]
    page = Page(f"{len(summaries)} recordings")
    advice = "" if any(links) else " For a link to each one's report, give --report a folder."
    page.paragraph(f"Click a heading to sort by it.{advice}")
    page.table(header, rows, text_columns=words, sortable=True)
    for summary in summaries:
        for note in _notes(summary):
            text = note if "error" in summary else f"{summary['file']}: {note}"
            page.paragraph(text, warning=True)
    page.write(path)


def _rows(
    summaries: Sequence[Summary], *, short: bool = False, beside: str | os.PathLike[str] = ""
) -> list[Row]:
    """A recording with no event has one row too. A `report` is a path from the file `beside`."""
    files = [PurePath(summary["file"]).parts for summary in summaries]
    folders = zip(*(parts[:-1] for parts in files), strict=False)
    shared = len([*takewhile(lambda x: len(set(x)) == 1, folders)]) * short
    rows = []
    for summary, parts in zip(summaries, files, strict=True):
        row = _of_the_recording(summary)
        row["file"] = str(PurePath(*parts[shared:])) if short else summary["file"]
        if report := beside and summary.get("report"):
            row["report"] = Path(os.path.relpath(report, Path(beside).parent)).as_posix()
        rows += [row | event for event in _of_the_events(summary)] or [row]
    return rows


def _of_the_recording(summary: Summary) -> Row:
    name, unit, levels = _highest_current(summary)
    times = [m.get("detected") for c in summary.get("channels", []) for m in _figures(c)]
    return {
        "status": summary["status"],
        "date": (summary.get("date") or "")[:19],
        "station": summary.get("station", ""),
        "highest current": name,
        "unit": unit,
        "load (rms)": cell("load_rms", levels.get("load_rms")),
        "fault (rms)": cell("fault_rms", levels.get("fault_rms")),
        "detected (s)": cell("detected", min((t for t in times if t is not None), default=None)),
        "notes": "; ".join(_notes(summary)),
        **_trips(summary.get("trips", [])),
    }


def _trips(trips: Sequence[Mapping[str, Any]]) -> Row:
    names = list_names(dict.fromkeys(f"{trip['element']} {trip['phase']}" for trip in trips))
    return {"trips": names, "trip (s)": cell("detected", trips[0]["time"] if trips else None)}


def _of_the_events(summary: Summary) -> Iterator[Row]:
    """Each has the trips from its onset to the next one. The first has any earlier trips too."""
    events = summary.get("events", [])
    for event in events:
        onset = event["onset"]
        since = onset if onset > events[0]["onset"] else -np.inf
        until = min((x["onset"] for x in events if x["onset"] > onset), default=np.inf)
        amperes = event["current"] * Channel("", event["current_unit"], np.empty(0)).multiplier
        yield {
            "type": event["type"] or event["kind"],
            "direction": event["direction"] or "",
            "currents": event["currents"][0],
            "onset (s)": cell("detected", onset),
            "current (A)": cell("current", amperes),
            "duration (ms)": cell("angle", event["end"] and 1e3 * (event["end"] - onset)),
            "location": "" if event["location"] is None else f"{event['location']:.3f}",
            "km": "" if event["km"] is None else f"{event['km']:.2f}",
            **_trips([x for x in summary.get("trips", []) if since <= x["time"] < until]),
        }


def _notes(summary: Summary) -> list[str]:
    return [summary["error"]] if "error" in summary else summary["warnings"]


def _figures(channel: Mapping[str, Any]) -> list[Summary]:
    return list(channel["methods"].values())


def _highest_current(summary: Summary) -> tuple[str, str, Summary]:
    """By the first amplitude method."""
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
