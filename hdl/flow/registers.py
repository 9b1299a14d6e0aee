"""State that is read and updated within one clock."""

from collections.abc import Callable, Sequence

from amaranth.hdl import Cat, Shape, Signal, unsigned

from .checks import DatapathError
from .history import Remembered
from .schedule import Flow, primitive
from .wire import Wire

Update = Callable[[Wire], Wire]


def channel_register(flow: Flow, bits: int, time: int, update: Update) -> Wire:
    """`update(x)` on clock `time`, where `x` is this channel's last such result, or at first 0.

    A ring of registers, which for a few bits is smaller than a `History` and its addressing.
    """
    return _updated(_ring(flow, bits, time), update, "channel_register")


def common_register(flow: Flow, shape: Shape, time: int, update: Update) -> tuple[Wire, Wire]:
    """A register of all the channels, at first 0: before `update` on clock `time`, and after."""
    register = _register(flow, shape, time)
    latest = _updated(register, update, "common_register")
    (before,) = register.values
    return before, latest if flow.sequenced else Wire(
        flow, before.value, time + 1, time + flow.hold
    )


def _updated(state: Remembered, update: Update, name: str) -> Wire:
    (before,) = state.values
    latest = update(before)
    if latest.time != before.time:
        raise DatapathError(
            f"a {name} is read on clock {before.time}, but is updated by {latest.label} of "
            f"clock {latest.time}; use a History for a loop that takes clocks"
        )
    latest = latest.named("latest", before.shape)
    state.store([latest])
    return latest


@primitive
def _ring(flow: Flow, bits: int, time: int) -> Remembered:
    ring = Signal(unsigned(bits * flow.channels))

    def store(latest: Sequence[Wire]) -> None:
        with flow.m.If(flow.valid(time)):
            flow.m.d.sync += ring.eq(Cat(ring[bits:], latest[0].value))

    return Remembered([Wire(flow, ring[:bits], time)], store)


@primitive
def _register(flow: Flow, shape: Shape, time: int) -> Remembered:
    register = Signal(shape, name="common")

    def store(latest: Sequence[Wire]) -> None:
        with flow.m.If(flow.valid(time)):
            flow.m.d.sync += register.eq(latest[0].value)

    return Remembered([Wire(flow, register, time)], store)
