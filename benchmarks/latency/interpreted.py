"""The job in plain Python, and in NumPy and SciPy.

Each is a closure that keeps its state, takes the next samples with the number of the first, and
returns their amplitudes or rates and their trips.
"""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.signal import lfilter

from ...model.arithmetic.timing import latch
from ...model.protection.channels import CHANNELS_PER_SET
from .job import Job, Timed

Step = Callable[[int, Any], tuple[Any, Any]]


#: The numbers of past cycles that are tried for a method that keeps no state between calls.
WINDOWS = (1, 2, 3, 4, 6, 8, 12, 16)


def time_interpreted(job: Job, passes: int) -> list[Timed]:
    """Each way in a hot loop, going through the samples `passes` times."""
    plain, by_set, by_block = _WAYS[job.path]
    floats = job.samples.astype(np.float64)
    timed = [
        _time(job, "Python", plain, job.samples.tolist(), passes),
        _time(job, "NumPy, by the set", by_set, list(floats), passes),
    ]
    for size in _block_sizes(job):
        name = f"NumPy/SciPy, blocks of {size}"
        timed.append(_time(job, name, by_block, _blocks(floats, size), passes, size))
    return timed


def time_model(job: Job, passes: int) -> list[Timed]:
    """The method's own model or function, called on the fewest past cycles that give its answers.

    The list is empty if none of `WINDOWS` does.
    """

    def timed(cycles: int, size: int, passes: int) -> Timed:
        pace = f"blocks of {size}" if size > 1 else "by the set"
        name = f"{job.method_name} in Python, {cycles}-cycle history, {pace}"
        make = partial(_windowed, cycles=cycles)
        return _time(job, name, make, _blocks(job.samples, size), passes, size)

    for cycles in WINDOWS:
        # The first set of each cycle has the least history, whatever the size of a block.
        if timed(cycles, job.samples_per_cycle, 1).equal:
            return [timed(cycles, size, passes) for size in (1, *_block_sizes(job))]
    return []


def _block_sizes(job: Job) -> list[int]:
    """About an eighth and a half of a cycle. They divide the cycle, or the block over which a peak
    is learnt, so that no threshold changes within one."""
    half = job.constants["block"]
    whole = job.samples_per_cycle if job.path == "overcurrent" else half
    sizes = {max(k for k in range(1, most + 1) if whole % k == 0) for most in (half // 4, half)}
    return sorted(sizes - {1}) or [whole]


def _blocks(samples: Any, size: int) -> list[Any]:
    return [samples[n : n + size] for n in range(0, len(samples), size)]


def _time(
    job: Job, name: str, make: Callable[[Job], Step], items: list[Any], passes: int, size: int = 1
) -> Timed:
    took, equal, now = [], True, time.perf_counter
    values, trips = np.empty(job.samples.shape), np.empty_like(job.samples)
    for _ in range(passes):
        step = make(job)
        for n, item in zip(range(0, len(values), size), items, strict=True):
            began = now()
            answer = step(n, item)
            took.append(now() - began)
            values[n : n + size], trips[n : n + size] = answer
        equal &= job.agrees(values, trips)
    waits = np.arange(size)[::-1] * job.period  # A set waits for the rest of its block.
    seconds = np.add.outer(took, waits).reshape(passes, -1)[:, : len(values)]
    return Timed(name, seconds.ravel(), equal, job.ties(trips), size)


def _constants(job: Job, *names: str) -> list[int]:
    return [job.constants[name] for name in names]


def _plain_overcurrent(job: Job) -> Step:
    cycle, warmup, pickup, dropout = _constants(job, "cycle", "warmup", "pickup", "dropout")
    weights = [complex(*pair) for pair in job.weights]
    history = [[0] * CHANNELS_PER_SET] * cycle
    phasors = [0j] * CHANNELS_PER_SET
    trips = [False] * CHANNELS_PER_SET
    amplitudes = [0.0] * CHANNELS_PER_SET

    def step(n: int, samples: list[int]) -> tuple[list[float], list[bool]]:
        slot = n % cycle
        weight, leaving, history[slot] = weights[slot], history[slot], samples
        for k in range(CHANNELS_PER_SET):
            phasors[k] += weight * (samples[k] - leaving[k])
            amplitudes[k] = size = abs(phasors[k])
            trips[k] = size >= dropout if trips[k] else size > pickup and n >= warmup
        return amplitudes, trips

    return step


def _plain_rise(job: Job) -> Step:
    cycle, warmup, block, least = _constants(job, "cycle", "warmup", "block", "least")
    learnt = job.constants["learnt"]
    gain, a1, a2 = job.recursion
    last, rates, older, levels = ([0.0] * CHANNELS_PER_SET for _ in range(4))
    peaks = [[0.0] * CHANNELS_PER_SET for _ in range(3)]
    until = [0] * CHANNELS_PER_SET
    trips = [False] * CHANNELS_PER_SET

    def step(n: int, samples: list[int]) -> tuple[list[float], list[bool]]:
        if n % block == 0:
            floor = least if n >= warmup else math.inf
            levels[:] = [
                max(floor, learnt * a, learnt * b) for a, b in zip(*peaks[:2], strict=True)
            ]
            peaks[:] = [*peaks[1:], [0.0] * CHANNELS_PER_SET]
        peak = peaks[2]
        for k in range(CHANNELS_PER_SET):
            rate = gain * (samples[k] - last[k]) + a1 * rates[k] + a2 * older[k]
            last[k], older[k], rates[k] = samples[k], rates[k], rate
            size = abs(rate)
            if size > peak[k]:
                peak[k] = size
            if size > levels[k]:
                until[k] = n + cycle
            trips[k] = n < until[k]
        return rates, trips

    return step


def _set_overcurrent(job: Job) -> Step:
    cycle, warmup, pickup, dropout = _constants(job, "cycle", "warmup", "pickup", "dropout")
    weights = job.weights @ [1, 1j]
    history = np.zeros((cycle, CHANNELS_PER_SET))
    phasors = np.zeros(CHANNELS_PER_SET, complex)
    trips = np.zeros(CHANNELS_PER_SET, bool)

    def step(n: int, samples: Any) -> tuple[Any, Any]:
        nonlocal phasors, trips
        slot = n % cycle
        phasors += weights[slot] * (samples - history[slot])
        history[slot] = samples
        amplitudes = np.abs(phasors)
        if n >= warmup:
            trips = np.where(trips, amplitudes >= dropout, amplitudes > pickup)
        return amplitudes, trips

    return step


def _block_element(job: Job) -> Step:
    """The overcurrent element alone: it takes a block of amplitudes."""
    warmup, pickup, dropout = _constants(job, "warmup", "pickup", "dropout")
    trips = np.zeros((1, CHANNELS_PER_SET), bool)

    def step(n: int, amplitudes: Any) -> tuple[Any, Any]:
        nonlocal trips
        over = amplitudes > pickup
        over[: max(warmup - n, 0)] = False
        on, hold = (np.concatenate([trips[-1:], x]) for x in (over, amplitudes >= dropout))
        trips = latch(on, hold)[1:]
        return amplitudes, trips

    return step


def _block_overcurrent(job: Job) -> Step:
    cycle, decide = job.samples_per_cycle, _block_element(job)
    weights = (job.weights @ [1, 1j])[:, None]
    history, phasors = np.zeros((cycle, CHANNELS_PER_SET)), np.zeros((1, CHANNELS_PER_SET), complex)

    def step(n: int, samples: Any) -> tuple[Any, Any]:
        nonlocal phasors
        slots = slice(n % cycle, n % cycle + len(samples))
        phasors = phasors[-1] + (weights[slots] * (samples - history[slots])).cumsum(axis=0)
        history[slots] = samples
        return decide(n, np.abs(phasors))

    return step


def _windowed(job: Job, cycles: int) -> Step:
    cycle, decide, history = job.samples_per_cycle, _block_element(job), np.zeros_like(job.samples)

    def step(n: int, samples: Any) -> tuple[Any, Any]:
        end = n + len(samples)
        history[n:end] = samples
        # From the start of a cycle, since a method counts its angles from its first sample.
        window = history[max(n // cycle - cycles, 0) * cycle : end].copy()
        return decide(n, job.method.compute(window)["amplitude"][n - end :])

    return step


def _learner(job: Job) -> Callable[[int, Any], Any]:
    """Given the largest rates of the samples from `n`, return the levels that apply to them."""
    warmup, block, least, learnt = _constants(job, "warmup", "block", "least", "learnt")
    peaks, levels = [np.zeros(CHANNELS_PER_SET)] * 3, np.zeros(CHANNELS_PER_SET)

    def learn(n: int, largest: Any) -> Any:
        if n % block == 0:
            floor = least if n >= warmup else np.inf
            levels[:] = np.maximum(learnt * np.maximum(*peaks[:2]), floor)
            peaks[:] = [*peaks[1:], np.zeros(CHANNELS_PER_SET)]
        np.maximum(peaks[2], largest, out=peaks[2])
        return levels

    return learn


def _set_rise(job: Job) -> Step:
    cycle, learn, (gain, a1, a2) = job.constants["cycle"], _learner(job), job.recursion
    last, rates, older, until = np.zeros((4, CHANNELS_PER_SET))

    def step(n: int, samples: Any) -> tuple[Any, Any]:
        nonlocal last, rates, older
        last, older, rates = samples, rates, gain * (samples - last) + a1 * rates + a2 * older
        sizes = np.abs(rates)
        until[sizes > learn(n, sizes)] = n + cycle
        return rates, n < until

    return step


def _block_rise(job: Job) -> Step:
    cycle, learn, (gain, a1, a2) = job.constants["cycle"], _learner(job), job.recursion
    numerator, denominator = np.array([gain, -gain]), np.array([1, -a1, -a2])
    state, until = np.zeros((2, CHANNELS_PER_SET)), np.zeros((1, CHANNELS_PER_SET))

    def step(n: int, samples: Any) -> tuple[Any, Any]:
        nonlocal state, until
        rates, state = lfilter(numerator, denominator, samples, axis=0, zi=state)
        sizes, numbers = np.abs(rates), np.arange(n, n + len(samples))[:, None]
        over = sizes > learn(n, sizes.max(axis=0))
        until = np.maximum.accumulate(np.where(over, numbers + cycle, until[-1]))
        return rates, numbers < until

    return step


_WAYS = {
    "overcurrent": (_plain_overcurrent, _set_overcurrent, _block_overcurrent),
    "rate-of-rise": (_plain_rise, _set_rise, _block_rise),
}
