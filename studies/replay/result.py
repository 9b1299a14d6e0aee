"""What a replay gives: each method's outputs on each channel, in the record's units."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...model.spec import Field
from ...waveforms.adc import Adc
from ...waveforms.recording import Channel, Floats, Recording
from ...waveforms.sampling import Sampling
from .loops import Loop

#: A value for each of `Replay.times`; NaN where it is not ready. Single precision holds a 24-bit
#: sample, and halves the memory of a long recording.
Series = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class ChannelResult:
    """One channel's results, as `outputs[method][quantity]`. Amplitudes are peak values."""

    channel: Channel
    adc: Adc
    outputs: Mapping[str, Mapping[str, Series]] = field(repr=False)


@dataclass(frozen=True, eq=False)
class LoopResult:
    """One loop's results, as `outputs[quantity]`, in ohms and degrees; NaN while `overrange`."""

    loop: Loop
    outputs: Mapping[str, Series] = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Replay:
    """A recording after its replay. `channels` and `loops` are keyed by name."""

    sampling: Sampling
    engine: str
    channels: Mapping[str, ChannelResult]
    loops: Mapping[str, LoopResult]
    #: The format of each method's quantities, as the core puts them out.
    fields: Mapping[str, Mapping[str, Field]]
    warnings: tuple[str, ...]

    @property
    def recording(self) -> Recording:
        return self.sampling.recording

    @property
    def times(self) -> Floats:
        """When each sample was taken, in seconds from the recording's first."""
        return self.sampling.times

    def columns(self) -> Iterator[tuple[str, Series]]:
        """Every series, named `<channel>.<method>.<quantity>` or `<loop>.impedance.<quantity>`."""
        for name, result in self.channels.items():
            for method, quantities in result.outputs.items():
                for quantity, series in quantities.items():
                    yield f"{name}.{method}.{quantity}", series
        for name, loop in self.loops.items():
            for quantity, series in loop.outputs.items():
                yield f"{name}.impedance.{quantity}", series
