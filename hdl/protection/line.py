"""What the distance element measures of a line."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth.hdl import Const, signed

from ...model.fixed import leak_shift
from ...model.protection.line import SINE_60, Line
from ...model.protection.polyphase import Polyphase
from ..arithmetic.cordic import cordic
from ..arithmetic.sliding_dft import sliding_dft
from ..arithmetic.sums import fading_peak, leaky_sum, moving_sum
from ..flow import Flow, Wire, Wires, choose, delay, each, multiply, part, total

#: The real part and the imaginary.
Phasor = tuple[Wire, Wire]


class LineWires(NamedTuple):
    """The lists are by phase; a fourth is a quarter of the residual.

    Each signal has `real`, `imag`, `size` and its sample `now`, all in half counts. With zone
    options it also has its size a cycle `before`, and the recent peak of its `change`.
    """

    currents: list[dict[str, Wire]]
    slopes: list[dict[str, Wire]]
    voltages: list[dict[str, Wire]]
    polarising: list[dict[str, Wire]]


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
            change = abs((x - delay(flow, x, n)).register("change")).register("size") << 1
            signal["change"] = fading_peak(flow, change, leak_shift(n) - 1)
            signal["before"] = delay(flow, signal["size"], n)
        return signal | {"now": x << 1}

    raw = [*samples[:3], (total(samples[:3]) >> 2).named("residual", samples[0].shape)]
    plain, slope = flow.constant(Const(0, 1)), flow.constant(1)
    jobs = [*((x, plain) for x in (*samples[3:], *raw)), *((x, slope) for x in raw)]
    signals = each(flow, measure, jobs)
    voltages = [(x["real"], x["imag"]) for x in signals[:3]]
    polarising = [{"real": x, "imag": y} for x, y in _polarising(flow, spec.line, acb, *voltages)]
    return LineWires(signals[3:7], signals[7:], signals[:3], polarising)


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


@part
def _polarising(
    flow: Flow, spec: Line, acb: Wire | None, va: Phasor, vb: Phasor, vc: Phasor
) -> list[Phasor]:
    """Three quarters of the remembered positive sequence, as it stands for each phase."""
    shape = va[0].shape
    sines = [x if acb is None else choose(acb, -x, x) for x in (-SINE_60, SINE_60)]

    def times_j_sine_60(real: Wire, imag: Wire) -> Phasor:
        x, y = (multiply(flow, *pair).rounded(15) for pair in zip((imag, real), sines, strict=True))
        return x.register("turned", real.shape), y.register("turned", real.shape)

    across = times_j_sine_60(*((b - c).register("across") for b, c in zip(vb, vc, strict=True)))
    remembered = []
    for k in range(2):
        along = (va[k] - ((vb[k] + vc[k]).register("others") >> 1)).register("along")
        thrice = (along + across[k]).register("thrice")
        _, level = leaky_sum(
            flow, thrice.named("thrice", signed(len(va[k]) + 2)), spec.memory_shift
        )
        remembered.append((level >> spec.memory_shift + 2).register("memory", shape))
    real, imag = remembered
    turned = times_j_sine_60(real, imag)
    b, c = (
        [
            (y - (x >> 1)).register("polarising", shape)
            for x, y in zip(remembered, part, strict=True)
        ]
        for part in ([(-x).register("negated") for x in turned], turned)
    )
    return [(real, imag), (b[0], b[1]), (c[0], c[1])]
