"""A board's real gateware on a pseudo-terminal."""

import os
import select
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

from ...model.fixed import Ints
from ...sim.tools import ToolError
from ..design import Design
from ..gateware.top import RelayTop
from .gateware import Emulator

#: A pseudo-terminal has no baud rate, so the UART is as fast as the gateware allows.
_DIVISOR = 2
_CLOCKS_AT_ONCE = 1000
_IDLE_SECONDS = 0.1
_CONVERSION_SECONDS = 4e-6


class EmulatedBoard:
    """The port `path` answers as the board would, for as long as `serve` runs.

    The board's clock stops while it has nothing to do, and never runs faster than real time for
    long. It often runs slower.
    """

    def __init__(self, design: Design) -> None:
        if sys.platform == "win32":
            raise ToolError("emulation needs pseudo-terminals, which Windows lacks: use WSL")
        import tty

        self.top = top = RelayTop(
            design, baud=design.board.clock_hz // _DIVISOR, skip_idle_clocks=True
        )
        self.gateware = Emulator(top, _DIVISOR)
        self._pressed = False
        replaying = top.layout.sets * (top.period)
        self._longest_silence = max(replaying, 10 * top.layout.page_bytes)
        # Keeping the far end open lets hosts come and go.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.path = os.ttyname(self._far)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._near)
        os.close(self._far)

    def convert(self, counts: Ints) -> None:
        """Fit the strap and a converter, which reads `counts` and then repeats their last cycle."""
        cycle = min(self.top.design.relay.samples_per_cycle, len(counts))
        self.gateware.attach(counts, cycle, round(_CONVERSION_SECONDS * self.top.clock_hz))
        self.gateware.adc_select = True

    def press(self) -> None:
        """Press the button for a moment. Any thread may call this."""
        self._pressed = True

    @contextmanager
    def serving(self) -> Iterator[None]:
        """Serve from another thread."""
        stop = threading.Event()
        server = threading.Thread(target=self.serve, args=[stop])
        server.start()
        try:
            yield
        finally:
            stop.set()
            server.join()

    def serve(self, stop: threading.Event | None = None) -> None:
        gateware = self.gateware
        step = _CLOCKS_AT_ONCE / self.top.period / self.top.design.relay.method.sample_rate
        due = time.monotonic()
        while not (stop and stop.is_set()):
            silent = gateware.quiet > self._longest_silence + _CLOCKS_AT_ONCE
            # A trip that a host left must lapse.
            idle = silent and not (gateware.trip or gateware.sampling or self._pressed)
            due = max(due + step, time.monotonic()) if silent else time.monotonic()
            wait = _IDLE_SECONDS if idle else max(due - time.monotonic(), 0)
            if select.select([self._near], [], [], wait)[0]:
                gateware.write(os.read(self._near, 4096))
            elif idle:
                continue
            pressed, self._pressed = self._pressed, False
            gateware.button |= pressed
            if sent := gateware.advance(_CLOCKS_AT_ONCE):
                with suppress(BlockingIOError):  # As on a real port, what nobody reads is lost.
                    os.write(self._near, sent)
            gateware.button &= not pressed
