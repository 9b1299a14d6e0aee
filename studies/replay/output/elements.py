"""Each kind of element's own figure, and the settings that were used."""

from collections.abc import Iterator, Mapping

import numpy as np

from ....model.fixed import Array
from ....model.protection.channels import CHANNELS, CURRENTS
from ....settings.writing import as_toml
from ...report import PHASE_COLOURS, Page, Panel, Trace
from ..result import Explanation, Replay

#: A path on the plane is drawn within so many times the widest boundary. At first, the view is
#: wider than the boundaries by this share of that.
_DRAWN, _MARGIN = 6, 0.25


def add_plots(page: Page, replay: Replay, why: Explanation) -> None:
    for plot, boundaries in why.boundaries.items():
        page.heading(plot.title)
        page.paragraph(plot.caption)
        if len(plot.labels) == 1:
            ends = replay.times[[0, -1]]
            colours = dict(zip(CHANNELS, PHASE_COLOURS * 2, strict=True))
            measured = why.traces[plot].items()
            traces = [Trace(k, replay.times, x, colour=colours.get(k)) for k, x in measured]
            traces += [Trace(k, ends, np.full(2, x), dashed=True) for k, x in boundaries.items()]
            page.figure([Panel(plot.labels[0], traces)], x_label="time (s)", link="time")
            continue
        dashed, points = not plot.logarithmic, np.concatenate([*boundaries.values()])
        traces = [Trace(name, z.real, z.imag, dashed=dashed) for name, z in boundaries.items()]
        low, high = (complex(end(points.real), end(points.imag)) for end in (np.min, np.max))
        if plot.logarithmic:
            traces += _fault_currents(replay, np.array([low.imag, high.imag]))
            corners = (complex(*np.log10([z.real, z.imag])) for z in (low / 2, high * 1.2))
            view = next(corners), next(corners)
        else:
            traces += _paths(why.traces[plot], _DRAWN * abs(points).max())
            margin = _MARGIN * abs(points).max() * (1 + 1j)
            view = low - margin, high + margin
        x_label, y_label = plot.labels
        page.plane(
            traces, x_label=x_label, y_label=y_label, view=view, logarithmic=plot.logarithmic
        )


def _paths(paths: Mapping[str, Array], limit: float) -> Iterator[Trace]:
    loops = ("AG", "BG", "CG", "AB", "BC", "CA")
    colours = dict(zip(loops, (*PHASE_COLOURS[:3], "#e69f00", "#cc79a7", "#8a94a0"), strict=True))
    for name, path in paths.items():
        if (near := np.abs(path) < limit).any():
            # Only the points next to a drawn one are kept, so that a long load thins no fault.
            kept = near | np.roll(near, 1)
            r, x = (np.where(near, part, np.nan)[kept] for part in (path.real, path.imag))
            yield Trace(name, r, x, colour=colours.get(name))


def _fault_currents(replay: Replay, times: Array) -> Iterator[Trace]:
    """An upright line at the fault's largest phase current, and at its residual."""
    event, settings = replay.study.main_event, replay.settings
    if not (event and event["type"] and settings and CURRENTS[0] in settings.ranges):
        return
    scale = settings.ranges[CURRENTS[0]]
    factor = replay.recording.channel(event["currents"][0]).multiplier / scale.multiplier
    currents = {"fault": event["current"], "its residual": event["residual_current"]}
    for name, current in list(currents.items())[: 1 + event["type"].endswith("G")]:
        label = f"{name}, {current * factor:.0f} {scale.unit}"
        yield Trace(label, np.full(2, current * factor), times, dashed=True)


def add_settings(page: Page, replay: Replay) -> None:
    if settings := replay.settings:
        page.heading("Settings")
        changed = ", ".join(settings.source.changed.values())
        page.paragraph(
            f"From {settings.source.file}" + f", with {changed} changed" * bool(changed) + "."
        )
        page.listing(as_toml(settings.keys_in_force))
