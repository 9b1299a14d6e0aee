"""The FIR filter."""

from collections.abc import Iterator, Mapping, Sequence

from amaranth.hdl import Shape, Signal, signed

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

Taps = Sequence[int]


def fir(flow: Flow, spec: Fir, sample: Wire) -> dict[str, Wire]:
    return filter_bank(flow, {"value": spec}, sample)


@part
def filter_bank(flow: Flow, filters: Mapping[str, Fir], sample: Wire) -> dict[str, Wire]:
    """Filters of one length, over one window of samples."""
    sums = convolve(flow, sample, *(spec.coefficients for spec in filters.values()))
    return {
        name: exact.rounded(spec.shift).register(name, spec.results["value"])
        for (name, spec), exact in zip(filters.items(), sums, strict=True)
    }


def convolve(flow: Flow, x: Wire, *rows: Taps) -> list[Wire]:
    """The exact sum of a window of `x` times each row; tap 0 multiplies the oldest sample."""
    clocks = max(serial_clocks(len(x), taps, flow.multiplier_bits) for taps in rows)
    form = _serial if len(rows[0]) > 4 and flow.interval >= clocks else _parallel
    return [
        exact.named("exact", _sum_shape(x, taps))
        for exact, taps in zip(form(flow, x, rows), rows, strict=True)
    ]


def serial_clocks(sample_bits: int, taps: Taps, multiplier_bits: int = 16) -> int:
    """The clocks that one multiplier needs for all the taps."""
    tap_bits = signed_bits(max(map(abs, taps)))
    return len(taps) * limbs(sample_bits, multiplier_bits) * limbs(tap_bits, multiplier_bits)


def _sum_shape(x: Wire, taps: Taps) -> Shape:
    return signed(signed_bits(sum(map(abs, taps)) << len(x) - 1))


def _parallel(flow: Flow, x: Wire, rows: Sequence[Taps]) -> Iterator[Wire]:
    """The whole window at once. Samples whose taps are equal in size are added first."""
    window = [x]
    if earlier := len(rows[0]) - 1:
        history = History(flow, [x.shape] * earlier, x.time)
        window = [*history.values, x]
        history.store(*window[1:])
    for taps in rows:
        pairs = []
        for size in dict.fromkeys(abs(tap) for tap in taps if tap):
            added = [sample for sample, tap in zip(window, taps, strict=True) if tap == size]
            taken = [sample for sample, tap in zip(window, taps, strict=True) if tap == -size]
            if added and taken:
                pairs.append(((total(added) - total(taken)).register("difference"), size))
            else:
                pairs.append((total(added or taken), size if added else -size))
        yield dot(flow, pairs)


def _serial(flow: Flow, x: Wire, rows: Sequence[Taps]) -> Iterator[Wire]:
    """A tap at a time, oldest first, from a circular buffer."""
    length = len(rows[0])
    bits = (length - 1).bit_length()
    buffer = ram(flow, x.shape, flow.channels << bits)
    channel, newest = flow.channel(x.time), flow.position(1 << bits, x.time)
    write(flow, buffer, join(newest.value, channel), x)

    sweep = Sweep(flow, length, x.time)
    inner = sweep.flow
    slot = sweep.enter(newest.value - (length - 1)) + sweep.index
    written = sweep.enter(newest.wrapped) | ~slot[-1]
    sample = choose(written, read(inner, buffer, join(slot[:bits], sweep.enter(channel))), 0)
    for taps in rows:
        product = multiply(inner, sample, look_up(inner, taps, sweep.index, "tap"))
        running = Signal(_sum_shape(x, taps), reset_less=True)
        first = inner.count(length, product.time).first
        carried = choose(first, 0, Wire(inner, running, product.time))
        with inner.m.If(inner.valid(product.time)):
            inner.m.d.sync += running.eq((carried + product).value)
        yield sweep.leave(Wire(inner, running, product.time + 1), length - 1)


class FirCore(Core[Fir]):
    """Pipelined, a multiplier for each distinct size of tap. Folded, one for them all."""

    datapath = fir

    @classmethod
    def folded_clocks(cls, spec: Fir) -> int:
        return max(serial_clocks(spec.sample_bits, spec.coefficients), 2)
