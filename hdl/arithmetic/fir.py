"""The FIR filter."""

from collections.abc import Sequence

from amaranth.hdl import Signal, signed

from ...model.arithmetic.fir import Fir
from ...model.fixed import signed_bits
from ..core import Core
from ..flow import (
    Flow,
    History,
    Sweep,
    Wire,
    choose,
    dot,
    join,
    limbs,
    look_up,
    multiply,
    part,
    ram,
    read,
    total,
    write,
)


@part
def fir(flow: Flow, spec: Fir, sample: Wire) -> dict[str, Wire]:
    exact = convolve(flow, sample, spec.coefficients)
    return {"value": exact.rounded(spec.shift).register("value", spec.results["value"])}


def convolve(flow: Flow, x: Wire, taps: Sequence[int]) -> Wire:
    """The exact sum of a window of `x` times `taps`; tap 0 multiplies the oldest sample."""
    if len(taps) > 4 and flow.interval >= serial_clocks(len(x), taps, flow.multiplier_bits):
        exact = _serial(flow, x, taps)
    else:
        exact = _parallel(flow, x, taps)
    return exact.named("exact", signed(signed_bits(sum(map(abs, taps)) << len(x) - 1)))


def serial_clocks(sample_bits: int, taps: Sequence[int], multiplier_bits: int = 16) -> int:
    """The clocks that one multiplier needs for all the taps."""
    tap_bits = signed_bits(max(map(abs, taps)))
    return len(taps) * limbs(sample_bits, multiplier_bits) * limbs(tap_bits, multiplier_bits)


def _parallel(flow: Flow, x: Wire, taps: Sequence[int]) -> Wire:
    """The whole window at once. Samples whose taps are equal in size are added first."""
    window = [x]
    if len(taps) > 1:
        history = History(flow, [x.shape] * (len(taps) - 1), x.time)
        window = [*history.values, x]
        history.store(*window[1:])
    pairs = []
    for size in dict.fromkeys(abs(tap) for tap in taps if tap):
        added = [sample for sample, tap in zip(window, taps, strict=True) if tap == size]
        taken = [sample for sample, tap in zip(window, taps, strict=True) if tap == -size]
        if added and taken:
            pairs.append(((total(added) - total(taken)).register("difference"), size))
        else:
            pairs.append((total(added or taken), size if added else -size))
    return dot(flow, pairs)


def _serial(flow: Flow, x: Wire, taps: Sequence[int]) -> Wire:
    """A tap at a time, oldest first, from a circular buffer."""
    bits = (len(taps) - 1).bit_length()
    buffer = ram(flow, x.shape, flow.channels << bits)
    channel, newest = flow.channel(x.time), flow.position(1 << bits, x.time)
    write(flow, buffer, join(newest.value, channel), x)

    sweep = Sweep(flow, len(taps), x.time)
    inner = sweep.flow
    slot = sweep.enter(newest.value - (len(taps) - 1)) + sweep.index
    written = sweep.enter(newest.wrapped) | ~slot[-1]
    stored = read(inner, buffer, join(slot[:bits], sweep.enter(channel)))
    product = multiply(inner, choose(written, stored, 0), look_up(inner, taps, sweep.index, "tap"))

    running = Signal(signed(len(product) + bits), reset_less=True)
    first = inner.count(len(taps), product.time).first
    carried = choose(first, 0, Wire(inner, running, product.time))
    with inner.m.If(inner.valid(product.time)):
        inner.m.d.sync += running.eq((carried + product).value)
    return sweep.leave(Wire(inner, running, product.time + 1), len(taps) - 1)


class FirCore(Core[Fir]):
    """Pipelined, a multiplier for each distinct size of tap. Folded, one for them all."""

    datapath = fir

    @classmethod
    def folded_clocks(cls, spec: Fir) -> int:
        return max(serial_clocks(spec.sample_bits, spec.coefficients), 2)
