"""Faults made from their equations."""

import numpy as np

from .recording import Channel, Recording


def three_phase_fault(
    *,
    load: float = 400.0,
    fault: float = 4000.0,
    onset: float = 0.1,
    time_constant: float = 0.03,
    duration: float = 0.24,
    frequency: float = 50.0,
    rate: float = 4000.0,
) -> Recording:
    """Three phase currents that go from `load` to `fault` amperes rms at `onset` seconds.

    Current in an inductive network cannot jump, so each phase carries an offset that makes it
    continuous and decays with `time_constant`.
    """
    times = np.arange(round(duration * rate)) / rate
    since = times - onset
    fault_lag = np.arctan(2 * np.pi * frequency * time_constant)
    load_lag = np.arccos(0.95)
    channels = []
    for index, name in enumerate(("IA", "IB", "IC")):
        start = -2 * np.pi * index / 3  # Phase A's voltage is rising through zero at the onset.
        angle = 2 * np.pi * frequency * since + start
        step = load * np.sin(start - load_lag) - fault * np.sin(start - fault_lag)
        offset = step * np.exp(-np.maximum(since, 0) / time_constant)
        before, after = load * np.sin(angle - load_lag), fault * np.sin(angle - fault_lag) + offset
        channels.append(Channel(name, "A", np.sqrt(2) * np.where(since < 0, before, after)))
    return Recording(
        name="synthetic three-phase fault",
        times=times,
        channels=tuple(channels),
        line_frequency=frequency,
    )
