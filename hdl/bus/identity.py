"""Which stream is followed: every byte of its destination, APPID and svID."""

from typing import Any

from amaranth.hdl import Array, Cat, Const, Module, Signal
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ...model.bus.causes import LONGEST_NAME, NAME_AT
from ...model.bus.settings import Bus, address_bytes
from ..component import Component

#: A build for the bus has no block RAM to spare.
IN_LOGIC = {"ram_style": "distributed"}


class Identity(Component):
    """It keeps the first stream that suits `bus` and has a frame `accepted`, until `forget`.

    Each `valid` `byte` has its `place` in the `Report`, which is set a clock before. An svID has
    its `size` at `name_begins`. `ours` judges the ASDU so far, and `found` says that it is whole.
    `flag` is the frame's simulation flag. `kept` is the byte at `address`, a clock later.
    """

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        strobes = ("valid", "name_begins", "found", "ended", "accepted", "flag", "forget")
        super().__init__(
            {
                **dict.fromkeys(strobes, In(1)),
                **dict.fromkeys(("byte", "place", "size", "address"), In(8)),
                **dict.fromkeys(("ours", "following", "simulated"), Out(1)),
                **dict.fromkeys(("kept", "name_size"), Out(8)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, bus = Module(), self._bus
        memory: Any = Memory(shape=8, depth=NAME_AT + LONGEST_NAME, init=[], attrs=IN_LOGIC)
        m.submodules.memory = memory
        write, read, report = memory.write_port(), memory.read_port(), memory.read_port()
        # Within the first frame, the svID of its first ASDU is that which the others must have.
        named, other_header, other_name = Signal(), Signal(), Signal()
        in_name = self.place >= NAME_AT
        known = self.following | named & in_name
        m.d.comb += [write.addr.eq(self.place), write.data.eq(self.byte), read.addr.eq(self.place)]
        m.d.comb += [write.en.eq(self.valid & ~known), report.addr.eq(self.address)]
        m.d.comb += [self.kept.eq(report.data), self.ours.eq(~other_header & ~other_name)]

        # With its ninth bit, a byte is one that the settings state.
        app_id = b"" if bus.sv_app_id is None else bus.sv_app_id.to_bytes(2)
        parts = {0: address_bytes(bus.sv_address), 6: app_id, NAME_AT: bus.sv_id.encode()}
        stated = {k: 256 + x for first, part in parts.items() for k, x in enumerate(part, first)}
        wanted = Signal(9)
        table = Array(Const(stated.get(k, 0), 9) for k in range(128))
        m.d.sync += wanted.eq(table[self.place[:7]])
        differs = known & (self.byte != read.data) | wanted[8] & ~self.place[7] & (
            self.byte != wanted[:8]
        )
        with m.If(self.valid & differs):
            m.d.sync += [other_name.eq(1), other_header.eq(other_header | ~in_name)]
        with m.If(self.name_begins):
            unwanted = self.size != len(bus.sv_id) if bus.sv_id else 0
            m.d.sync += other_name.eq(named & (self.size != self.name_size) | unwanted)
            with m.If(~named):
                m.d.sync += self.name_size.eq(self.size)
        with m.If(self.found):
            m.d.sync += named.eq(1)
        with m.If(self.ended):
            m.d.sync += [named.eq(self.following | self.accepted), other_header.eq(0)]
            with m.If(self.accepted):
                m.d.sync += [self.following.eq(1), self.simulated.eq(self.flag)]
        with m.If(self.forget):
            m.d.sync += Cat(named, self.following, self.simulated).eq(0)
        return m
