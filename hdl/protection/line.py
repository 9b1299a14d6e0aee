"""What the distance element measures of a line."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth.hdl import Const, signed

from ...model.fixed import leak_shift
from ...model.protection.line import LEAST_MISS, PREDICTION_SHIFT, Line
from ...model.protection.polyphase import Polyphase
from ..arithmetic.cordic import cordic
from ..arithmetic.sliding_dft import sliding_dft
from ..arithmetic.sums import fading_peak, leaky_sum, moving_sum
from ..flow import Flow, Wire, Wires, choose, delay, each, multiply, part, total
from .sequence import ComponentWires, by_phase, components


class LineWires(NamedTuple):
    """The lists are by phase; a fourth is a quarter of the residual.

    Each signal has `real`, `imag`, `size` and its sample `now`, all in half counts. With zone
    options it also has its size a cycle `before`, its sample's `change` since then, and the recent
    `peak_change`.
    """

    currents: list[dict[str, Wire]]
    slopes: list[dict[str, Wire]]
    voltages: list[dict[str, Wire]]
    polarising: list[dict[str, Wire]]
    voltage_components: ComponentWires
    voltage_misses: list[Wire]


@part
def measure_line(
    flow: Flow, spec: Polyphase, samples: Sequence[Wire], acb: Wire | None
) -> LineWires:
    n = spec.samples_per_cycle

    def measure(flow: Flow, sample: Wire, slope: Wire) -> Wires:
        x = _filter(flow, spec.line, sample, slope)
        signal = sliding_dft(flow, spec.line.phasor, x)
        signal["size"] = cordic(flow, spec.line.cordic, *signal.values())["magnitude"]
        if spec.zone_options:
            signal["change"] = (x - delay(flow, x, n)).register("change") << 1
            size = abs(signal["change"]).register("size")
            signal["peak_change"] = fading_peak(flow, size, leak_shift(n) - 1)
            signal["before"] = delay(flow, signal["size"], n)
        return signal | {"now": x << 1}

    checked = each(
        flow, lambda flow, x: _plausible(flow, spec.line, x), [[x] for x in samples], spacing=4
    )
    samples = [x["sample"] for x in checked]
    raw = [*samples[:3], (total(samples[:3]) >> 2).named("residual", samples[0].shape)]
    plain, slope = flow.constant(Const(0, 1)), flow.constant(1)
    jobs = [*((x, plain) for x in (*samples[3:], *raw)), *((x, slope) for x in raw)]
    signals = each(flow, measure, jobs)
    parts, shift = components(flow, signals, acb), spec.line.memory_shift
    real, imag = (
        (leaky_sum(flow, x, shift)[1] >> shift).register("memory", x.shape) for x in parts.positive
    )
    polarising = [{"real": x, "imag": y} for x, y in by_phase(flow, (real, imag), acb)]
    misses = [x["miss"] for x in checked[3:]]
    return LineWires(signals[3:7], signals[7:], signals[:3], polarising, parts, misses)


@part
def _plausible(flow: Flow, spec: Line, x: Wire) -> Wires:
    last = delay(flow, x, 1)
    scaled = multiply(flow, last, spec.predictor).rounded(PREDICTION_SHIFT)
    earlier = delay(flow, last, 1)
    predicted = (scaled.register("scaled", signed(len(x) + 1)) - earlier).register("predicted")
    miss = abs((x - predicted).register("miss")).register("size")
    usual = delay(flow, fading_peak(flow, miss, spec.miss_shift), 1)
    bound = ((usual << 1) + (usual + LEAST_MISS).register("bound")).register("bound")
    away = abs((x - earlier).register("away")).register("size")
    corrupt = (miss > bound).register("missed") & (away > usual << 1).register("far")
    sample = choose(corrupt, predicted.clipped(x.shape), x).register("sample", x.shape)
    return {"sample": sample, "miss": miss}


@part
def _filter(flow: Flow, spec: Line, x: Wire, slope: Wire) -> Wire:
    newer = moving_sum(flow, x, spec.span) if spec.span > 1 else x
    older = delay(flow, newer, spec.span)
    both = (newer + choose(slope, -older, older).register("older")).register("both")
    gain = choose(slope, *spec.gains[::-1]).named("gain", signed(18))
    value = multiply(flow, both, gain).rounded(spec.gain_shift).register("value")
    limit = spec.phasor.full_scale
    beyond = value >> len(x) - 1 != value >> len(x)
    return choose(beyond, choose(value[-1], -limit, limit - 1), value).register("limited", x.shape)
