"""A replay in a few figures for each channel: load, fault, and when it was detected."""

import math
from typing import Any

import numpy as np

from ...waveforms.stretches import runs
from .result import ChannelResult, Replay, Series

# An amplitude has left its load level once it has moved by all of these.
_OF_LOAD = 0.1
_OF_GREATEST_MOVE = 0.1
_OF_FULL_SCALE = 0.002

_HEADINGS = {"load_rms": "load (rms)", "fault_rms": "fault (rms)", "detected": "detected (s)"}
_ENGINES = {
    "float": "float reference",
    "model": "integer model",
    "rtl": "simulated RTL, equal to the model bit for bit",
}


def summarise(replay: Replay) -> dict[str, Any]:
    """The figures of a replay, as plain data for JSON. One that does not exist is None."""
    return {
        "file": replay.recording.name,
        "engine": replay.engine,
        "line_frequency": replay.sampling.frequency,
        "samples_per_cycle": replay.sampling.samples_per_cycle,
        "samples": len(replay.times),
        "resampling_delay": round(replay.sampling.delay, 9),
        "channels": [
            {
                "name": name,
                "unit": result.channel.unit,
                "full_scale": result.adc.full_scale,
                "methods": {method: _figures(replay, result, method) for method in replay.fields},
            }
            for name, result in replay.channels.items()
        ],
        "warnings": list(replay.warnings),
    }


def describe(summary: dict[str, Any]) -> str:
    """How the figures were come by, in a line."""
    delay = summary["resampling_delay"]
    return (
        f"{summary['line_frequency']:g} Hz, {summary['samples_per_cycle']} samples a cycle"
        + (f" (resampled, {delay * 1e3:.1f} ms late)" if delay else "")
        + f"; {_ENGINES[summary['engine']]}"
    )


def tabulate(summary: dict[str, Any]) -> tuple[list[str], list[list[str]]]:
    """The header and rows of a table for people: a channel's name and unit, then its figures."""
    methods = summary["channels"][0]["methods"]
    columns = [(method, figure) for method, figures in methods.items() for figure in figures]
    rows = [
        [channel["name"], channel["unit"]]
        + [_cell(figure, channel["methods"][method][figure]) for method, figure in columns]
        for channel in summary["channels"]
    ]
    return ["channel", "unit", *(f"{m} {_HEADINGS[figure]}" for m, figure in columns)], rows


def levels(
    amplitude: Series, samples_per_cycle: int, full_scale: float
) -> tuple[float | None, float | None]:
    """The amplitude before its first disturbance and in it, or None for one that is not seen.

    The second is read 1 to 1.5 cycles after the first is left, when a one-cycle window lies
    wholly in the fault and a fast breaker has not yet opened.
    """
    ready = runs(~np.isnan(amplitude))
    if not ready:
        return None, None
    first = amplitude[ready[0][0]]
    move = abs(amplitude - first)
    enough = max(_OF_LOAD * first, _OF_GREATEST_MOVE * np.nanmax(move), _OF_FULL_SCALE * full_scale)
    if not (moved := move > enough).any():
        return float(np.nanmedian(amplitude)), None
    left = int(moved.argmax())
    stop = next(stop for _, stop in ready if stop > left)
    during = amplitude[left + samples_per_cycle : min(left + samples_per_cycle * 3 // 2 + 1, stop)]
    return float(np.nanmedian(amplitude[:left])), float(np.median(during)) if during.size else None


def _figures(replay: Replay, result: ChannelResult, method: str) -> dict[str, float | None]:
    outputs = result.outputs[method]
    figures: dict[str, float | None] = {}
    if "amplitude" in outputs:
        peaks = levels(
            outputs["amplitude"], replay.sampling.samples_per_cycle, result.adc.full_scale
        )
        for name, peak in zip(("load_rms", "fault_rms"), peaks, strict=True):
            figures[name] = None if peak is None else float(f"{peak / math.sqrt(2):.6g}")
    if "pickup" in outputs:
        picked = outputs["pickup"] == 1
        figures["detected"] = (
            round(replay.times[picked.argmax()].item(), 9) if picked.any() else None
        )
    return figures


def _cell(figure: str, value: float | None) -> str:
    if value is None:
        return "-"
    if figure == "detected":
        return f"{value:.4f}"
    return f"{value:.{min(max(3 - math.floor(math.log10(value or 1)), 0), 6)}f}"
