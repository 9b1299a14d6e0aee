# amaranth: UnusedElaboratable=no
"""cocotb scenarios for the iCEBreaker's whole top level, driven through its pins alone."""

from dataclasses import replace

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import Event, FallingEdge, First, RisingEdge, Timer
from cocotbext.uart import UartSink, UartSource
from tripcore.boards.design import Design
from tripcore.hdl.io.protection import trip_clocks
from tripcore.hdl.protection.relay import RelayCore
from tripcore.model.io.framing import Deframer, frame
from tripcore.model.io.label import Label
from tripcore.model.io.protocol import Command, Status
from tripcore.model.protection.overcurrent import Overcurrent
from tripcore.model.protection.relay import Element

DESIGN = Design.of("icebreaker", samples_per_cycle=12)
LATENCY = RelayCore(DESIGN.relay, channels=8, clocks_per_sample=DESIGN.clocks_per_sample).latency
CLOCK_NS, DIVISOR = 40, 8
RELAY = replace(DESIGN.relay, elements=(Element(Overcurrent(pickup=9000), range(8)),))
COUNTS = np.random.default_rng(2).integers(-20000, 20000, (26, 8))


def pins(counts):
    tripped = RELAY.exact(counts)["overcurrent"] > 0
    return ((tripped[:, :4] | tripped[:, 4:]) @ [1, 2, 4, 8]).tolist()


class Ad7606:
    """The converter in serial mode. Times are in ns: what it demands, and how slow it is.

    DOUT is wrong from the edge that brings out a bit until the access time has passed. CS must
    rise after every 16 bits.
    """

    #: An AD7606B's: RESET low, then high, and then low before a conversion.
    REST, RESET, RESET_TO_CONVST = 10_000_000, 3000, 253_000
    CONVST_LOW, TO_BUSY, CONVERSION = 25, 45, 4150
    ACCESS, SCLK_HALF, CS_HIGH = 35, 44, 22

    def __init__(self, dut, counts):
        self.dut, self.counts = dut, iter(counts.tolist())
        self.fault = None
        self.reset_at = None
        self.bits = []
        self.set_read = Event()
        for watch in (self.resets, self.conversions, self.reads):
            cocotb.start_soon(watch())

    async def pulse(self, edge, least):
        began = get_sim_time("ns")
        await edge
        assert get_sim_time("ns") - began >= least

    async def resets(self):
        while True:
            assert not self.dut.o_adc_reset.value
            await self.pulse(RisingEdge(self.dut.o_adc_reset), self.REST)
            self.dut.i_adc_busy.value, self.reset_at = 0, None
            await self.pulse(FallingEdge(self.dut.o_adc_reset), self.RESET)
            self.reset_at = get_sim_time("ns")

    async def conversions(self):
        while True:
            await FallingEdge(self.dut.o_adc_convst)
            await self.pulse(RisingEdge(self.dut.o_adc_convst), self.CONVST_LOW)
            assert get_sim_time("ns") - self.reset_at >= self.RESET_TO_CONVST
            if self.fault == "absent":
                continue
            await Timer(self.TO_BUSY, "ns")
            self.dut.i_adc_busy.value = 1
            if self.fault == "stuck":
                continue
            await Timer(self.CONVERSION, "ns")
            self.bits = [x >> k & 1 for x in next(self.counts) for k in range(15, -1, -1)]
            self.dut.i_adc_busy.value = 0

    async def reads(self):
        dut = self.dut
        while True:
            await self.pulse(FallingEdge(dut.o_adc_cs_n), self.CS_HIGH)
            assert self.bits and not dut.i_adc_busy.value
            for _ in range(16):
                dut.i_adc_dout.value = 1 - self.bits[0]
                await Timer(self.ACCESS, "ns")
                dut.i_adc_dout.value = self.bits.pop(0)
                await self.pulse(FallingEdge(dut.o_adc_sclk), self.SCLK_HALF - self.ACCESS)
                await self.pulse(RisingEdge(dut.o_adc_sclk), self.SCLK_HALF)
                assert not dut.o_adc_cs_n.value
            await First(RisingEdge(dut.o_adc_cs_n), FallingEdge(dut.o_adc_sclk))
            assert dut.o_adc_cs_n.value and dut.o_adc_sclk.value
            if not self.bits:
                self.set_read.set()

    async def next_set(self):
        self.set_read.clear()
        await self.set_read.wait()


async def power_on(dut):
    """Return a function that makes a request, from a UART whose clock is 2% fast."""
    for pin in (dut.i_button, dut.i_adc_busy, dut.i_adc_dout, dut.i_adc_select):
        pin.value = 0
    baud = 1.02e9 / (CLOCK_NS * DIVISOR)
    source = UartSource(dut.i_rx, baud=baud)
    Clock(dut.clk, CLOCK_NS, "ns").start()
    dut.rst.value = 1
    await Timer(5 * CLOCK_NS, "ns")
    dut.rst.value = 0
    sink, deframer = UartSink(dut.o_tx, baud=baud), Deframer()
    for uart in (source, sink):
        uart.log.setLevel("WARNING")

    async def ask(sequence, command, body=b""):
        await source.write(frame(bytes([sequence, command]) + body))
        while not (replies := deframer.feed(bytes(await sink.read()))):
            pass
        assert replies[0][:2] == bytes([sequence, command])
        assert Status.REFUSED not in Status(replies[0][2])
        return replies[0][5:]

    return ask


@cocotb.test(timeout_time=20, timeout_unit="ms")
async def samples_from_the_uart(dut):
    ask, layout = await power_on(dut), DESIGN.layout
    assert (
        await ask(0, Command.IDENTIFY) == DESIGN.described(trip_clocks(DESIGN.relay_core())).packed
    )
    await ask(1, Command.START, layout.pack_settings(RELAY.setting_values))
    replies = b""
    for k in (1, 2):
        replies += await ask(1 + k, Command.SAMPLES, layout.pack_samples(COUNTS[7 * k - 7 : 7 * k]))
        assert dut.o_trip.value == pins(COUNTS)[7 * k - 1]
    assert np.array_equal(layout.unpack_results(replies)[0], RELAY.exact(COUNTS[:14]))
    assert dut.o_trip.value != 0
    await ask(4, Command.STOP)
    assert dut.o_trip.value == 0


@cocotb.test(timeout_time=80, timeout_unit="ms")
async def samples_from_the_adc_which_stalls(dut):
    ask = await power_on(dut)
    layout = DESIGN.layout
    await ask(
        0, Command.CONFIGURE, layout.stored(layout.pack_settings(RELAY.setting_values), Label())
    )
    adc = Ad7606(dut, COUNTS)
    dut.i_adc_select.value = 1
    assert len(set(pins(COUNTS))) > 3
    for fault, counts in (("stuck", COUNTS), ("absent", COUNTS[:14])):
        adc.counts, adc.fault = iter([[1] * 8, *counts.tolist()]), None
        await adc.next_set()  # the first set is only checked
        for expected in pins(counts):
            await adc.next_set()
            await Timer((LATENCY + 8) * CLOCK_NS, "ns")  # the registers to and from the pins
            assert (dut.o_trip.value, dut.o_healthy.value) == (expected, 1)
        assert dut.o_trip.value != 0
        adc.fault = fault
        await FallingEdge(dut.o_healthy)
        await Timer(10 * CLOCK_NS, "ns")
        assert dut.o_trip.value == 0
