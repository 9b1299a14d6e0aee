"""The FIR filter."""

from collections.abc import Iterator, Mapping, Sequence

from amaranth.hdl import Shape, Signal, signed

from ...model.arithmetic.fir import Fir
from ...model.fixed import signed_bits
from ..core import Core
from ..flow import (
    READ_CLOCKS,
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
    if _is_serial(flow, x, rows):
        sweep, sample = _swept_window(flow, x, rows, len(rows))
        taps = [look_up(sweep.flow, row, sweep.index, "tap") for row in rows]
        return [_summed(sweep, sample, tap, [row]) for tap, row in zip(taps, rows, strict=True)]
    window = _window(flow, x, len(rows[0]))
    return [dot(flow, _grouped(window, row)).named("exact", _sum_shape(x, [row])) for row in rows]


@part
def convolve_chosen(flow: Flow, x: Wire, choice: Wire, *tables: Sequence[Taps]) -> list[Wire]:
    """As `convolve`, with row `choice` of each table."""
    length, count = len(tables[0][0]), len(tables[0])
    rows = [row for table in tables for row in table]
    if _is_serial(flow, x, rows):
        start = look_up(flow, range(0, count * length, length), choice, "start")
        sweep, sample = _swept_window(flow, x.at(start.time), rows, len(tables))
        place = (sweep.enter(start) + sweep.index).register(
            "place", Shape.cast(range(count * length))
        )
        flat = ([tap for row in table for tap in row] for table in tables)
        taps = [look_up(sweep.flow, words, place, "tap") for words in flat]
        return [_summed(sweep, sample, *pair) for pair in zip(taps, tables, strict=True)]
    window = _window(flow, x.at(choice.time + READ_CLOCKS), length)
    sums = []
    for table in tables:
        taps = [look_up(flow, column, choice, "tap") for column in zip(*table, strict=True)]
        sums.append(dot(flow, zip(window, taps, strict=True)).named("exact", _sum_shape(x, table)))
    return sums


def serial_clocks(sample_bits: int, taps: Taps, multiplier_bits: int = 16) -> int:
    """The clocks that one multiplier needs for all the taps."""
    tap_bits = signed_bits(max(map(abs, taps)))
    return len(taps) * limbs(sample_bits, multiplier_bits) * limbs(tap_bits, multiplier_bits)


def _serial_clocks(flow: Flow, x: Wire, rows: Sequence[Taps]) -> int:
    return max(serial_clocks(len(x), row, flow.multiplier_bits) for row in rows)


def _is_serial(flow: Flow, x: Wire, rows: Sequence[Taps]) -> bool:
    return len(rows[0]) > 4 and flow.interval >= _serial_clocks(flow, x, rows)


def _sum_shape(x: Wire, rows: Sequence[Taps]) -> Shape:
    return signed(signed_bits(max(sum(map(abs, row)) for row in rows) << len(x) - 1))


def _window(flow: Flow, x: Wire, length: int) -> list[Wire]:
    """The last `length` samples at once, oldest first."""
    if length == 1:
        return [x]
    history = History(flow, [x.shape] * (length - 1), x.time)
    history.store(*history.values[1:], x)
    return [*history.values, x]


def _grouped(window: Sequence[Wire], taps: Taps) -> Iterator[tuple[Wire, int]]:
    """The products to sum, after adding the samples whose taps are equal in size."""
    for size in dict.fromkeys(abs(tap) for tap in taps if tap):
        added = [sample for sample, tap in zip(window, taps, strict=True) if tap == size]
        taken = [sample for sample, tap in zip(window, taps, strict=True) if tap == -size]
        if added and taken:
            yield (total(added) - total(taken)).register("difference"), size
        else:
            yield total(added or taken), size if added else -size


def _swept_window(flow: Flow, x: Wire, rows: Sequence[Taps], filters: int) -> tuple[Sweep, Wire]:
    """The window's samples in turn, oldest first, each for as long as `filters` can use it."""
    length = len(rows[0])
    bits = (length - 1).bit_length()
    buffer = ram(flow, x.shape, flow.channels << bits)
    channel, newest = flow.channel(x.time), flow.position(1 << bits, x.time)
    write(flow, buffer, join(newest.value, channel), x)

    sweep = Sweep(flow, length, x.time, filters * _serial_clocks(flow, x, rows) // length)
    slot = sweep.enter(newest.value - (length - 1)) + sweep.index
    written = sweep.enter(newest.wrapped) | ~slot[-1]
    stored = read(sweep.flow, buffer, join(slot[:bits], sweep.enter(channel)))
    return sweep, choose(written, stored, 0)


def _summed(sweep: Sweep, sample: Wire, tap: Wire, rows: Sequence[Taps]) -> Wire:
    inner, length = sweep.flow, len(rows[0])
    product = multiply(inner, sample, tap)
    running = Signal(_sum_shape(sample, rows), reset_less=True)
    first = inner.count(length, product.time).first
    # Choosing after the adder fits into its LUTs on an iCE40.
    latest = choose(first, product, Wire(inner, running, product.time) + product)
    with inner.m.If(inner.valid(product.time)):
        inner.m.d.sync += running.eq(latest.value)
    return sweep.leave(Wire(inner, running, product.time + 1), length - 1)


class FirCore(Core[Fir]):
    """Pipelined, a multiplier for each distinct size of tap. Folded, one for them all."""

    datapath = fir

    @classmethod
    def folded_clocks(cls, spec: Fir) -> int:
        return max(serial_clocks(spec.sample_bits, spec.coefficients), 2)
