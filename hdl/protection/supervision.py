"""What holds a zone back or lets it through: a swing, a lost voltage, and closing onto a fault."""

from collections.abc import Callable, Iterable
from functools import reduce

from ...model.fixed import leak_shift
from ...model.protection.supervision import (
    CLOSING,
    DEAD,
    EXPLAINED,
    NOMINAL_SHIFT,
    ON_THE_LINE,
    SUDDEN,
    settling,
)
from ..arithmetic.sums import fading_peak
from ..arithmetic.timing import lasted, latch, previous, stretch_pulse
from ..flow import Flow, Wire, Wires, dot, each, join, maximum, minimum, multiply, part
from .line import LineWires


def extreme(pick: Callable[[Wire, Wire], Wire], values: Iterable[Wire]) -> Wire:
    """The `maximum` or the `minimum` of several, a clock for each."""
    return reduce(lambda a, b: pick(a, b).register("extreme"), values)


@part
def conditions(
    flow: Flow, n: int, line: LineWires, largest: Wire, least_voltage: Wire, least_current: Wire
) -> dict[str, Wire]:
    """The fields of the model's `Conditions`. `largest` is that of the phase currents."""

    def moved(flow: Flow, now: Wire, then: Wire, least: Wire) -> Wires:
        change = abs((now - then).register("change")).register("size")
        return {"flag": (change > ((then >> 3) + least).register("ordinary")).register("moved")}

    def fell(flow: Flow, now: Wire, then: Wire, least: Wire) -> Wires:
        return {
            "flag": ((now < (then - (then >> 2)).register("low")) & (then >= least)).register(
                "fell"
            )
        }

    def any_of(test: Callable[..., Wires], signals: list[dict[str, Wire]], least: Wire) -> Wire:
        flags = each(flow, test, [(x["size"], x["before"], least) for x in signals], spacing=4)
        return join(*(x["flag"] for x in flags)).any()

    lowest, highest = (extreme(f, (x["size"] for x in line.voltages)) for f in (minimum, maximum))
    smallest = extreme(minimum, (x["size"] for x in line.currents[:3]))
    alive = ((largest > least_current) | (highest >= least_voltage)).register("alive")
    settled = flow.after(settling(n), alive.time)

    explained = stretch_pulse(
        flow, any_of(moved, line.currents, least_current) & settled, EXPLAINED * n
    )
    falling = stretch_pulse(flow, any_of(fell, line.voltages, least_voltage), n // 2)
    suspect = falling & ~explained
    uneven = lowest < (highest - (highest >> 2)).register("even")
    low = (uneven | (lowest < least_voltage)).register("low")
    confirmed = previous(flow, suspect) & ~falling & ~explained & low & alive
    unbalanced = (smallest << 1 < largest) | (line.currents[3]["size"] << 3 > largest)
    return {
        "nominal": fading_peak(flow, lowest, leak_shift(n) + NOMINAL_SHIFT),
        "unbalanced": stretch_pulse(flow, unbalanced.register("unbalanced"), n),
        "voltage_lost": (suspect | latch(flow, confirmed, low)).register("lost"),
        "closing": stretch_pulse(flow, lasted(flow, settled & ~alive, DEAD * n), CLOSING * n),
    }


@part
def is_a_fault(flow: Flow, n: int, job: Wires, drop: Wires, change: Wire) -> Wire:
    """`change` is the size of the change at the reach since the cycle before."""
    level = job["level"]
    sudden = (change > (level - (level >> 2)).register("most")) & flow.after(2 * n, change.time)
    negated = (-job["v_real"]).register("negated")
    across = dot(flow, [(job["v_imag"], drop["real"]), (negated, drop["imag"])])
    band = multiply(flow, maximum(drop["real_size"], drop["imag_size"]).register("size"), level)
    on_line = (abs(across).register("across") << 4 < band).register("on_line")
    lately = stretch_pulse(flow, sudden.register("sudden"), SUDDEN * n)
    return lately | job["unbalanced"] | lasted(flow, on_line, ON_THE_LINE * n)
