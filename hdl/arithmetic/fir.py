"""The FIR filter."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from amaranth.hdl import Mux, Shape, Signal, signed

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
    signed_sample,
    total,
    write,
)

Taps = Sequence[int]


def fir(flow: Flow, spec: Fir, sample: Wire, *, quick: bool = False) -> dict[str, Wire]:
    """With `quick`, one pipelined channel gives its result sooner, and not from a register."""
    sample = signed_sample(flow, sample, spec.inputs["sample"], "the sample of fir()")
    if quick and flow.channels == flow.interval == 1 and not flow.sequenced:
        return {"value": _transposed(flow, spec, sample)}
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
        serial = _SerialWindow(flow, x, rows, len(rows))
        return [serial.times([row], serial.sweep.index) for row in rows]
    window = _window(flow, x, len(rows[0]))
    return [dot(flow, _grouped(window, row)).named("exact", _sum_shape(x, [row])) for row in rows]


@part
def convolve_chosen(flow: Flow, x: Wire, choice: Wire, *tables: Sequence[Taps]) -> list[Wire]:
    """As `convolve`, with row `choice` of each table."""
    length, count = len(tables[0][0]), len(tables[0])
    rows = [row for table in tables for row in table]
    if _is_serial(flow, x, rows):
        start = look_up(flow, range(0, count * length, length), choice, "start")
        serial = _SerialWindow(flow, x.at(start.time), rows, len(tables))
        place = serial.sweep.enter(start) + serial.sweep.index
        place = place.register("place", Shape.cast(range(count * length)))
        return [serial.times(table, place) for table in tables]
    window = _window(flow, x.at(choice.time + READ_CLOCKS), length)
    sums = []
    # Pipelined, the multipliers are many and lie far apart. Each has a ROM to itself, and each
    # table comes a clock after the last, so that no logic or register serves two of them.
    apart = flow.interval == 1
    for k, table in enumerate(tables):
        row, columns = choice.at(choice.time + k * apart), zip(*table, strict=True)
        taps = [look_up(flow, x, row, "tap", style="block" if apart else None) for x in columns]
        sums.append(dot(flow, zip(window, taps, strict=True)).named("exact", _sum_shape(x, table)))
    return sums


def serial_clocks(sample_bits: int, taps: Taps, multiplier_bits: int = 16) -> int:
    """The clocks that one multiplier needs for all the taps."""
    tap_bits = signed_bits(max(map(abs, taps)))
    return len(taps) * limbs(sample_bits, multiplier_bits) * limbs(tap_bits, multiplier_bits)


def _serial_clocks(flow: Flow, x: Wire, rows: Sequence[Taps]) -> int:
    return max(serial_clocks(len(x), row, flow.target.multiplier_bits) for row in rows)


def _is_serial(flow: Flow, x: Wire, rows: Sequence[Taps]) -> bool:
    return len(rows[0]) > 4 and flow.interval >= _serial_clocks(flow, x, rows)


def _sum_shape(x: Wire, rows: Sequence[Taps]) -> Shape:
    return signed(signed_bits(max(sum(map(abs, row)) for row in rows) << len(x) - 1))


@part
def _transposed(flow: Flow, spec: Fir, x: Wire) -> Wire:
    """One channel's filter, with no tree of adders between the sample and the result.

    Each product of the newest sample joins the sum that will be complete when its tap is due.
    """
    taps = spec.coefficients
    sizes = list(dict.fromkeys(abs(tap) for tap in taps))
    # One register cannot drive every multiplier in time, and synthesis merges equal copies.
    # These differ between samples, which costs only a flip-flop's own set or reset.
    idle = ~Wire(flow, flow.valid(x.time), x.time)
    copies = [x, *(choose(idle, level, x).named("copy", x.shape) for level in (0, -1))]
    products = {
        size: multiply(flow, copies[k * len(copies) // len(sizes)], size).register("product")
        for k, size in enumerate(sizes)
    }
    time = max(product.time for product in products.values())
    earlier = flow.constant(0)
    for count, tap in enumerate(taps, 1):
        product = products[abs(tap)].at(time)
        latest = earlier - product if tap < 0 else earlier + product
        shape = _sum_shape(x, [taps[:count]])
        if count < len(taps):
            history = History(flow, [shape], time)
            history.store(latest.named("partial", shape))
            (earlier,) = history.values
    exact = latest.register("exact", shape)
    return exact.rounded(spec.shift).named("value", spec.results["value"])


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


class _SerialWindow:
    """The window's samples in turn, oldest first, each for as long as `filters` can use it."""

    def __init__(self, flow: Flow, x: Wire, rows: Sequence[Taps], filters: int) -> None:
        self._length = length = len(rows[0])
        bits = (length - 1).bit_length()
        buffer = ram(flow, x.shape, flow.channels << bits)
        channel, newest = flow.channel(x.time), flow.position(1 << bits, x.time)
        write(flow, buffer, join(newest.value, channel), x)

        spacing = filters * _serial_clocks(flow, x, rows) // length
        self.sweep = sweep = Sweep(flow, length, x.time, spacing)
        slot = sweep.enter(newest.value - (length - 1)) + sweep.index
        address = join(slot[:bits], sweep.enter(channel))
        self._sample = read(sweep.flow, buffer, address).register("sample")
        self._sample.dense = x.shape.signed
        self._unwritten = (slot[-1] & ~sweep.enter(newest.wrapped)).register("unwritten")
        # An iCE40 takes three LUTs for each bit of 17 taps or more. RAMs are too few for a bank.
        self._in_block_ram = not flow.target.lut_ram and length > 16 and filters == 1

    def times(self, rows: Sequence[Taps], place: Wire) -> Wire:
        """The sum of the samples, each times the tap at its `place` among all those of `rows`."""
        flow, m = self.sweep.flow, self.sweep.flow.m
        taps = [tap for row in rows for tap in row]
        tap = look_up(flow, taps, place, "tap", style="block" if self._in_block_ram else None)
        product = multiply(flow, self._sample, tap)
        adding = flow.valid(product.time)
        # Samples from before reset are the oldest, so dropping the sum so far leaves them out.
        drop = self.sweep.starts(product.time - 1) | (
            adding & self._unwritten.at(product.time).value
        )
        running = whole = Signal(_sum_shape(self._sample, rows), reset_less=True)
        latest = running + product.value
        if flow.target.paired_cells:  # choosing after the adder fits into its LUTs
            carrying = Signal(reset_less=True)
            m.d.sync += carrying.eq(~drop & (carrying | adding))
            with m.If(adding):
                m.d.sync += running.eq(Mux(carrying, latest, product.value))
        else:  # a second register, and the first one's reset, take no LUTs
            whole = Signal(running.shape(), reset_less=True)
            with m.If(adding):
                m.d.sync += [running.eq(latest), whole.eq(latest)]
            with m.If(drop):
                m.d.sync += running.eq(0)
        return self.sweep.leave(Wire(flow, whole, product.time + 1), self._length - 1)


class FirCore(Core[Fir]):
    """Pipelined, a multiplier for each distinct size of tap. Folded, one for them all."""

    datapath = partial(fir, quick=True)

    @classmethod
    def folded_clocks(cls, spec: Fir) -> int:
        return max(serial_clocks(spec.sample_bits, spec.coefficients), 2)
