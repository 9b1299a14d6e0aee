"""The recursive differentiator."""

from amaranth.hdl import Signal, signed

from ...model.arithmetic.differentiator import Differentiator, Section
from ...model.fixed import signed_digits
from ..core import Core
from ..flow import READ_CLOCKS, Flow, History, Wire, choose, combine, dot, part
from .fir import convolve, serial_clocks


@part
def differentiator(flow: Flow, spec: Differentiator, sample: Wire) -> dict[str, Wire]:
    (y,) = convolve(flow, sample, spec.coefficients)
    for section in spec.sections:
        y = _section(flow, section, y)
    return {"rate": y.rounded(spec.shift).register("rate", spec.results["rate"])}


@part
def _section(flow: Flow, section: Section, x: Wire) -> Wire:
    shape = signed(section.bits)
    drive = ((x << section.input_shift) + (1 << section.shift - 1)).register("drive")

    def pipelined(flow: Flow, drive: Wire, y1: Wire, y2: Wire) -> Wire:
        with flow.own_multipliers():  # waiting for a shared one would lengthen the loop
            return dot(flow, [(y1, section.a1), (y2, section.a2)], drive)

    # A channel's next sample needs this result. If the pipeline is longer than that allows, the
    # loop closes within one clock, at a lower clock rate.
    trial = flow.scratch()
    span = pipelined(trial, *(Wire(trial, Signal(s), 0) for s in (drive.shape, shape, shape))).time
    roomy = span < flow.channels * flow.interval
    time = max(drive.time, READ_CLOCKS)
    history = History(flow, [shape, shape], time, span=span if roomy else 0)
    y1, y2 = history.values
    if roomy:
        exact = pipelined(flow, drive.at(time), y1, y2)
    else:
        exact = drive + _times(flow, y1, section.a1) + _times(flow, y2, section.a2)
    # No input overflows the state, but an upset bit can, and a wrapped state may ring for ever.
    y = exact >> section.shift
    most = (1 << section.bits - 1) - 1
    overflow = (y[section.bits - 1 : -1] ^ y[section.bits :]).any()
    history.store(choose(overflow, choose(y[-1], -most, most), y).named("kept", shape), y1)
    return y.named("y", shape) if roomy else y.register("y", shape)


def _times(flow: Flow, x: Wire, factor: int) -> Wire:
    """Within one clock. An iCE40's DSP could not be timed so, and adders take its place."""
    if not flow.target.registered_dsp:
        return combine(lambda x: x * factor, x)
    product = flow.constant(0)
    for position, digit in signed_digits(abs(factor)):
        shifted = x << position
        product = product + shifted if digit * factor > 0 else product - shifted
    return product


class DifferentiatorCore(Core[Differentiator]):
    """Its feedback is pipelined across channels: with few, unfolded, the clock must be slower."""

    datapath = differentiator

    @classmethod
    def folded_clocks(cls, spec: Differentiator) -> int:
        return max(serial_clocks(spec.sample_bits, spec.coefficients), 32)
