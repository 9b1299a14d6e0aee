"""A loop's voltages and currents through the `impedance` core, to ohms."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ...waveforms.adc import Adc
from ...waveforms.sampling import Sampling
from .engines import Engine, Method, MismatchError, Progress
from .loops import Loop, together
from .result import LoopResult


def measure_loop(
    sampling: Sampling,
    loop: Loop,
    adcs: Mapping[str, Adc],
    method: Method,
    engine: Engine,
    progress: Progress,
) -> tuple[LoopResult, Counter[str]]:
    """The loop's results, and how many samples of each channel were clipped."""
    volts, amperes = (adcs[c.unit].lsb * c.multiplier for c in loop.channels[:2])
    fields = method.spec.results
    outputs = {name: np.full(len(sampling.times), np.nan, np.float32) for name in fields}
    clipped: Counter[str] = Counter()
    for segment in sampling.segments(together(loop.channels)):
        counts = np.empty((len(segment.values), 1), [(name, float) for name in method.spec.inputs])
        for name, channel, values in zip(
            method.spec.inputs, loop.channels, segment.values.T, strict=True
        ):
            counts[name][:, 0] = adcs[channel.unit].counts(values)
            clipped[channel.name] += adcs[channel.unit].clips(values)
        try:
            payloads = next(engine(method, counts, progress))
        except MismatchError as error:
            raise error.at(
                sampling.recording.name, loop.name, sampling.times[segment.rows][0]
            ) from None
        for name, field in fields.items():
            known = (payloads["settled"] == 1) & (
                (payloads["overrange"] == 0) | (field.unit == "flag")
            )
            scale = volts / amperes if field.unit == "ratio" else 1
            outputs[name][segment.rows] = np.where(known, payloads[name] * scale, np.nan)
    return LoopResult(loop, outputs), clipped
