"""The `adaptive` method."""

from amaranth.hdl import Shape, signed, unsigned

from ...model.arithmetic.sine import PHASE
from ...model.estimators.adaptive import (
    ALARM_SHIFT,
    FACTOR_SHIFT,
    FRACTIONS,
    STEEP_SHIFT,
    TURN_SHIFT,
    Adaptive,
)
from ...model.fixed import signed_bits
from ..arithmetic.cordic import CordicCore, cordic
from ..arithmetic.fir import convolve_chosen
from ..arithmetic.sliding_dft import sliding_dft
from ..arithmetic.sums import leaky_sum
from ..core import Core
from ..flow import (
    Flow,
    History,
    Wire,
    choose,
    delay,
    each,
    limbs,
    look_up,
    maximum,
    minimum,
    multiply,
    part,
)


def adaptive(flow: Flow, spec: Adaptive, sample: Wire) -> dict[str, Wire]:
    n = spec.samples_per_cycle
    phasor = sliding_dft(flow, spec.dft.phasor, sample)
    left = _samples_left(flow, spec, sample)
    m = minimum(
        (spec.duration + 1 - left).register("age").named("age", unsigned(len(left) + 1)),
        spec.window,
    )
    m = m.register("fitted", Shape.cast(range(n)))
    even, odd, headroom = _fit(flow, spec, sample, m)
    plain, fit = each(
        flow,
        lambda flow, x, y: cordic(flow, spec.cordic, x, y),
        [(phasor["real"], phasor["imag"]), (even, odd)],
        clocks=CordicCore.folded_clocks(spec.cordic),
    )

    floor, disturbed = fit["magnitude"], left.any()
    late = (disturbed & (m > n // 2)).register("late")
    history = History(flow, [floor.shape], floor.time)
    (highest,) = history.values
    held = choose(late | m.equals(1) | (floor > highest), floor, highest)
    history.store(held)
    held = choose(disturbed, held, 0).register("held")
    ceiling = (floor + headroom).register("ceiling")
    low = (disturbed & (floor > plain["magnitude"])).register("low")
    high = (late & (plain["magnitude"] > ceiling)).register("high")
    amplitude = choose(high, ceiling, maximum(held, plain["magnitude"]).register("raised"))

    length = look_up(flow, spec.fits.length.tolist(), m.at(even.time), "length")
    centre = ((flow.position(n, length.time).value << 1) + 1 - length).register("centre")
    turned = multiply(flow, centre, spec.half_step).rounded(TURN_SHIFT).register("turned", PHASE)
    phase = choose(low | high, (fit["phase"] - turned).register("angle", PHASE), plain["phase"])
    return {
        "amplitude": amplitude.register("amplitude", spec.results["amplitude"]),
        "phase": phase.register("phase", PHASE),
        "disturbed": disturbed,
    }


@part
def _samples_left(flow: Flow, spec: Adaptive, sample: Wire) -> Wire:
    """`duration` at a disturbance, and one less on each sample after it, down to 0."""
    n = spec.samples_per_cycle
    change = abs((sample - delay(flow, sample, n)).register("change"))
    change = choose(flow.after(n, change.time), change, 0).register("size", unsigned(len(sample)))
    usual, _ = leaky_sum(flow, change, spec.leak_shift)
    unusual = change << spec.leak_shift - ALARM_SHIFT > usual
    alarm = (unusual & (change > spec.least_change)).register("alarm")

    history = History(flow, [Shape.cast(range(spec.duration + 1))], alarm.time)
    (left,) = history.values
    left = choose(alarm & (left <= spec.duration - n + 1), spec.duration, left - left.any())
    history.store(left)
    return left.register("left", history.values[0].shape)


@part
def _fit(flow: Flow, spec: Adaptive, sample: Wire, m: Wire) -> tuple[Wire, Wire, Wire]:
    """The fitted phasor's parts about the window's centre, less their margins; and the headroom."""

    def times(name: str, x: Wire) -> Wire:
        factor = look_up(flow, spec.factors[name].tolist(), m, name)
        return multiply(flow, x, factor) >> FACTOR_SHIFT

    def shrunk(name: str, size: Wire, negative: Wire) -> Wire:
        rest = (size - times(name, misfit)).register("rest")
        rest = choose(rest[-1], 0, rest).register("trusted", size.shape)
        return choose(negative, -rest, rest).register(name, spec.cordic.inputs["x"])

    row = look_up(flow, spec.fits.row.tolist(), m, "row")
    sums = convolve_chosen(
        flow, sample, row, *(rows.tolist() for rows in spec.coefficients.values())
    )
    values, sizes = {}, {}
    for (name, fraction), exact in zip(FRACTIONS.items(), sums, strict=True):
        bits = signed_bits(spec.peak(name))
        values[name] = exact.rounded(spec.tap_shifts[name] - fraction).register(name, signed(bits))
        sizes[name] = abs(values[name]).register("size", unsigned(bits - 1))

    _, misfit = leaky_sum(flow, sizes["surprise"], spec.leak_shift, restart=m.equals(1))
    ordinary = times("quiet", (sizes["odd"] + sizes["even"]).register("both"))
    excess = (misfit - ordinary).register("excess")
    excess = choose(excess[-1], 0, excess).named("beyond", misfit.shape)
    misfit = (misfit + (excess << STEEP_SHIFT)).register("misfit")
    return (
        shrunk("even", sizes["even"], values["even"][-1]),
        shrunk("odd", sizes["odd"], ~values["odd"][-1]),
        times("headroom", misfit),
    )


class AdaptiveCore(Core[Adaptive]):
    """A sliding DFT, and three FIR filters whose taps are looked up by the disturbance's age."""

    datapath = adaptive

    @classmethod
    def folded_clocks(cls, spec: Adaptive) -> int:
        return len(FRACTIONS) * cls.simulated_clocks(spec)

    @classmethod
    def simulated_clocks(cls, spec: Adaptive) -> int:
        """A multiplier for each filter, not for each tap."""
        return spec.window * limbs(spec.sample_bits, 16) * limbs(spec.precision, 16)
