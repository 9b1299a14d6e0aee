"""The latencies as a picture: for each contender, how often a decision takes longer than a time."""

import os
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...common.files import write_text
from .compare import Comparison, quantile


def write_plot(comparisons: Sequence[Comparison], path: str | os.PathLike[str]) -> None:
    """Write a page that needs no network. Both axes are logarithmic, so that the tails show."""
    from plotly.colors import qualitative
    from plotly.subplots import make_subplots

    titles = [
        f"{c.job.path}: the algorithm takes {c.figures['algorithm_median_ms']:.1f} ms besides"
        for c in comparisons
    ]
    figure = make_subplots(len(comparisons), 1, shared_xaxes=True, subplot_titles=titles)
    for row, comparison in enumerate(comparisons, 1):
        add_line = partial(figure.add_scatter, showlegend=row == 1, mode="lines", row=row, col=1)
        # The last point is the worst case: less than one set of the run is slower.
        slower = np.geomspace(1, 0.5 / len(comparison.software[0].seconds), 300)
        for k, timed in enumerate(comparison.contenders):
            fpga = k < len(comparison.boards)
            add_line(
                x=1e6 * quantile(timed.seconds, 1 - slower),
                y=100 * slower,
                name=timed.name,
                legendgroup=timed.name,
                line={"color": qualitative.Dark24[k], "width": 4 if fpga else 1.5},
            )
        deadline = [1e6 * comparison.job.period] * 2
        add_line(
            x=deadline,
            y=100 * slower[[0, -1]],
            name="the next set is due",
            line={"color": "grey", "dash": "dash"},
        )
    figure.update_xaxes(type="log", showticklabels=True)
    figure.update_xaxes(title="from a set to its decision, µs", row=len(comparisons))
    figure.update_yaxes(type="log", title="sets that take longer, %")
    figure.update_layout(template="plotly_white", height=450 * len(comparisons))
    write_text(path, figure.to_html(include_plotlyjs=True))
