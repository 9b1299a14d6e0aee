"""The `adaptive` method."""

from amaranth.hdl import Shape, signed, unsigned

from ...model.arithmetic.sine import PHASE
from ...model.estimators.adaptive import (
    ALARM_SHIFT,
    CAP_SHIFT,
    LOWERING_SHIFT,
    PEAK_SHIFT,
    STEEP_SHIFT,
    SUM_SHIFT,
    Adaptive,
)
from ..arithmetic.cordic import CordicCore, cordic, size_of
from ..arithmetic.fir import convolve_chosen
from ..arithmetic.sliding_dft import sliding_dft
from ..arithmetic.sums import leaky_sum
from ..core import Core
from ..flow import (
    Flow,
    History,
    Wire,
    choose,
    combine,
    delay,
    each,
    limbs,
    look_up,
    maximum,
    minimum,
    multiply,
    part,
    periodic,
)


def adaptive(flow: Flow, spec: Adaptive, sample: Wire) -> dict[str, Wire]:
    n, polar = spec.samples_per_cycle, spec.dft.cordic
    with flow.voted():  # a false alarm lasts three cycles, and a raised threshold longer
        left = _samples_left(flow, spec, sample)
    phasor = sliding_dft(flow, spec.dft.phasor, sample)
    age = (spec.duration + 1 - left).register("age", unsigned(len(left) + 1))
    m = minimum(age, spec.window).register("fitted", Shape.cast(range(n)))
    even, odd, headroom, lost = _fit(flow, spec, sample, m)
    clocks = CordicCore.folded_clocks(polar)
    plain, fit = each(
        flow,
        lambda flow, x, y: cordic(flow, polar, x, y),
        [(phasor["real"], phasor["imag"]), (even, odd)],
        clocks=clocks,
        spacing=clocks,
    )

    disturbed, floor = left.any(), fit["magnitude"]
    ceiling = (floor + headroom).register("ceiling")
    late = (disturbed & ~lost & (m > n // 2)).register("late")
    high = (late & (plain["magnitude"] > ceiling)).register("high")
    low = (disturbed & (floor > plain["magnitude"])).register("low")
    least = (plain["magnitude"] - (plain["magnitude"] >> LOWERING_SHIFT)).register("least")
    lowered = choose(high, maximum(ceiling, least), plain["magnitude"])
    lowered = lowered.register("lowered", floor.shape)
    held = _held(flow, floor, sample, m == 1, m == spec.window)
    amplitude = choose(disturbed & (held > lowered), held, lowered)

    frame = periodic(flow, spec.frame, floor.time, "frame")
    turn = (look_up(flow, spec.leads, m.at(even.time), "lead") - frame).register("turn", PHASE)
    phase = choose(low | high, fit["phase"] + turn, plain["phase"])
    return {
        "amplitude": amplitude.register("amplitude"),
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
    left = left.named("left", history.values[0].shape)
    history.store(left)
    return left.register("left")


@part
def _fit(flow: Flow, spec: Adaptive, sample: Wire, m: Wire) -> tuple[Wire, Wire, Wire, Wire]:
    """The fitted phasor's parts less their margins, the headroom, and whether the fit is lost."""
    bits = spec.sample_bits - 1

    def times(name: str, x: Wire) -> Wire:
        factors, shift = spec.factors[name]
        with flow.own_multipliers():  # DSPs are plentiful, and sharing one takes logic
            return multiply(flow, x[:bits], look_up(flow, factors.tolist(), m, name)) >> shift

    def shrunk(name: str, negative: Wire) -> Wire:
        rest = sizes[name][: bits + 3] - times(name, misfit)
        rest = choose(rest[-1] | lost, 0, rest).register("trusted", unsigned(bits + 2))
        return choose(negative, ~rest.named(name, signed(bits + 3)), rest)

    row = look_up(flow, spec.fits.row.tolist(), m, "row")
    sums = convolve_chosen(flow, sample, row, *(x.tolist() for x in spec.coefficients.values()))
    signs, sizes = {}, {}
    for (name, shift), exact in zip(spec.tap_shifts.items(), sums, strict=True):
        signs[name] = exact[-1].register("negative")
        sizes[name] = combine(size_of, exact >> shift - 1).register(name)

    both, steep = (sizes["odd"] + sizes["even"]).register("both"), sizes["surprise"] << STEEP_SHIFT
    sudden = ((m > spec.samples_per_cycle // 3) & (steep > both)).register("sudden")
    surprise = choose(sudden, steep, sizes["surprise"])
    _, level = leaky_sum(flow, surprise, spec.leak_shift, restart=m == 1)
    level >>= spec.misfit_shift
    excess = level[:bits] - times("quiet", both >> SUM_SHIFT)
    excess = choose(excess[-1], 0, excess).register("excess", unsigned(bits))
    misfit = (level[:bits] + (excess << STEEP_SHIFT)).register("misfit")
    lost = (level[bits:].any() | misfit[bits:].any() | both[bits + 2 :].any()).register("lost")
    even, odd = shrunk("even", signs["even"]), shrunk("odd", ~signs["odd"])
    return even, odd, times("headroom", misfit), lost


@part
def _held(flow: Flow, floor: Wire, sample: Wire, first: Wire, full: Wire) -> Wire:
    """The highest floor since the `first` sample, or the latest once the window is `full`; but no
    more than the largest sample allows."""
    size = combine(size_of, sample >> PEAK_SHIFT).register("size")
    history = History(flow, [floor.shape, size.shape], floor.time)
    highest, peak = history.values
    highest = choose(first | full | (floor > highest), floor, highest)
    peak = choose(first | (size > peak), size, peak)
    history.store(highest, peak)
    highest, peak = highest.register("highest"), peak.register("peak")
    cap = (peak + (peak >> CAP_SHIFT)).register("cap")
    within = highest[PEAK_SHIFT + 1 :] < cap
    return choose(within, highest, cap << PEAK_SHIFT + 1).register("held", floor.shape)


class AdaptiveCore(Core[Adaptive]):
    """A sliding DFT, and three FIR filters whose taps are looked up by the disturbance's age."""

    datapath = adaptive

    @classmethod
    def folded_clocks(cls, spec: Adaptive) -> int:
        """Longer than the whole datapath, so that no value needs a second register to wait in."""
        return 3 * cls.simulated_clocks(spec) + 128

    @classmethod
    def simulated_clocks(cls, spec: Adaptive) -> int:
        """A multiplier for each filter, not for each tap."""
        return spec.window * limbs(spec.sample_bits, 16) * limbs(spec.precision, 16)
