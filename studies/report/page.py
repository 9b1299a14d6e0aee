"""The page that holds a report. It needs no network and no other file."""

import base64
import json
import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from html import escape
from importlib import resources
from typing import Any

from ...common.files import write_text
from ..contents import protect
from .figure import Numbers, Panel, Trace, describe, describe_plane

# A page of this many points is about 15 MB at most, and opens in a second or two.
_POINTS_IN_A_PAGE = 600_000
_POINTS_IN_A_TRACE = (2_000, 30_000)
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)


class Page:
    """A report, built from the top down. Every string given to it is shown as text."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._blocks = [f"<h1>{escape(title)}</h1>"]
        self._figures: list[tuple[Callable[..., dict[str, Any]], str | None]] = []
        self._traces: list[Trace] = []

    def heading(self, text: str) -> None:
        """Start a section. A table row whose first cell is `text` links to it."""
        self._blocks.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, *, warning: bool = False) -> None:
        self._blocks.append(f'<p class="{"warning" if warning else "note"}">{escape(text)}</p>')

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int = 1
    ) -> None:
        """Add a table. The columns after the first `text_columns` are aligned as numbers."""

        def row(tag: str, cells: Sequence[str]) -> str:
            kinds = ["text"] * text_columns + ["number"] * len(cells)
            pairs = zip(kinds, map(escape, cells), strict=False)
            return "<tr>" + "".join(f'<{tag} class="{k}">{c}</{tag}>' for k, c in pairs) + "</tr>"

        body = "\n".join(row("td", cells) for cells in rows)
        self._blocks.append(f'<div class="table"><table>{row("th", header)}\n{body}</table></div>')

    def figure(self, panels: Sequence[Panel], *, x_label: str, link: str | None = None) -> None:
        """Add panels over one x axis. Figures with the same `link` zoom together."""
        self._blocks.append('<div class="figure"></div>')
        self._figures.append((partial(describe, panels, x_label), link))
        self._traces += [trace for panel in panels for trace in panel.traces]

    def plane(
        self, traces: Sequence[Trace], *, x_label: str, y_label: str = "", polar: bool = False
    ) -> None:
        """Add paths in the x-y plane. On a `polar` grid, `x_label` names the radius."""
        self._blocks.append('<div class="figure"></div>')
        self._figures.append((partial(describe_plane, traces, x_label, y_label, polar), None))
        self._traces += traces

    def write(self, path: str | os.PathLike[str]) -> None:
        from plotly.offline import get_plotlyjs

        protect([path])
        fewest, most = _POINTS_IN_A_TRACE
        points = min(max(_POINTS_IN_A_PAGE // max(len(self._traces), 1), fewest), most)
        thinned = any(len(trace.y) > points for trace in self._traces)
        footer = "Long curves are thinned for drawing; their peaks are kept." if thinned else ""
        assets = resources.files(__package__)
        lines = [
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{escape(self._title)} · tripcore</title>",
            f"<style>{(assets / 'page.css').read_text('utf-8')}</style>",
            *self._blocks,
            f"<footer>Made by tripcore. {footer}</footer>",
        ]
        if self._figures:
            lines += [
                f'<script type="application/json" id="figures">{self._json(points)}</script>',
                f"<script>{get_plotlyjs()}</script>",
                f"<script>{(assets / 'page.js').read_text('utf-8')}</script>",
            ]
        write_text(path, "\n".join([*lines, "</html>\n"]))

    def _json(self, points: int) -> str:
        arrays: dict[tuple[int, bytes], int] = {}  # Most curves share their x values.

        def store(values: Numbers) -> int:
            return arrays.setdefault((values.itemsize, values.tobytes()), len(arrays))

        figures = [draw(points, store) | {"link": link} for draw, link in self._figures]
        packed = [{"dtype": f"f{n}", "bdata": base64.b64encode(raw).decode()} for n, raw in arrays]
        return json.dumps({"figures": figures, "arrays": packed}).replace("<", "\\u003c")
