"""Figures: panels of curves over one x axis, or paths in a plane, described for plotly.js."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.floating[Any]]
Spans = Sequence[tuple[float, float]]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#009e73", "#e69f00", "#d55e00", "#cc79a7", "#56b4e9", "#000000")
#: Of phases A, B and C, and of the residual, in every figure.
PHASE_COLOURS = ("#d55e00", "#009e73", "#0072b2", "#000000")
_FAINT = "#8a94a0"
_GRID = "#e8ebef"
_GAP = 16
_MARGIN = {"l": 70, "r": 16, "t": 30, "b": 44}
_STYLE = {
    "margin": _MARGIN,
    "font": {"family": "system-ui, sans-serif", "size": 12},
    "showlegend": True,
    "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
}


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
    #: Drawn in dashes, so that a curve it lies on still shows.
    dashed: bool = False
    #: By default, the next of the palette.
    colour: str | None = None


@dataclass(frozen=True)
class Panel:
    """Curves that share a y axis, `height` pixels tall. `flags` are curves of 0 and 1."""

    label: str
    traces: Sequence[Trace]
    _: KW_ONLY
    height: int = 240
    flags: bool = False
    #: Each curve is a thick bar on a row of its own, which the axis names.
    bars: bool = False


def decimate(trace: Trace, points: int, whole: Spans = ()) -> tuple[Numbers, Numbers]:
    """The curve in about `points` of its own points, keeping every peak, trough and break, and
    every point within the spans of x that are to stay `whole`."""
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
    kept = [starts + low, starts + high, starts + hole, np.array([0, len(y) - 1])]
    keep = np.unique(np.concatenate([*kept, *(np.arange(*x.searchsorted(span)) for span in whole)]))
    return x[keep], y[keep]


def describe(
    panels: Sequence[Panel],
    x_label: str,
    whole: Spans,
    points: int,
    store: Callable[[Numbers], int],
) -> dict[str, Any]:
    """plotly's `data` and `layout`, with each array replaced by the number `store` gives it."""
    height = sum(panel.height + _GAP for panel in panels) - _GAP
    layout: dict[str, Any] = {
        "height": height + _MARGIN["t"] + _MARGIN["b"],
        **_STYLE,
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
        if panel.bars:
            rows, names = range(len(panel.traces)), [_as_text(x.name) for x in panel.traces]
            axis |= {"range": [len(rows) - 0.5, -0.5], "tickvals": list(rows), "ticktext": names}
            axis |= {"fixedrange": True, "automargin": True, "zeroline": False}
        layout[f"yaxis{suffix}"] = axis
        top -= panel.height + _GAP
        for row, trace in enumerate(panel.traces):
            x, y = decimate(trace, len(trace.y) if panel.bars else points, whole)
            usual = _FAINT if trace.faint else _COLOURS[coloured % len(_COLOURS)]
            line = {
                "color": trace.colour or usual,
                "width": 8 if panel.bars else 1 if trace.faint else 1.8,
                "shape": "hv" if panel.flags else "linear",
                "dash": "dash" if trace.dashed else "solid",
            }
            coloured += not trace.faint
            data.append(
                {
                    "name": _as_text(trace.name),
                    "x": store(x.astype("<f8")),
                    "y": store((y * row if panel.bars else y).astype("<f4")),
                    "showlegend": not panel.bars,
                    "yaxis": f"y{suffix}",
                    "mode": "lines",
                    "line": line,
                }
            )
    return {"data": data, "layout": layout}


def describe_plane(
    traces: Sequence[Trace],
    x_label: str,
    y_label: str,
    polar: bool,
    view: tuple[complex, complex] | None,
    logarithmic: bool,
    points: int,
    store: Callable[[Numbers], int],
) -> dict[str, Any]:
    """As `describe`, for paths in a plane whose axes have one scale, or are logarithmic.

    `view` has the lower left and the upper right corner of what is shown at first.
    """
    layout: dict[str, Any] = {"height": 460, **_STYLE}
    if polar:
        layout["polar"] = {"radialaxis": {"title": _axis(x_label)["title"], "nticks": 5}}
    else:
        axes = [_axis(label) | {"zerolinecolor": _FAINT} for label in (x_label, y_label)]
        scale = {"type": "log"} if logarithmic else {"rangemode": "tozero"}
        layout["xaxis"] = axes[0] | scale
        layout["yaxis"] = axes[1] | scale | ({} if logarithmic else {"scaleanchor": "x"})
        if view:
            layout["xaxis"]["range"] = [corner.real for corner in view]
            layout["yaxis"]["range"] = [corner.imag for corner in view]
    data = []
    for number, trace in enumerate(traces):
        x, y = decimate(trace, points)
        arrays = {"x": x, "y": y}
        if polar:
            arrays = {"r": np.hypot(x, y), "theta": np.degrees(np.arctan2(y, x))}
        colour = trace.colour or _COLOURS[number % len(_COLOURS)]
        # A line between points that were not neighbours would show a path never taken.
        mode = "markers" if len(y) < len(trace.y) else "lines+markers"
        data.append(
            {
                "name": _as_text(trace.name),
                "type": "scatterpolar" if polar else "scatter",
                **{key: store(values.astype("<f4")) for key, values in arrays.items()},
                "mode": "lines" if trace.dashed or logarithmic else mode,
                "line": {
                    "color": colour,
                    "width": 1 + logarithmic,
                    "dash": "dash" if trace.dashed else "solid",
                },
                "marker": {"color": colour, "size": 11 if len(y) == 1 else 3},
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
