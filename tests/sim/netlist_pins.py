"""A cocotb scenario for the iCEBreaker's netlist: make each request, and record what follows."""

import pickle
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import Timer
from cocotbext.uart import UartSink, UartSource
from tripcore.constraints.boards import BOARDS
from tripcore.model.io.framing import Deframer, frame

BOARD, CLOCK_NS = BOARDS["icebreaker"], 40


@cocotb.test(timeout_time=100, timeout_unit="ms")
async def converse(dut):
    def pin(name):
        return getattr(dut, f"{name}__io")

    dut.i_locked.value = 0
    for name in ("button", "adc_select", "adc_busy", "adc_dout"):  # as their pull-ups leave them
        pin(f"i_{name}_0").value = 1
    baud = 1e9 / CLOCK_NS * BOARD.baud / BOARD.clock_hz
    source = UartSource(pin("i_uart_0__rx"), baud=baud)
    Clock(dut.clk, CLOCK_NS, "ns", impl="gpi").start(start_high=False)
    await Timer(1, "us")
    dut.i_locked.value = 1
    await Timer(50, "us")
    sink, deframer, seen = UartSink(pin("o_uart_0__tx"), baud=baud), Deframer(), []
    for uart in (source, sink):
        uart.log.setLevel("WARNING")

    for request in pickle.loads(Path("requests.pickle").read_bytes()):
        await source.write(frame(request))
        while not (replies := deframer.feed(bytes(await sink.read()))):
            pass
        seen.append((replies[0], [int(pin(f"o_trip_{phase}_0").value) for phase in "abcn"]))
    Path("seen.pickle").write_bytes(pickle.dumps(seen))
