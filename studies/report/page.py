"""The page that holds a report. It needs no network and no other file."""

import base64
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from html import escape
from importlib import resources
from typing import Any, NamedTuple
from urllib.parse import quote

from ...common.files import write_text
from ..contents import protect
from .figure import PHASE_COLOURS, Numbers, Panel, Trace, describe, describe_plane

# A page of this many points is about 15 MB at most, and opens in a second or two.
_POINTS_IN_A_PAGE = 600_000
_POINTS_IN_A_TRACE = (2_000, 30_000)
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)


class Anchor(NamedTuple):
    """A link to a file, by its path from the page's folder."""

    text: str
    path: str


class Page:
    """A report, built from the top down. Every string given to it is shown as text."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._blocks = [f"<h1>{escape(title)}</h1>"]
        self._figures: list[tuple[Callable[..., dict[str, Any]], str | None]] = []
        self._traces: list[Trace] = []
        self._scripts: set[str] = set()
        #: For the figures with a `link`: the x range at first, and the spans that are not thinned.
        self.view: tuple[float, float] | None = None
        self.whole: list[tuple[float, float]] = []

    def heading(self, text: str) -> None:
        """Start a section. A table row whose first cell is `text` links to it."""
        self._blocks.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, *, warning: bool = False) -> None:
        self._blocks.append(f'<p class="{"warning" if warning else "note"}">{escape(text)}</p>')

    def finding(self, text: str) -> None:
        self._blocks.append(f'<p class="finding">{escape(text)}</p>')

    def listing(self, text: str) -> None:
        self._blocks.append(f"<pre>{escape(text)}</pre>")

    def phasors(self, data: Mapping[str, Any]) -> None:
        """Add a diagram that follows the pointer. `phasors.js` shows what `data` holds."""
        text = escape(json.dumps({**data, "colours": PHASE_COLOURS}, separators=(",", ":")))
        self._blocks.append(f'<div class="phasors" data-phasors="{text}"></div>')
        self._scripts.add("phasors.js")

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[str | Anchor]],
        *,
        text_columns: int = 1,
        sortable: bool = False,
    ) -> None:
        """Add a table. The columns after the first `text_columns` are aligned as numbers."""

        def row(tag: str, cells: Sequence[str | Anchor]) -> str:
            kinds = ["text"] * text_columns + ["number"] * len(cells)
            pairs = zip(kinds, map(_cell, cells), strict=False)
            return "<tr>" + "".join(f'<{tag} class="{k}">{c}</{tag}>' for k, c in pairs) + "</tr>"

        body = "\n".join(row("td", cells) for cells in rows)
        table = '<table class="sortable">' if sortable else "<table>"
        self._blocks.append(f'<div class="table">{table}{row("th", header)}\n{body}</table></div>')
        self._scripts |= {"sorting.js"} if sortable else set()

    def figure(self, panels: Sequence[Panel], *, x_label: str, link: str | None = None) -> None:
        """Add panels over one x axis. Figures with the same `link` zoom together."""
        self._blocks.append('<div class="figure"></div>')
        self._figures.append((partial(describe, panels, x_label, self.whole if link else ()), link))
        self._traces += [trace for panel in panels for trace in panel.traces]

    def plane(
        self,
        traces: Sequence[Trace],
        *,
        x_label: str,
        y_label: str = "",
        polar: bool = False,
        view: tuple[complex, complex] | None = None,
        logarithmic: bool = False,
    ) -> None:
        """Add paths in the x-y plane. On a `polar` grid, `x_label` names the radius."""
        self._blocks.append('<div class="figure"></div>')
        draw = partial(describe_plane, traces, x_label, y_label, polar, view, logarithmic)
        self._figures.append((draw, None))
        self._traces += traces

    def write(self, path: str | os.PathLike[str]) -> None:
        from plotly.offline import get_plotlyjs

        protect([path])
        fewest, most = _POINTS_IN_A_TRACE
        points = min(max(_POINTS_IN_A_PAGE // max(len(self._traces), 1), fewest), most)
        thinned = any(len(trace.y) > points for trace in self._traces)
        footer = "Long curves are thinned for drawing; their peaks are kept." if thinned else ""
        footer += " So is every sample of the events." * bool(thinned and self.whole)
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
        lines += [
            f"<script>{(assets / x).read_text('utf-8')}</script>" for x in sorted(self._scripts)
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
        data = {"figures": figures, "arrays": packed, "view": self.view}
        return json.dumps(data).replace("<", "\\u003c")


def _cell(content: str | Anchor) -> str:
    if isinstance(content, Anchor):
        return f'<a href="./{quote(os.fsencode(content.path))}">{escape(content.text)}</a>'
    return escape(content)
