"""The banks of overcurrent elements that need the three phases together."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ....model.protection.direction import LONGEST_DOUBT, REVERSAL, STRONG_SHIFT, window
from ....model.protection.kind import Slot
from ...arithmetic.timing import lasted, latch, stretch_pulse
from ...flow import Flow, Wire, Wires, choose, each_named, join, part
from .. import direction
from ..bank import Bank, Decisions
from ..overcurrent import picked_up, timed_out


class _Seen(NamedTuple):
    """As the model's."""

    sizes: list[Wire]
    sides: direction.Sides | None
    significant: Wire
    doubtful: Wire


def _phases(flow: Flow, core: Any, job: Wires) -> _Seen:
    sides = direction.phase_sides(flow, core, job)
    return _Seen([job[phase] for phase in "ABC"], sides, flow.constant(1), flow.constant(0))


def _residual(flow: Flow, core: Any, job: Wires) -> _Seen:
    size, strong = job["residual"], (job["v0"] >> STRONG_SHIFT >= job["voltage"]).register("strong")
    significant = (size << 6 > job["largest"]).register("significant")
    doubtful = direction.doubtful(flow, core, job, size, strong)
    if core.residual_input:
        size = choose(job["measured"], job["input"], size).register("size")
        significant |= job["measured"]
    return _Seen([size], direction.residual_sides(flow, core, job), significant, doubtful)


def _negative(flow: Flow, core: Any, job: Wires) -> _Seen:
    size, largest, sides, strong = job["negative"], job["largest"], None, flow.constant(1)
    if "voltage" in job:
        sides = direction.negative_sides(flow, core, job)
        strong = (job["v2"] >> STRONG_SHIFT >= job["voltage"]).register("strong")
    small = (size << 4 < largest).register("small")
    doubtful = direction.doubtful(flow, core, job, size, strong) | small
    return _Seen([job["i2"]], sides, (size << 6 > largest).register("significant"), doubtful)


_SEEN: dict[str, Callable[[Flow, Any, Wires], _Seen]] = {
    "phase": _phases,
    "residual": _residual,
    "negative-sequence": _negative,
}


def _operands(measured: Any, measures: str, directed: bool) -> dict[str, Wire]:
    """What a bank reads. A digit is a sequence, and a name with no axis is a size."""
    line, wires, phasors = measured.line, dict(measured.unbalance), {}
    if measures == "residual":
        for name, signal in (("i0", line.currents[3]), ("slope0", line.slopes[3])):
            phasors[name] = signal["real"], signal["imag"]
        if measured.core.residual_input:
            *phasors["input"], wires["input"] = measured.residual
    elif directed:
        for k in range(3) if measures == "phase" else [2]:
            phasors[f"i{k}"] = measured.current_components[k]
            phasors[f"slope{k}"] = measured.slope_components[k]
    if measures == "phase":
        wires |= {phase: x["size"] for phase, x in zip("ABC", line.currents, strict=False)}
        phasors["memory"] = line.polarising[0]["real"], line.polarising[0]["imag"]
    elif measures == "negative-sequence":
        wires["i2"] = measured.negative_current
    if directed:
        wires |= {f"v{k}": size for k, size in enumerate(measured.voltage_sizes)}
        wires["lost"] = measured.polarising_lost
        phasors |= {"v0": line.voltage_components.zero, "v2": line.voltage_components.negative}
    for name, (real, imag) in phasors.items():
        wires |= {f"{name}_real": real, f"{name}_imag": imag}
    return wires


@part
def directional(flow: Flow, measured: Any, slots: Sequence[Slot]) -> Decisions:
    kind: Any = slots[0].kind
    core, spec, (measures,) = measured.core, slots[0].spec, kind.when["measures"]
    n, form = core.samples_per_cycle, spec.inputs["amplitude"]

    def element(flow: Flow, job: Wires) -> Wires:
        sizes, sides, significant, doubtful = _SEEN[measures](flow, core, job)
        sizes = [size.clipped(form).register("size") for size in sizes]
        acts, reversal = job["armed"] & significant, flow.constant(0)
        if sides:
            acts &= ~job["lost"]
            over = join(*((size > job["pickup"]).register("over") for size in sizes)).any()
            opposed = acts & over & choose(job["reverse"], *sides)
            reversal = stretch_pulse(flow, lasted(flow, opposed, window(core.line)), REVERSAL * n)
            acts &= choose(job["reverse"], *sides[::-1])
        own = {name: job[name] for name in (*spec.settings, "blocked")}
        own |= {"acts": acts.register("acts"), "reversal": reversal, "doubtful": doubtful}
        places = each_named(flow, place, [own | {"size": size} for size in sizes])
        pickup, trip = (join(*(x[name] for x in places)) for name in ("pickup", "trip"))
        return {"pickup": pickup.any(), "trip": trip}

    def place(flow: Flow, job: Wires) -> Wires:
        size = choose(job["acts"], job["size"], 0).register("amplitude")
        pickup = picked_up(flow, size, job["pickup"], job["dropout"], flow.constant(1))
        running = pickup & ~job["blocked"]
        due = timed_out(flow, spec, size, running, job["inverse"], lambda name, _: job[name])
        free = lasted(flow, pickup, kind.least_time(core)) & ~job["reversal"]
        if measures != "phase":
            free &= ~job["doubtful"] | lasted(flow, pickup, LONGEST_DOUBT * n)
        return {"pickup": pickup, "trip": (due & latch(flow, free, pickup)).register("trip")}

    shared = _operands(measured, measures, kind.directed)
    shared["armed"] = flow.after(core.warmup, shared["largest"].time)
    return Decisions.of(
        each_named(flow, element, [shared | measured.settings_of(x) for x in slots])
    )


BANK = Bank(directional, folded_clocks=lambda core: 256, simulated_clocks=lambda core: 22)
