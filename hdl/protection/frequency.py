"""The frequency of three voltages."""

from ...model.estimators.tracking import SLIP_SHIFT
from ...model.protection.frequency import MOST_CHANGE, FrequencyMeter
from ..arithmetic.timing import lasted
from ..estimators.dft import dft
from ..estimators.tracking import slips
from ..flow import Flow, Wire, choose, delay, part


@part
def meter_frequency(
    flow: Flow, spec: FrequencyMeter, va: Wire, vb: Wire, vc: Wire
) -> dict[str, Wire]:
    """The fields of `Metered`, and the frequency as it is `shown`."""
    tracking, n = spec.tracking, spec.tracking.samples_per_cycle
    alpha = ((va - ((vb + vc).register("others") >> 1)) >> 1).register("alpha", va.shape)
    size, angle = dft(flow, tracking.dft, alpha).values()
    rough, smooth = slips(flow, tracking, angle)
    change = abs((rough - delay(flow, rough, n)).register("change")).register("size")
    frequency = (smooth + (1 << SLIP_SHIFT)).register("frequency", spec.result)
    known = lasted(flow, (size >= tracking.least_amplitude).register("present"), spec.window)
    return {
        "frequency": frequency,
        "size": size,
        "steady": lasted(flow, (change <= MOST_CHANGE).register("slow"), spec.window),
        "shown": choose(known & flow.after(spec.warmup, known.time), frequency, 0),
    }
