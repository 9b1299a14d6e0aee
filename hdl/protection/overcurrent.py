"""The overcurrent element."""

from collections.abc import Callable

from amaranth.hdl import unsigned

from ...model.protection import curves
from ...model.protection.curves import ALONG_BITS, HIGHEST_MULTIPLE, LIMIT_SHIFT, MULTIPLE_SHIFT
from ...model.protection.overcurrent import LIMIT_BITS, Overcurrent
from ..arithmetic.timing import definite_time, integrate_timer, latch, previous
from ..core import Core
from ..flow import Flow, History, Wire, choose, join, look_up, multiply, part

#: The clocks in which one multiplier serves an element's timer.
TIMER_CLOCKS = 5


def overcurrent(flow: Flow, spec: Overcurrent, amplitude: Wire, **setting: Wire) -> dict[str, Wire]:
    pickup = picked_up(flow, amplitude, setting["pickup"], setting["dropout"], flow.constant(1))
    trip = timed_out(flow, spec, amplitude, pickup, setting["inverse"], lambda x, _: setting[x])
    return {"pickup": pickup, "trip": trip}


def picked_up(flow: Flow, amplitude: Wire, pickup: Wire, dropout: Wire, armed: Wire) -> Wire:
    # As carries, all of a relay's comparisons share one inverter, where each would have its own.
    inverse = ~amplitude.named("amplitude", pickup.shape)
    over = ~(join(flow.constant(1), pickup) + join(flow.constant(1), inverse))[-1]
    holding = ~(dropout + inverse)[-1]
    return latch(flow, (armed & over).register("over"), holding.register("holding"))


@part
def timed_out(
    flow: Flow,
    spec: Overcurrent,
    amplitude: Wire,
    pickup: Wire,
    inverse: Wire,
    setting: Callable[[str, int], Wire],
) -> Wire:
    """`setting(name, time)` is asked for on the clock that needs it, which spares holding it."""
    multiple = multiply(flow, amplitude, inverse) >> spec.inverse_shift
    increment = _increment(flow, spec, multiple, setting)
    if spec.unwinds:
        due = _wind(flow, pickup, multiple, increment, setting)
    else:
        travel = integrate_timer(flow, pickup, increment, LIMIT_BITS + LIMIT_SHIFT)
        due = travel[LIMIT_SHIFT:] >= setting("limit", travel.time)
    if "minimum" in spec.settings:
        pickup = definite_time(flow, pickup, setting("minimum", pickup.time + 1)).register("waited")
    return (pickup & due).register("trip")


@part
def _wind(
    flow: Flow, pickup: Wire, multiple: Wire, increment: Wire, setting: Callable[[str, int], Wire]
) -> Wire:
    """A timer that stops at its limit, and can wind back."""
    below = multiple[MULTIPLE_SHIFT - curves.RESET_BITS : MULTIPLE_SHIFT]
    below = choose(multiple[MULTIPLE_SHIFT:].any(), 2**curves.RESET_BITS - 1, below)
    unwind = setting("unwind", multiple.time)
    index = join(below, unwind).register("index")
    back = look_up(flow, [-x for x in curves.UNWINDS[: 1 << len(index)]], index, "back")
    step = choose(previous(flow, pickup), increment, increment >> 1)
    step = choose(pickup, step, back).register("step")

    span = min(flow.channels * flow.interval - 1, 2)  # the clocks that the loop may take
    history = History(flow, [unsigned(LIMIT_BITS + LIMIT_SHIFT)], step.time, span=span)
    travel = history.values[0] + step
    travel = travel.register("turned") if span else travel
    limit = setting("limit", travel.time)
    done = travel >> LIMIT_SHIFT >= limit
    done = done.register("done") if span > 1 else done
    cleared = travel[-1] | ~pickup & ~unwind.any()
    travel = choose(cleared, 0, choose(done, limit << LIMIT_SHIFT, travel))
    history.store(travel.named("travel", history.values[0].shape))
    return done


@part
def _increment(
    flow: Flow, spec: Overcurrent, multiple: Wire, setting: Callable[[str, int], Wire]
) -> Wire:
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

    row = setting("row", place.time)
    index = (row + place[ALONG_BITS:]).register("index", row.shape)
    words = None if spec.has_us_curves else curves.STANDARD_WORDS
    rise = multiply(flow, look_up(flow, curves.RISES[:words], index, "rise"), place[:ALONG_BITS])
    start = look_up(flow, curves.STARTS[:words], index, "start")
    risen = rise.rounded(ALONG_BITS).register("risen")
    return (start + risen).register("increment", start.shape)


class OvercurrentCore(Core[Overcurrent]):
    """Two comparators, a table of all the curves, and an integrator."""

    datapath = overcurrent

    @classmethod
    def folded_clocks(cls, spec: Overcurrent) -> int:
        return 16
