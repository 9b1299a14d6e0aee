"""The PHY's setup, against a LAN8720 that is written from its data sheet and Linux's driver."""

import pytest
from amaranth.sim import Simulator
from tripcore.hdl.bus.mdio import PhySetup

FRAME = 128 * 8  # clocks


class Lan8720:
    def __init__(self, address, mode, offer=0x01E1):
        self.address, self.cable, self.full_duplex, self.writes = address, True, True, []
        self.power_up(mode, offer)

    def power_up(self, mode, offer=0x01E1):
        self.registers = {0: 0, 4: offer, 18: 0x4000 | mode << 5 | self.address}
        self.asleep, self.resetting, self.offered = mode == 0b110, 0, None

    def write(self, register, value):
        assert not self.resetting
        self.writes.append((register, value))
        self.registers[register] = value
        if register == 0 and value & 0x8000:  # Only now does the mode act.
            self.power_up(self.registers[18] >> 5 & 7)
            self.resetting = 3
        elif register == 0 and value & 0x1200 == 0x1200:
            self.offered = self.registers[4]

    def read(self, register):
        if self.resetting:  # It is silent at first.
            self.resetting -= 1
            return 0xFFFF if self.resetting == 2 else 0x8000
        agreed = self.offered == 0x0101 and not self.asleep
        result = (0x1058 if self.full_duplex else 0x1048) if agreed else 0x0044
        return {**self.registers, 1: 0x7809 | 4 * (agreed and self.cable), 31: result}[register]


def run(phy, script):
    core = PhySetup(8e6)

    async def wire(ctx):
        async def take(count):
            value = 0
            for _ in range(count):
                await ctx.posedge(core.mdc)
                value = value << 1 | ctx.get(core.mdio_o | ~core.mdio_oe)
            return value

        ctx.set(core.mdio_i, 1)
        while True:
            preamble = 0
            while await take(1):
                preamble += 1
            start, operation, address, register = [await take(n) for n in (1, 2, 5, 5)]
            assert preamble >= 32 and start == 1 and operation in (0b01, 0b10)
            if operation == 0b01:
                assert (address, await take(2)) == (phy.address, 0b10)
                phy.write(register, await take(16))
                continue
            value = phy.read(register) if address == phy.address else -1
            for k in range(16, -2, -1):  # A PHY changes the line after MDC rises.
                await ctx.posedge(core.mdc)
                assert not ctx.get(core.mdio_oe)
                ctx.set(core.mdio_i, value >> k & 1 if k >= 0 else 1)

    async def bench(ctx):
        for frames, linked in script():
            await ctx.delay(frames * FRAME / 8e6)
            assert ctx.get(core.linked) == linked

    simulator = Simulator(core)
    simulator.add_clock(1 / 8e6)
    simulator.add_testbench(wire, background=True)
    simulator.add_testbench(bench)
    simulator.run()


@pytest.mark.parametrize(("address", "mode"), [(0, 0b110), (1, 0b000)])
def test_it_leaves_the_mode_of_the_straps_with_one_reset(address, mode):
    phy = Lan8720(address, mode, offer=0x0101)  # as an earlier bitstream left it
    run(phy, lambda: [(5, False), (13, True)])
    assert phy.writes == [(18, 0x40E0 | address), (0, 0x8000), (4, 0x0101), (0, 0x3300)]


def test_the_link_follows_the_cable_the_partner_and_the_power():
    phy = Lan8720(1, 0b111)

    def script():
        yield 15, True
        phy.cable = False
        yield 4, False
        phy.cable, phy.full_duplex = True, False
        yield 4, False
        phy.full_duplex = True
        yield 4, True
        assert len(phy.writes) == 4
        phy.power_up(0b110)
        yield 4, False
        yield 15, True
        phy.address = 7  # The module is pulled out.
        yield 3, False

    run(phy, script)
