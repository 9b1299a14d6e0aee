"""What a recording holds."""

from typing import Any

import numpy as np

from ..waveforms.recording import Recording
from ..waveforms.stretches import steady_stretches, waveform_stretches


def describe_recording(recording: Recording) -> dict[str, Any]:
    """A recording's timing, channels and oddities, as plain data for JSON."""
    times, frequency = recording.times, recording.line_frequency
    if frequency is None:
        warnings = ["no line frequency is stated, and neither 50 nor 60 Hz shows; give --frequency"]
    else:
        _, warnings = waveform_stretches(times, frequency)
    channels = []
    for channel in recording.channels:
        missing = int(np.isnan(channel.values).sum())
        peak = float(np.nanmax(abs(channel.values))) if missing < len(times) else None
        channels.append(
            {
                "name": channel.name,
                "unit": channel.unit,
                "side": channel.side,
                "ratio": list(channel.ratio) if channel.ratio and channel.has_ratio else None,
                "peak": peak,
                "missing": missing,
            }
        )
    return {
        "file": recording.name,
        "station": recording.station,
        "date": recording.date,
        "trigger": recording.trigger,
        "samples": len(times),
        "duration": round(recording.duration, 9),
        "line_frequency": frequency,
        "stretches": [
            {
                "start": round(times[stretch.start].item(), 9),
                "end": round(times[stretch.stop - 1].item(), 9),
                "rate": round(stretch.rate, 6),
            }
            for stretch in steady_stretches(times)
        ],
        "channels": channels,
        "status": [
            {"name": name, "first": int(first), "changes": turns.round(9).tolist()}
            for name, (first, turns) in recording.status.items()
        ],
        "warnings": [*recording.warnings, *warnings],
    }
