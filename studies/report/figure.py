"""Figures: panels of curves over one x axis, described for plotly.js."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.floating[Any]]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#009e73", "#e69f00", "#d55e00", "#cc79a7", "#56b4e9", "#000000")
_FAINT = "#8a94a0"
_GRID = "#e8ebef"
_GAP = 16
_MARGIN = {"l": 70, "r": 16, "t": 30, "b": 44}


@dataclass(frozen=True, eq=False)
class Trace:
    """A curve. It is broken at a NaN, and before each index in `breaks`."""

    name: str
    x: Numbers
    y: Numbers
    breaks: Sequence[int] = ()
    _: KW_ONLY
    #: Drawn thin and grey, as a background to the others.
    faint: bool = False


@dataclass(frozen=True)
class Panel:
    """Curves that share a y axis, `height` pixels tall. `flags` are curves of 0 and 1."""

    label: str
    traces: Sequence[Trace]
    _: KW_ONLY
    height: int = 240
    flags: bool = False


def decimate(trace: Trace, points: int) -> tuple[Numbers, Numbers]:
    """The curve in about `points` of its own points, keeping every peak, trough and break."""
    x, y = trace.x, trace.y
    if trace.breaks:
        x, y = np.insert(x, trace.breaks, x[list(trace.breaks)]), np.insert(y, trace.breaks, np.nan)
    if len(y) <= points:
        return x, y
    size = -(-2 * len(y) // points)
    buckets = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    blank = np.isnan(buckets)
    low = np.where(blank, np.inf, buckets).argmin(axis=1)
    high = np.where(blank, -np.inf, buckets).argmax(axis=1)
    hole = np.where(blank.any(axis=1), blank.argmax(axis=1), low)
    starts = np.arange(len(buckets)) * size
    keep = np.unique(np.concatenate([starts + low, starts + high, starts + hole, [0, len(y) - 1]]))
    return x[keep], y[keep]


def describe(
    panels: Sequence[Panel], x_label: str, points: int, store: Callable[[Numbers], int]
) -> dict[str, Any]:
    """plotly's `data` and `layout`, with each array replaced by the number `store` gives it."""
    height = sum(panel.height + _GAP for panel in panels) - _GAP
    layout: dict[str, Any] = {
        "height": height + _MARGIN["t"] + _MARGIN["b"],
        "margin": _MARGIN,
        "font": {"family": "system-ui, sans-serif", "size": 12},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hovermode": "x unified",
        "hoversubplots": "axis",
        "hoverlabel": {"namelength": -1},
        "xaxis": _axis(x_label) | {"anchor": f"y{len(panels) if panels[1:] else ''}"},
    }
    data = []
    top, coloured = height, 0
    for number, panel in enumerate(panels, 1):
        suffix = str(number) if number > 1 else ""
        axis = _axis(panel.label) | {"domain": [(top - panel.height) / height, top / height]}
        if panel.flags:
            axis |= {"range": [-0.1, 1.1], "tickvals": [0, 1], "fixedrange": True}
        layout[f"yaxis{suffix}"] = axis
        top -= panel.height + _GAP
        for trace in panel.traces:
            x, y = decimate(trace, points)
            line = {
                "color": _FAINT if trace.faint else _COLOURS[coloured % len(_COLOURS)],
                "width": 1 if trace.faint else 1.8,
                "shape": "hv" if panel.flags else "linear",
            }
            coloured += not trace.faint
            data.append(
                {
                    "name": _as_text(trace.name),
                    "x": store(x.astype("<f8")),
                    "y": store(y.astype("<f4")),
                    "yaxis": f"y{suffix}",
                    "mode": "lines",
                    "line": line,
                }
            )
    return {"data": data, "layout": layout}


def _axis(label: str) -> dict[str, Any]:
    return {
        "title": {"text": _as_text(label), "font": {"size": 12}},
        "gridcolor": _GRID,
        "zerolinecolor": _GRID,
        "hoverformat": ".6~g",
    }


def _as_text(text: str) -> str:
    """plotly reads tags and links in a label."""
    return escape(text, quote=False)
