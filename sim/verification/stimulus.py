"""Inputs that reach the corners of any core, worked out from its spec alone."""

from typing import Any

import numpy as np
from numpy.random import Generator

from ...hdl.core import Core
from ...model.fixed import Array, Floats, Ints
from ...model.protection.channels import CHANNELS_PER_SET
from ...model.protection.relay import Relay
from ...model.spec import Field, Spec

Inputs = dict[str, Ints]

#: A fault in a guard bit shows only in a result that is nearly a tie, so finding it takes
#: numbers: this many more input values in each of two scenarios. `prove mutation` measures it.
_MORE_VALUES = 1200
#: A sequenced core takes so many clocks a sample that a scenario is cut to about these.
SCENARIO_CLOCKS = 200_000
#: What is left of it is this many runs of samples, evenly spread, so that each pattern has one.
_RUNS = 6


def bench_channels(spec_type: type[Spec]) -> int:
    """Three is no power of two, so a channel counter must wrap by itself. A relay takes a set."""
    return CHANNELS_PER_SET if issubclass(spec_type, Relay) else 3


def stimuli(spec: Spec, channels: int, seed: int = 0) -> dict[str, Inputs]:
    """The data of each scenario: for each input of `spec`, an array `(samples, channels)`."""
    rng = np.random.default_rng(seed)
    cycle = round(getattr(spec, "samples_per_cycle", 24))
    # A stretch outlasts the warm-up, so that the core settles on every pattern.
    stretch = max(spec.warmup, cycle) + cycle // 2
    shape = (stretch, channels)
    data: dict[str, Inputs] = {"noise": {}, "faults": {}, "extremes": {}, "brief": {}}
    more = (_MORE_VALUES // (channels * len(spec.inputs)), channels)
    for position, (name, field) in enumerate(spec.inputs.items()):
        noise = [_uniform(rng, field, shape), _any_size(rng, field, shape)]
        small = rng.integers(max(field.low, -2), min(field.high, 2), shape, endpoint=True)
        data["noise"][name] = np.concatenate([*noise, small])
        waves = [_faults(rng, field, shape, cycle), _steps(rng, field, more, cycle, stretch)]
        data["faults"][name] = np.concatenate(waves)
        corners = [_extremes(rng, field, shape, cycle, position), _ties(rng, field, more, cycle)]
        data["extremes"][name] = np.concatenate(corners)
        data["brief"][name] = _uniform(rng, field, shape)
    if (worst := spec.worst_case()) is not None:
        # It goes first, because it is designed for a core that starts from zero.
        for name, field in spec.inputs.items():
            signs = (-1) ** np.arange(channels) if field.signed else np.ones(channels, np.int64)
            opening = np.where(signs > 0, worst[:, None], ~worst[:, None])
            opening = opening.clip(field.low, field.high)
            data["extremes"][name] = np.concatenate([opening, data["extremes"][name]])
    return data


def stimuli_of(core: Core[Any], seed: int = 0) -> dict[str, Inputs]:
    """As `stimuli`. For a sequenced core each is shortened, but still outlasts the warm-up."""
    data = stimuli(core.spec, core.channels, seed)
    if core.form != "sequenced":
        return data
    samples = SCENARIO_CLOCKS // (core.channels * core.clocks_per_sample)
    run = max(samples, core.spec.warmup) // _RUNS + 2

    def shortened(x: Ints) -> Ints:
        return np.concatenate([part[:run] for part in np.array_split(x, _RUNS)])

    return {title: {k: shortened(x) for k, x in each.items()} for title, each in data.items()}


def _uniform(rng: Generator, field: Field, shape: tuple[int, int]) -> Ints:
    return rng.integers(field.low, field.high, shape, endpoint=True)


def _any_size(rng: Generator, field: Field, shape: tuple[int, int]) -> Ints:
    """Values whose bit length is uniform, for the cores that normalise."""
    return _uniform(rng, field, shape) >> rng.integers(0, field.bits, shape)


def _faults(rng: Generator, field: Field, shape: tuple[int, int], cycle: int) -> Ints:
    """Load, a fault with a decaying offset, and load again; each channel at its own level."""
    stretch, channels = shape
    n = np.arange(5 * stretch)[:, None]
    onset = 2 * stretch + rng.integers(0, cycle, channels)
    faulted = (n >= onset) & (n < 4 * stretch)
    fault = np.resize([0.5, 1.2, 0.01], channels)  # The second one clips.
    load = fault * np.resize([0.1, 0.2, 0.05], channels)
    angle = 2 * np.pi * (n * rng.uniform(0.99, 1.01, channels) / cycle + rng.random(channels))
    offset = 0.7 * fault * np.exp(-np.maximum(n - onset, 0) / cycle)
    return _counts(
        field, np.where(faulted, fault * np.sin(angle - 1) + offset, load * np.sin(angle))
    )


def _steps(rng: Generator, field: Field, shape: tuple[int, int], cycle: int, stretch: int) -> Ints:
    """A sine off its nominal frequency, whose size jumps between any two after it has settled."""
    n = np.arange(shape[0])[:, None]
    size = 2 ** _held(rng.uniform(-9, 0, shape), 2 * stretch)
    turns = _held(rng.uniform(0.9, 1.1, shape), 4 * stretch) * n / cycle + rng.random(shape[1])
    return _counts(field, size * rng.normal(np.sin(2 * np.pi * turns), 0.002))


def _ties(rng: Generator, field: Field, shape: tuple[int, int], cycle: int) -> Ints:
    """Lone round numbers, whose products end in zeros and so make ties, and then noise."""
    coarse = max(field.bits - 4, 0)
    lone = (_uniform(rng, field, shape) >> coarse << coarse) * (rng.random(shape) < 3 / cycle)
    shifts = max(field.bits // 2, 1)  # An input may be a flag.
    noise = _uniform(rng, field, shape) >> _held(rng.integers(0, shifts, shape), cycle)
    return np.concatenate([lone[: shape[0] // 3], noise[shape[0] // 3 :]])


def _held(values: Array, samples: int) -> Array:
    """Every so many of `values`, held until the next."""
    return values[np.arange(len(values)) // samples * samples]


def _counts(field: Field, wave: Floats) -> Ints:
    """`wave`, in parts of full scale, as a converter would give it."""
    counts = ((wave if field.signed else np.abs(wave)).clip(-1, 1) * field.high).round()
    # Clip again as integers: a float cannot hold the limits of a wide field.
    whole: Ints = counts.clip(-(2.0**62), 2.0**62).astype(np.int64).clip(field.low, field.high)
    return whole


def _extremes(
    rng: Generator, field: Field, shape: tuple[int, int], cycle: int, position: int
) -> Ints:
    """Each limit held, a square wave at the line frequency and at Nyquist, and every corner."""
    n, channel = np.indices(shape)
    held = (channel >> position) % 2 == 1
    square = (n + (channel + position) * cycle // 8) % cycle < cycle / 2
    high = np.concatenate([held, ~held, square, (n + channel) % 2 == 0])
    corners = np.array([field.low, field.low + 1, -1, 0, 1, field.high - 1, field.high])
    mixed = rng.choice(corners.clip(field.low, field.high), shape)
    return np.concatenate([np.where(high, field.high, field.low), mixed])
