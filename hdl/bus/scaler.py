"""A 32-bit value of the stream as a count of the relay."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...model.bus.subscriber import Subscriber
from ...model.protection.channels import RESIDUAL, VOLTAGES
from ..component import Component

_BITS = 32


class Scaler(Component):
    """After `start` it is `busy` for 36 clocks. On the last, `done` is high and `count` is right.

    It adds a bit at a time, so it needs no multiplier.
    """

    def __init__(self, spec: Subscriber) -> None:
        self._gains = spec.gains
        super().__init__(
            {
                "start": In(1),
                "channel": In(3),
                "value": In(_BITS),
                **dict.fromkeys(("busy", "done"), Out(1)),
                "count": Out(signed(spec.sample_bits)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, width = Module(), len(self.count)
        shape = signed(max(max(self._gains).bit_length(), width) + 2)
        bits, term, halves, step = Signal(_BITS), Signal(shape), Signal(shape), Signal(6)
        voltage, residual, gains = Signal(), Signal(), self._gains

        def gain(sign: int) -> Any:
            current = Mux(residual, sign * gains[RESIDUAL], sign * gains[0])
            return Mux(voltage, sign * gains[VOLTAGES[0]], current)

        # Each term is chosen a clock before it is added. The top bit weighs negatively.
        m.d.sync += [step.eq(step + 1), bits.eq(bits >> 1), self.done.eq(0)]
        m.d.sync += term.eq(Mux(bits[0], Mux(step == _BITS - 1, gain(-1), gain(1)), 0))
        m.d.sync += halves.eq(Mux(step == 0, 0, (halves + Mux(step == _BITS + 1, 1, term)) >> 1))
        with m.If(self.busy & (step == _BITS + 2)):
            beyond = (halves >> width - 1) != (halves >> width)
            limit = Cat((~halves[-1]).replicate(width - 1), halves[-1])
            m.d.sync += [self.count.eq(Mux(beyond, limit, halves)), self.done.eq(1)]
        with m.If(self.done):
            m.d.sync += self.busy.eq(0)
        with m.If(self.start):
            m.d.sync += [bits.eq(self.value), step.eq(0), self.busy.eq(1)]
            m.d.sync += [voltage.eq(self.channel[-1]), residual.eq(self.channel == RESIDUAL)]
        return m
