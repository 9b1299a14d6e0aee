"""The overcurrent element."""

from amaranth.hdl import unsigned

from ...model.protection import curves
from ...model.protection.curves import ALONG_BITS, HIGHEST_MULTIPLE, LIMIT_SHIFT, MULTIPLE_SHIFT
from ...model.protection.overcurrent import LIMIT_BITS, Overcurrent
from ..core import Core
from ..flow import Flow, Wire, choose, join, look_up, multiply, part
from .timing import latch, travel

#: The clocks in which one multiplier serves an element's timer.
TIMER_CLOCKS = 5


def overcurrent(flow: Flow, spec: Overcurrent, amplitude: Wire, **setting: Wire) -> dict[str, Wire]:
    pickup = picked_up(flow, amplitude, setting["pickup"], setting["dropout"], flow.constant(1))
    timer = (setting[name] for name in ("inverse", "row", "limit"))
    return {"pickup": pickup, "trip": timed_out(flow, spec, amplitude, pickup, *timer)}


def picked_up(flow: Flow, amplitude: Wire, pickup: Wire, dropout: Wire, armed: Wire) -> Wire:
    over = (armed & (amplitude > pickup)).register("over")
    return latch(flow, over, (amplitude >= dropout).register("holding"))


@part
def timed_out(
    flow: Flow,
    spec: Overcurrent,
    amplitude: Wire,
    pickup: Wire,
    inverse: Wire,
    row: Wire,
    limit: Wire,
) -> Wire:
    multiple = multiply(flow, amplitude, inverse) >> spec.inverse_shift
    done = travel(flow, pickup, _increment(flow, multiple, row), LIMIT_BITS + LIMIT_SHIFT)
    return (pickup & (done[LIMIT_SHIFT:] >= limit)).register("trip")


@part
def _increment(flow: Flow, multiple: Wire, row: Wire) -> Wire:
    whole = multiple[MULTIPLE_SHIFT:]
    beyond = whole[5:].any() | (whole[:5] >= HIGHEST_MULTIPLE)
    multiple = choose(whole.any(), multiple, 1 << MULTIPLE_SHIFT)
    multiple = choose(beyond, (HIGHEST_MULTIPLE << MULTIPLE_SHIFT) - 1, multiple)
    multiple = multiple.register("multiple", unsigned(MULTIPLE_SHIFT + 5))

    # The octave above the place within it: a floating-point number, and near enough a logarithm.
    place = multiple[:MULTIPLE_SHIFT]
    for octave in range(1, 5):
        within = multiple[octave : MULTIPLE_SHIFT + octave]
        place = choose(
            multiple[MULTIPLE_SHIFT + octave], join(within, flow.constant(octave)), place
        )
    place = place.register("place")

    index = (row + place[ALONG_BITS:]).register("index", row.shape)
    rise = multiply(flow, look_up(flow, curves.RISES, index, "rise"), place[:ALONG_BITS])
    start = look_up(flow, curves.STARTS, index, "start")
    return (start + rise.rounded(ALONG_BITS).register("risen")).register("increment", start.shape)


class OvercurrentCore(Core[Overcurrent]):
    """Two comparators, a table of all the curves, and an integrator."""

    datapath = overcurrent

    @classmethod
    def folded_clocks(cls, spec: Overcurrent) -> int:
        return 16
