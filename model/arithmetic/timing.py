"""Latches and timers. Time is axis 0."""

from typing import Any

import numpy as np

from ..fixed import Array, Ints, accumulated, delayed, recur, sample_numbers, shift_right

_NEVER = 1 << 40


def samples_since(event: Array) -> Ints:
    """Samples since `event` was last true; a huge number if it never was."""
    now = sample_numbers(event)
    return now - accumulated(np.maximum, np.where(event, now, -_NEVER), -_NEVER)


def latch(on: Array, hold: Array) -> Array:
    """True from `on`, for as long as `hold` or `on` stays true."""
    age = samples_since(on)
    return (age <= samples_since(~hold)) & (age < _NEVER)


def integrate_timer(running: Array, increment: Array) -> Array:
    """The sum of `increment` since `running` last became true, and 0 while it is not.

    The first sample counts half, so that a limit is reached on the sample nearest its time.
    """
    half = shift_right(increment, 1)
    total = accumulated(np.add, np.where(delayed(running, 1), increment, half) * running)
    return np.asarray(total - accumulated(np.maximum, total * ~running))


def lately(event: Array, samples: int) -> Array:
    """True for `samples` samples from each on which `event` is."""
    return np.asarray(samples_since(event) < samples)


def lasted(state: Array, samples: int) -> Array:
    """True unless `state` was false within the last `samples` samples."""
    return ~lately(~state, samples)


def definite_time(running: Array, samples: float) -> Array:
    """True once `running` has been so for this sample and `samples` more before it."""
    return np.asarray(samples_since(~running) > samples)


def after(samples: int, like: Array) -> Array:
    """True once `samples` samples have gone before."""
    return sample_numbers(like) >= samples


def wind(running: Array, increment: Array, decrement: Array, full: float) -> Array:
    """As `integrate_timer`, but it stops at `full`, and loses `decrement` while not running."""
    step = np.where(delayed(running, 1), increment, shift_right(increment, 1))

    def turn(travel: Any, by: Any) -> Any:
        travel = travel + by
        return travel * (travel > 0) - (travel - full) * (travel > full)

    return recur(turn, np.where(running, step, -decrement))
