"""The cocotb bench that every core is checked with.

In a cocotb test of your own, where `dut` has the ports of the emitted Verilog:

    bench = Bench(dut)
    await bench.check(Vectors.of(core, counts), idling=True, back_pressure=True)

The bench wakes only for clocks on which a port does something, so the clocks of a folded or
sequenced core cost little. It imports neither NumPy nor Amaranth, so the simulator starts quickly.
"""

import random
from collections.abc import AsyncIterator
from typing import Any

from cocotb.clock import Clock
from cocotb.simtime import convert, get_sim_time
from cocotb.triggers import Event, First, RisingEdge, Timer, gather, select

from .vectors import Vectors

__all__ = ["Bench", "Vectors"]

_PERIOD_NS = 10
#: So few clocks are quicker to step through than to sleep through.
_SHORT = 8


class Bench:
    """Drives `clk`, `rst` and both streams of `dut`. A broken rule raises `AssertionError`."""

    def __init__(self, dut: Any, *, seed: int = 0) -> None:
        self._dut = dut
        self._random = random.Random(seed)
        self._edge = RisingEdge(dut.clk)
        self._period = int(convert(_PERIOD_NS, "ns", to="step"))
        self._taken: list[int] = []  # The clock on which each input went in.
        self._given = 0
        dut.i_valid.value = 0
        dut.o_ready.value = 0
        Clock(dut.clk, _PERIOD_NS, "ns", impl="gpi").start(start_high=False)

    async def check(
        self,
        vectors: Vectors,
        *,
        idling: bool = False,
        back_pressure: bool = False,
        stop_after: int | None = None,
    ) -> None:
        """Reset the core for one clock, stream `vectors` through it, and compare each result.

        Without back-pressure the latency is checked too, and without idling either, the rate.
        With `stop_after`, return on that many results and leave the rest in flight, for the
        reset of the next check to clear.
        """
        for name, value in vectors.settings.items():
            port = getattr(self._dut, f"s_{name}")
            port.value = value % (1 << len(port))
        self._dut.rst.value = 1
        await self._edge
        self._dut.rst.value = 0
        self._taken, self._given = [], 0
        span = vectors.latency + 2 * vectors.clocks_per_sample
        # A short gap is lost on a core that is busy, so half of them start when it is ready again.
        busy = [0, vectors.clocks_per_sample - 1]
        gaps = [x and x + self._random.choice(busy) for x in self._pauses(vectors, span, idling)]
        source = self._send(vectors, gaps, not back_pressure)
        stalls = self._pauses(vectors, span, back_pressure)
        sink = self._receive(vectors, stalls[:stop_after], not back_pressure)
        streams = gather(source, sink) if stop_after is None else select(sink, self._hold(source))
        await select(streams, self._watch(vectors, 8 * span + 64))
        if stop_after is None:
            self._dut.o_ready.value = 1
            async for _ in self._edges(2 * span, self._dut.o_valid):
                if self._high(self._dut.o_valid):
                    raise self._failure(f"a result is left over after all {len(vectors)} came out")

    async def wait(self, clocks: int) -> None:
        """Let the core run on, with its inputs as they are."""
        if clocks > 2:
            await Timer(clocks * self._period - self._period // 2, "step")
        for _ in range(1 if clocks > 2 else clocks):
            await self._edge

    async def _edges(self, clocks: int, *ports: Any) -> AsyncIterator[None]:
        """The next `clocks` edges, less those that find `ports` as the edge before did."""
        end = self._clock() + clocks
        while (left := end - self._clock()) > 0:
            if _SHORT < left < clocks:
                rest = Timer(left * self._period - self._period // 2, "step")
                await First(rest, *(port.value_change for port in ports))
            await self._edge
            yield

    def _pauses(self, vectors: Vectors, span: int, wanted: bool) -> list[int]:
        """Clocks to wait at each transfer: often a few, now and then enough to drain the core."""
        if not wanted:
            return [0] * len(vectors)
        longest = self._random.choices([0, 3, span], [58, 40, 2], k=len(vectors))
        return [most and self._random.randint(1, most) for most in longest]

    async def _send(self, vectors: Vectors, gaps: list[int], timed: bool) -> None:
        valid, ready = self._dut.i_valid, self._dut.i_ready
        ports = [getattr(self._dut, f"i_{name}") for name in vectors.inputs]
        masks = [(1 << len(port)) - 1 for port in ports]
        steady = timed and not any(gaps)

        def idle() -> None:
            valid.value = 0
            for port in ports:
                port.value = self._random.getrandbits(len(port))

        for index, (gap, *row) in enumerate(zip(gaps, *vectors.inputs.values(), strict=True)):
            if gap:
                idle()
                await self.wait(gap)
            if gap or not index:
                valid.value = 1
            for port, mask, value in zip(ports, masks, row, strict=True):
                port.value = value & mask
            await self._until(ready)
            self._taken.append(now := self._clock())
            if steady and index and (apart := now - self._taken[-2]) != vectors.clocks_per_sample:
                raise self._failure(
                    f"{vectors.place(index)}: taken {apart} clocks after the one before, "
                    f"but the core states {vectors.clocks_per_sample}"
                )
        idle()

    async def _receive(self, vectors: Vectors, stalls: list[int], timed: bool) -> None:
        valid, ready = self._dut.o_valid, self._dut.o_ready
        ports = [getattr(self._dut, f"o_{name}") for name in vectors.outputs]
        forms = [(len(port), f"0{len(port)}b") for port in ports]
        rows = zip(*vectors.outputs.values(), strict=True)
        for index, (stall, row) in enumerate(zip(stalls, rows, strict=False)):
            want = [format(v % (1 << bits), f) for v, (bits, f) in zip(row, forms, strict=True)]
            if not index or stall or stalls[index - 1]:
                ready.value = int(not stall)
            await self._until(valid)
            if index >= len(self._taken):
                raise self._failure(f"{vectors.place(index)}: a result came before its input")
            if (got := [str(port.value) for port in ports]) != want:
                raise self._failure(f"{vectors.place(index)}: {_difference(vectors, index, got)}")
            if timed and (latency := self._clock() - self._taken[index]) != vectors.latency:
                raise self._failure(
                    f"{vectors.place(index)}: the latency is {latency} clocks, "
                    f"but the core states {vectors.latency}"
                )
            for clocks, taken in ((stall - 1, 0), (1, 1)) if stall else ():
                ready.value = taken
                async for _ in self._edges(clocks, valid, *ports):
                    if not self._high(valid) or [str(port.value) for port in ports] != want:
                        raise self._failure(
                            f"{vectors.place(index)}: the result changed in a stall"
                        )
            self._given += 1

    async def _hold(self, source: Any) -> None:
        """Run `source`, and then wait to be cancelled."""
        await source
        await Event().wait()

    async def _watch(self, vectors: Vectors, patience: int) -> None:
        before = -1
        while before != self._given:
            before = self._given
            await Timer(patience * self._period, "step")
        raise self._failure(f"{vectors.place(before)}: the core hung, with no result")

    async def _until(self, port: Any) -> None:
        """Wait for a clock edge that finds `port` high."""
        await self._edge
        while not self._high(port):
            await port.value_change
            await self._edge

    def _high(self, port: Any) -> bool:
        level = str(port.value)
        if level not in ("0", "1"):
            raise self._failure(f"{port._name} is {level}")
        return level == "1"

    def _clock(self) -> int:
        return int(get_sim_time("step")) // self._period

    def _failure(self, message: str) -> AssertionError:
        return AssertionError(f"{message} (at {get_sim_time('ns'):.0f} ns)")


def _difference(vectors: Vectors, index: int, got: list[str]) -> str:
    parts = []
    for (name, expected), bits in zip(vectors.outputs.items(), got, strict=True):
        value: int | str = bits
        if set(bits) <= {"0", "1"}:
            negative = name in vectors.signed_outputs and bits[0] == "1"
            value = int(bits, 2) - (negative << len(bits))
        if value != expected[index]:
            parts.append(f"{name} is {value}, but the model gives {expected[index]}")
    return "; ".join(parts)
