"""The `tracking` method."""

from amaranth.hdl import signed

from ...model.arithmetic.sine import PHASE
from ...model.estimators.tracking import (
    GAIN_SHIFT,
    QUIET_CYCLES,
    SLIP,
    SLIP_SHIFT,
    STALE_CYCLES,
    STEP_SHIFT,
    STEPS,
    Tracking,
)
from ..arithmetic.cordic import cordic
from ..arithmetic.sine import components
from ..arithmetic.sums import moving_sum
from ..arithmetic.timing import stretch_pulse
from ..core import Core
from ..flow import (
    Flow,
    History,
    Wire,
    choose,
    delay,
    look_up,
    multiply,
    part,
    periodic,
)
from .dft import dft


def tracking(flow: Flow, spec: Tracking, sample: Wire) -> dict[str, Wire]:
    with flow.voted():  # the frequency is averaged over five cycles, and then held
        size, angle = dft(flow, spec.dft, sample).values()
        absent = (size < spec.least_amplitude).register("absent")
        slip, results = _hold(flow, spec, *slips(flow, spec, angle), absent)

    step = (slip.rounded(STEP_SHIFT).register("steps") + STEPS // 2).register("step")
    bits = STEPS.bit_length() - 1
    beyond = step[bits:].any()
    step = choose(beyond, choose(step[-1], 0, STEPS - 1), step[:bits]).register("tabled")

    def centre(time: int) -> Wire:
        """A second table is smaller than the registers that would hold the first one's word."""
        return periodic(flow, spec.frame, time, "centre")

    parts = components(flow, size, (angle + centre(angle.time)).register("turning", PHASE))
    x, y = (
        multiply(flow, value, look_up(flow, table, step, "correction"))
        .rounded(GAIN_SHIFT)
        .register("corrected", spec.cordic.inputs["x"])
        for value, table in zip(parts, spec.corrections, strict=True)
    )
    amplitude, angle = cordic(flow, spec.cordic, x, y).values()
    lead = multiply(flow, slip, spec.lead).rounded(SLIP_SHIFT).register("lead", PHASE)
    phase = (angle + (lead - centre(lead.time)).register("turn", PHASE)).register("phase", PHASE)
    results["frequency_valid"] &= ~beyond
    return {"amplitude": amplitude, "phase": phase} | results


@part
def slips(flow: Flow, spec: Tracking, angle: Wire) -> tuple[Wire, Wire]:
    """The phase gained in a cycle: averaged over two half cycles, and over a whole one more."""

    def mean(total: Wire, samples: int, finer: int = 0) -> Wire:
        factor, shift = spec.mean_of(samples, finer)
        return multiply(flow, total, factor).rounded(shift).register("mean", signed(SLIP_SHIFT + 1))

    n, (first, second) = spec.samples_per_cycle, spec.halves
    gained = (angle - delay(flow, angle, n)).register("gained", PHASE)
    with flow.in_ram():  # With 4 channels, these and `_hold` take the RAMs that a UP5K has left.
        total = moving_sum(flow, moving_sum(flow, gained, first), second)
    rough = mean(total, first * second, SLIP_SHIFT - PHASE.bits)
    return rough, mean(moving_sum(flow, rough, n), n)


@part
def _hold(
    flow: Flow, spec: Tracking, rough: Wire, smooth: Wire, absent: Wire
) -> tuple[Wire, dict[str, Wire]]:
    n = spec.samples_per_cycle
    jump = abs((rough - delay(flow, rough, n)).register("jump")).register("jump_size")
    transient = (flow.after(4 * n, jump.time) & (absent | (jump > spec.most_change))).register(
        "transient"
    )
    recent = stretch_pulse(flow, transient, QUIET_CYCLES * n)
    fresh = (flow.after(spec.warmup, recent.time) & ~recent).register("fresh")

    change = (smooth - delay(flow, smooth, n)).register("change", SLIP)
    now = (smooth + (change << 1)).register("now")
    with flow.in_ram():
        history = History(flow, [smooth.shape, now.shape], max(now.time, fresh.time))
    kept = [
        choose(fresh, new, choose(absent, 0, old))
        for new, old in zip((smooth, now), history.values, strict=True)
    ]
    history.store(*kept)
    slip, now = (x.register("kept") for x in kept)
    return slip, {
        "frequency": (now + (1 << SLIP_SHIFT)).register("frequency", spec.results["frequency"]),
        "rocof": choose(fresh, change, 0),
        "held": ~fresh,
        "frequency_valid": stretch_pulse(flow, fresh, STALE_CYCLES * n, cancel=absent),
    }


class TrackingCore(Core[Tracking]):
    """`dft`, three moving averages, a table of gains, and a second CORDIC."""

    datapath = tracking

    @classmethod
    def folded_clocks(cls, spec: Tracking) -> int:
        return 64
