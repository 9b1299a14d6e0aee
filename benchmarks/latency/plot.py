"""The latencies as a picture: for each contender, how often a decision takes longer than a time."""

import os
from collections.abc import Sequence
from functools import partial
from html import escape

import numpy as np

from ...common.files import write_text
from .compare import Comparison, quantile


def write_plot(comparisons: Sequence[Comparison], path: str | os.PathLike[str]) -> None:
    """Write a page that needs no network. Both axes are logarithmic, so that the tails show."""
    from plotly.colors import qualitative
    from plotly.subplots import make_subplots

    titles = [
        f"{escape(c.job.title)}: the algorithm takes "
        f"{c.figures['algorithm_median_ms']:.1f} ms besides"
        for c in comparisons
    ]
    figure = make_subplots(len(comparisons), 1, shared_xaxes=True, subplot_titles=titles)
    colours: dict[str, str] = {}
    for row, comparison in enumerate(comparisons, 1):
        add_line = partial(figure.add_scatter, mode="lines", row=row, col=1)
        for k, timed in enumerate(comparison.contenders):
            # A line ends at its worst case, and claims nothing of sets rarer than one in its count.
            slower = np.geomspace(1, 0.999 / len(timed.seconds), 300)
            new = timed.name not in colours
            colour = colours.setdefault(timed.name, qualitative.Dark24[len(colours) % 24])
            add_line(
                x=1e6 * quantile(timed.seconds, 1 - slower),
                y=100 * slower,
                name=escape(timed.name),
                legendgroup=escape(timed.name),
                showlegend=new,
                line={"color": colour, "width": 4 if k < len(comparison.boards) else 1.5},
            )
        add_line(
            x=[1e6 * comparison.job.period] * 2,
            y=[100, 100 / max(len(timed.seconds) for timed in comparison.contenders)],
            name="the next set is due",
            showlegend=row == 1,
            line={"color": "grey", "dash": "dash"},
        )
    figure.update_xaxes(type="log", showticklabels=True)
    figure.update_xaxes(title="from a set to its decision, µs", row=len(comparisons))
    figure.update_yaxes(type="log", title="sets that take longer, %")
    figure.update_layout(template="plotly_white", height=450 * len(comparisons))
    write_text(path, figure.to_html(include_plotlyjs=True))
