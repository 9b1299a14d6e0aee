"""The time-domain path of a zone. `model/protection/high_speed.py` explains it."""

from amaranth.hdl import signed, unsigned

from ...model.fixed import signed_bits
from ...model.protection import high_speed as model
from ...model.protection.high_speed import FIT_SHIFT, GAIN_SHIFT, MARGIN_SHIFT, TILT_SHIFT
from ...model.protection.zone import LOOPS
from ..arithmetic.sums import fading_peak, leaky_sum
from ..arithmetic.timing import previous, stretch_pulse
from ..flow import Flow, History, Wire, Wires, choose, dot, look_up, maximum, part, periodic
from .line import LineWires
from .sequence import Phasor, across, along, summed_size
from .supervision import extreme


@part
def selected_loops(
    flow: Flow, n: int, line: LineWires, nominal: Wire, current: Wire, least_current: Wire
) -> list[Wire]:
    """`current` is the size of the largest phase current."""
    *currents, residual = (x["peak_change"] for x in line.slopes)
    voltages = [x["peak_change"] for x in line.voltages]
    largest, highest = extreme(maximum, currents), extreme(maximum, voltages)
    flowing = ((current >> 2) + least_current).register("flowing")
    changed = (largest > flowing).register("drawn") & (highest > nominal >> 6).register("fallen")
    pairs = zip(line.voltages, line.slopes, strict=False)
    torque = dot(flow, [(v["change"], slope["change"]) for v, slope in pairs])
    _, summed = leaky_sum(flow, torque, model.torque_shift(n))
    ahead = changed & ~stretch_pulse(flow, changed & ~summed[-1], n)
    corrupt = (extreme(maximum, line.voltage_misses) > nominal).register("corrupt")
    ahead &= ~stretch_pulse(flow, corrupt, n // 2)

    deepest = (highest - (nominal >> 4)).register("deepest")
    a, b, c = large = [
        ahead & (i << 1 >= largest).register("large") & (v << 1 >= deepest).register("deep")
        for i, v in zip(currents, voltages, strict=True)
    ]
    alone = (a + b + c == 1) & (residual << 4 >= largest).register("earthed")
    a, b, c = (
        x & (v > nominal >> 2).register("fallen") for x, v in zip(large, voltages, strict=True)
    )
    alone &= ~stretch_pulse(flow, (a + b + c > 1).register("several"), n // 2)
    return [
        (large[k] & (alone if other is None else large[other])).register("selected")
        for k, other in LOOPS.values()
    ]


@part
def present(flow: Flow, n: int, bits: int, phasor: Phasor) -> Wires:
    """A phasor's value at this sample, its quadrature, and their summed size."""
    cos, sin = (periodic(flow, row.tolist(), phasor[0].time, "turn") for row in model.turns(n))
    shift = model.present_shift(bits)
    shape = signed(len(phasor[0]) + 1 + GAIN_SHIFT - shift)
    real = dot(flow, [(phasor[0], cos), ((-phasor[1]).register("negated"), sin)])
    imag = dot(flow, [(phasor[0], sin), (phasor[1], cos)])
    real, imag = ((x >> shift).register("present", shape) for x in (real, imag))
    return {"present_real": real, "present_imag": imag, "present_size": summed_size((real, imag))}


@part
def _age(flow: Flow, n: int, change: Wire, level: Wire, healthy: Wire) -> Wire:
    moving = ((change > level >> 3) & flow.after(2 * n, change.time)).register("moving")
    begins = moving & ~previous(flow, stretch_pulse(flow, moving, n)) & healthy
    shape = unsigned(model.life(n).bit_length())
    history = History(flow, [shape], begins.time, span=1)
    (last,) = history.values
    older = choose(last.any() & (last != model.life(n)), last + 1, 0)
    age = choose(begins, 1, older).register("age", shape)
    history.store(age)
    return age


@part
def _fit(flow: Flow, n: int, bits: int, sample: Wire, age: Wire) -> tuple[Phasor, Wire]:
    """The sine, and the misfit."""
    x = sample.clipped(signed(bits + model.RANGE_SHIFT + 1)).register("limited") << FIT_SHIFT
    # The room is for the truncations, which the fit amplifies as it does its input.
    shape = signed(signed_bits(1.1 * model.growth(n) * 2 ** (len(x) - 1)))
    gains = [look_up(flow, row.tolist(), age, "gain") for row in model.gains(n)]
    fitting = (age > model.entry(n)).register("fitting")
    cos, sin = model.turns(n)[:, 1].tolist()

    history = History(flow, [shape, shape], max(x.time, gains[0].time))
    value, quadrature = history.values
    with flow.own_multipliers():
        expected = [
            (dot(flow, [(value, a), (quadrature, b)]) >> GAIN_SHIFT).register("expected")
            for a, b in ((cos, -sin), (sin, cos))
        ]
        expected[1] = choose(fitting, expected[1], 0)
        miss = (x - expected[0]).register("miss")
        value, quadrature = (
            ((dot(flow, [(miss, gain)]) >> GAIN_SHIFT) + start).register("fitted", shape)
            for start, gain in zip(expected, gains, strict=True)
        )
    history.store(value, quadrature)
    missed = choose(age.any(), abs(miss).register("size") >> FIT_SHIFT, 0).register("missed")
    misfit = fading_peak(flow, missed, model.misfit_shift(n))
    return (value >> FIT_SHIFT, quadrature >> FIT_SHIFT), misfit


@part
def reversed_at_reach(flow: Flow, n: int, bits: int, job: Wires, at_reach: Wires) -> Wire:
    """`at_reach` has that voltage's sample `now`, the size of its `change`, and its `torque`."""
    level, vp = job["level"], (job["present_real"], job["present_imag"])
    healthy = (at_reach["torque"] << 1 > job["nominal_torque"]).register("healthy")
    age = _age(flow, n, at_reach["change"], level, healthy)
    sine, misfit = _fit(flow, n, bits, at_reach["now"], age)
    weight, tilt, floor = (look_up(flow, x.tolist(), age, "margin") for x in model.tables(n))
    margin = (dot(flow, [(misfit, weight), (level, floor)]) >> MARGIN_SHIFT).register("margin")
    aside = abs(across(flow, sine, vp)).register("aside") >> TILT_SHIFT
    excess = dot(flow, [(margin, job["present_size"]), (aside, tilt)], along(flow, sine, vp))
    return (age.any() & excess[-1]).register("reversed")
