"""The settings, field by field, for cores that keep them in their own memory."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ..component import Component


def field_port(widths: Sequence[int]) -> data.StructLayout:
    return data.StructLayout({"valid": 1, "number": range(len(widths)), "word": max(widths)})


class Loader(Component):
    """Cuts the bits on `i`, lowest first, into fields of `widths`, and gives each on `field`.

    `i.valid` paces it, and must be high at most once in 4 clocks. `done` comes with the last field,
    and the next bit then begins the first again. `settings` has all the fields in registers, of
    which synthesis keeps only those that are read.
    """

    def __init__(self, widths: Sequence[int]) -> None:
        self._widths = widths
        super().__init__(
            {
                "i": In(stream.Signature(1)),
                "field": Out(field_port(widths)),
                "settings": Out(sum(widths)),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, field, widths = Module(), self.field, self._widths
        step, above = Signal(range(max(widths))), Signal()
        last_step = Array(Const(bits - 1, len(step)) for bits in widths)[field.number]
        m.d.comb += self.i.ready.eq(~above)
        m.d.comb += self.done.eq(field.valid & (field.number == len(widths) - 1))
        m.d.sync += field.valid.eq(self.i.valid & (step == max(widths) - 1))
        with m.If(self.i.valid):
            m.d.sync += field.word.eq(Cat(field.word[1:], self.i.payload & ~above))
            m.d.sync += [step.eq(step + 1), above.eq(above | (step == last_step))]
        with m.If(field.valid):
            m.d.sync += [Cat(step, above).eq(0), field.number.eq(field.number + 1)]
        with m.If(self.done):
            m.d.sync += field.number.eq(0)
        for number, bits in enumerate(widths):
            with m.If(field.valid & (field.number == number)):
                m.d.sync += self.settings[sum(widths[:number]) :][:bits].eq(field.word)
        return m
