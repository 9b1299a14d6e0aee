"""Integer arithmetic as the hardware does it, on arrays whose axis 0 is time."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import blocks

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
#: Either of them, for what the integer model and the float reference do alike.
Array = NDArray[Any]
# So many values, and the temporaries made from them, stay in a CPU's cache.
_PIECE = 8192


def signed_bits(peak: float) -> int:
    """The width of a signed integer that holds `-peak` to `peak`."""
    return math.ceil(peak).bit_length() + 1


def round_shift(x: Ints, shift: int) -> Ints:
    """`x / 2**shift`, rounded to nearest with ties to even, which has no bias."""
    if shift <= 0:
        return x << -shift
    return (x + ((1 << shift - 1) - 1) + ((x >> shift) & 1)) >> shift


def shift_right(x: Array, shift: Ints | int) -> Array:
    """`x / 2**shift`: rounded down if `x` is integers, and exact if it is floats."""
    return np.asarray(x >> shift if x.dtype.kind == "i" else x / 2.0**shift)


def rounded(x: Array, shift: int) -> Array:
    """As `shift_right`, but integers go to the nearest, as in `round_shift`."""
    return round_shift(x, shift) if x.dtype.kind == "i" else np.asarray(x / 2.0**shift)


def shift_to_nearest(x: Ints, shift: Ints | int) -> Ints:
    """`x / 2**shift` with ties upward: unbiased for a value that was itself cut short."""
    return (((x << 1) >> shift) + 1) >> 1


def scaled(x: Ints, constant: int, shift: int) -> Ints:
    """`x * constant >> shift`, where the product itself may pass 64 bits."""
    low = shift // 2
    return (x * (constant >> low) + (x * (constant % (1 << low)) >> low)) >> shift - low


def piecewise(compute: Callable[..., dict[str, Ints]], *inputs: Ints) -> dict[str, Ints]:
    """`compute(*inputs)`, for one with no memory. Long inputs go faster a piece at a time."""
    inputs = tuple(np.broadcast_arrays(*inputs))
    if inputs[0].size <= _PIECE:
        return compute(*inputs)
    flat = [x.ravel() for x in inputs]
    starts = range(0, inputs[0].size, _PIECE)
    pieces = [compute(*(x[start : start + _PIECE] for x in flat)) for start in starts]
    return {
        name: np.concatenate([piece[name] for piece in pieces]).reshape(inputs[0].shape)
        for name in pieces[0]
    }


def bit_length(x: Ints) -> Ints:
    """`int.bit_length` of each element, for `0 <= x < 2**53`."""
    return np.frexp(x)[1].astype(np.int64)


def delayed(x: Array, samples: int) -> Array:
    """`x[n - samples]`, with zeros before the start."""
    return with_past(x, samples)[: len(x)]


def with_past(x: Array, samples: int) -> Array:
    """`x` after the `samples` that came before it, which are zeros at the start."""
    memory = blocks.memory()
    past = memory["past"] if memory else np.zeros((samples, *x.shape[1:]), x.dtype)
    whole = np.concatenate([past, x])
    memory["past"] = whole[len(x) :].copy()
    return whole


def accumulated(operation: np.ufunc, x: Array, start: int = 0) -> Array:
    """`y[n] = operation(y[n - 1], x[n])`, from `start`."""
    memory = blocks.memory()
    y: Array = operation.accumulate(x, axis=0)
    operation(y, memory.get("last", start), out=y)
    if len(y):
        memory["last"] = y[-1].copy()
    return y


def sample_numbers(like: Array) -> Ints:
    """`n` for each row of `like`, counted from reset, and shaped to combine with it."""
    return (blocks.elapsed() + np.arange(len(like))).reshape(-1, *[1] * (like.ndim - 1))


def moving_sum(x: Array, samples: int) -> Array:
    """The sum of the last `samples`."""
    return accumulated(np.add, x - delayed(x, samples))


def recur(step: Callable[..., Any], *inputs: Array) -> Array:
    """`y[n] = step(y[n - 1], *inputs[n])`, from 0. `step` must suit both numbers and arrays."""
    inputs = tuple(np.broadcast_arrays(*inputs))
    out, levels = np.empty_like(inputs[0]), blocks.memory()
    # A few channels go faster as plain numbers, one at a time.
    narrow = out[:1].size < 16
    for channel in np.ndindex(out.shape[1:]) if narrow else [()]:
        columns = [x[:, *channel].tolist() if narrow else x for x in inputs]
        level: Any = levels.get(str(channel), 0)
        out[:, *channel] = [level := step(level, *row) for row in zip(*columns, strict=True)] or 0
        levels[str(channel)] = level
    return out


def leaky_sum(x: Array, shift: int) -> Array:
    """A sum that loses a part in `2**shift` each sample; for integers, that part rounded down."""
    kept = 1 - 2.0**-shift
    if x.dtype.kind == "i":
        return recur(lambda level, term: level - (level >> shift) + term, x)
    return recur(lambda level, term: level * kept + term, x)


def fading_peak(x: Array, shift: int) -> Array:
    """The highest `x >= 0` so far, which loses a part in `2**shift` each sample."""
    one, exact = 1 << shift, x.dtype.kind == "i"

    def fade(peak: Any, size: Any) -> Any:
        peak = peak - (peak >> shift if exact else peak / one)
        return peak + (size - peak) * (size > peak)

    return shift_right(recur(fade, x * one), shift)


def leak_shift(samples_per_cycle: int) -> int:
    """A running level loses a part in 2**shift each sample, so it remembers about a cycle."""
    return round(math.log2(samples_per_cycle))


def periodic(table: ArrayLike, like: Array) -> Array:
    """`table[n mod len(table)]`, shaped to multiply `like`."""
    values = np.asarray(table)
    return values[sample_numbers(like) % len(values)]


def convolve(x: Array, taps: Iterable[Any]) -> Array:
    """The sum of a window of `x` times `taps`; tap 0 multiplies the oldest sample."""
    taps = list(taps)
    total, whole = np.zeros_like(x), with_past(x, len(taps) - 1)
    terms = [(k, tap) for k, tap in enumerate(taps) if tap][::-1]
    rows = 2 * _PIECE // max(x[:1].size, 1) + 1
    for start in range(0, len(x), rows):
        end = min(start + rows, len(x))
        for k, tap in terms:
            total[start:end] += tap * whole[start + k : end + k]
    return total


def best_shift(values: ArrayLike, bits: int) -> int:
    """The largest `shift` for which `values * 2**shift` fit in `bits` signed bits."""
    return math.floor(math.log2(((1 << bits - 1) - 1) / np.abs(values).max()))


def quantise(taps: ArrayLike, shift: int) -> tuple[int, ...]:
    """Integers near `taps * 2**shift`. Taps that sum to zero still do, so no offset leaks."""
    # Dropping float noise first keeps equal taps equal, and the same on every machine.
    scaled = np.round(np.asarray(taps, np.float64) * 2.0**shift, 5)
    whole = np.rint(scaled).astype(np.int64)
    if abs(scaled.sum()) < 0.01 and (excess := int(whole.sum())):
        step = 1 if excess > 0 else -1
        most_rounded = np.argsort(np.round((scaled - whole) * step, 5), kind="stable")
        whole[most_rounded[: abs(excess)]] -= step
    return tuple(whole.tolist())


def signed_digits(constant: int) -> list[tuple[int, int]]:
    """The fewest `(position, ±1)` digits that sum to `constant`, least significant first."""
    digits = []
    position = 0
    while constant:
        if constant & 1:
            digits.append((position, 2 - (constant & 3)))
            constant -= digits[-1][1]
        constant >>= 1
        position += 1
    return digits
