"""A bank of zones. `model/protection/mho.py` explains them."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Const, signed

from ....model.protection import mho
from ....model.protection.kind import Slot
from ....model.protection.polyphase import Polyphase
from ....model.protection.zone import IMPEDANCE_SHIFT, LOOPS
from ...arithmetic.timing import definite_time, lasted, latch, stretch_pulse
from ...flow import (
    Flow,
    Wire,
    Wires,
    choose,
    delay,
    dot,
    each,
    each_named,
    join,
    maximum,
    minimum,
    multiply,
    part,
)
from ..bank import Bank, Decisions
from ..high_speed import present, reversed_at_reach, selected_loops
from ..line import LineWires
from ..selection import select, short_of_the_reach
from ..sequence import along, larger_part, phasor, summed_size
from ..shapes import load_wedge, powers, quadrilateral, top_line
from ..supervision import conditions, extreme, is_a_fault

#: What each of a zone's impedances multiplies: the current and the residual, or their slopes.
_DROP = {"r": "i", "x": "slope", "r0": "residual", "x0": "residual_slope"}
#: With the longest reach and the largest `k0`, a drop has so many bits more than a current.
_DROP_BITS = 10


def distance(flow: Flow, measured: Any, slots: Sequence[Slot]) -> Decisions:
    spec, setting, line = measured.core, measured.setting, measured.line
    zones, least_voltage = [slot.name for slot in slots], setting["minimum_voltage"]
    largest = extreme(maximum, (x["size"] for x in line.currents[:3]))
    enough = (abs(x).register("size") >= least_voltage for x in line.polarising[0].values())
    common = {"remembered": join(*enough).any().register("remembered")}
    common["ready"] = flow.after(spec.warmup, largest.time)
    own = {slot.name: measured.settings_of(slot) for slot in slots}
    delays = [own[zone].pop("delay") for zone in zones]
    common |= {f"{zone}.{name}": x for zone in zones for name, x in own[zone].items()}
    if spec.quadrilaterals:
        negative = line.voltage_components.negative, measured.slope_components.negative
        common["source_ahead"] = along(flow, *negative)[-1].register("source_ahead")
    jobs = [
        _operands(flow, spec, line, *ends) | selected | common
        for ends, selected in zip(LOOPS.values(), select(flow, measured, largest), strict=True)
    ]

    alarm = {}
    if spec.zone_options:
        n, least_current = spec.samples_per_cycle, setting["quiet_current"]
        line_state = conditions(flow, n, line, largest, least_voltage, least_current)
        nominal = line_state["nominal"]
        alive = (nominal >= least_voltage).register("alive")
        alive &= ~line_state["closing"] & common["remembered"]
        changed = selected_loops(flow, n, line, nominal, largest, least_current)
        for job, selected in zip(jobs, changed, strict=True):
            job |= line_state | {"selected": selected & alive}
        watched = join(*(setting[f"{zone}_lost"] for zone in zones)).any()
        alarm["voltage_lost"] = line_state["voltage_lost"] & watched
    loops = each_named(flow, lambda flow, job: _loop(flow, spec, zones, job), jobs)
    timers = [
        (join(*(loops[k][f"{zone}.timing"] for k in members)).any(), samples)
        for zone, samples in zip(zones, delays, strict=True)
        for members in mho.LOOPS_BY_PHASE
    ]
    due = each(flow, lambda *job: {"due": definite_time(*job).register("due")}, timers, spacing=4)
    trips = []
    for k, zone in enumerate(zones):
        timed = join(*(x["due"] for x in due[3 * k : 3 * k + 3])).any()
        bits = (x[f"{zone}.at_once"] | x[f"{zone}.steady"] & timed for x in loops)
        trips.append(join(*bits).register("trip"))
    pickups = (join(*(loop[f"{zone}.pickup"] for loop in loops)).any() for zone in zones)
    return Decisions(list(pickups) if spec.signalling else [], trips, alarm)


def _parts(spec: Polyphase) -> tuple[str, ...]:
    return ("real", "imag", "now", "change") if spec.zone_options else ("real", "imag")


def _operands(
    flow: Flow, spec: Polyphase, line: LineWires, phase: int, other: int | None
) -> dict[str, Wire]:
    """What a loop reads. A name that ends in `_back` is of the path by which it returns."""
    none = flow.constant(Const(0, line.voltages[0]["real"].shape))
    job = {"grounded": flow.constant(Const(other is None, 1))}
    groups = {"i": line.currents, "slope": line.slopes, "v": line.voltages, "vp": line.polarising}
    for name, signals in groups.items():
        for axis in (x for x in _parts(spec) if x in signals[phase]):
            job[f"{name}_{axis}"] = signals[phase][axis]
            job[f"{name}_{axis}_back"] = none if other is None else signals[other][axis]
    for name, signals in (("residual", line.currents), ("residual_slope", line.slopes)):
        job |= {f"{name}_{x}": signals[3][x] if other is None else none for x in _parts(spec)}
    ends = line.currents[phase], line.currents[phase if other is None else other]
    return job | {"size": ends[0]["size"], "other_size": ends[1]["size"]}


@part
def _loop(flow: Flow, spec: Polyphase, zones: list[str], operands: Wires) -> dict[str, Wire]:
    job = {name: x for name, x in operands.items() if not name.endswith("_back")}
    for name in (name for name in job if f"{name}_back" in operands):
        both = job[name], operands[f"{name}_back"]
        job[name] = ((both[0] - both[1]) >> 1).register("loop", max(both, key=len).shape)
    v, vp = phasor(job, "v"), phasor(job, "vp")

    size = summed_size(v)
    collapse = delay(flow, size, mho.CVT_CYCLES * spec.samples_per_cycle) - size
    restrain = along(flow, v, vp)
    job |= {
        "most_margin": choose(collapse[-1], 0, collapse[mho.CVT_SHIFT :]).register("most_margin"),
        "margin_ended": (collapse < size).register("margin_ended"),
        "strength": larger_part(vp),
        "restrain": restrain,
        "relaxed": (restrain - (abs(restrain).register("size") >> mho.HYSTERESIS_SHIFT)).register(
            "relaxed"
        ),
        "loop_current": minimum(job["size"], job["other_size"]).register("current"),
    }
    if spec.zone_options:
        level = job["nominal"] >> 1
        level = choose(job["grounded"], level, (level << 1) - (level >> 2))
        job |= {"level": level.register("level", job["nominal"].shape), "v_size": size}
        job["nominal_torque"] = multiply(flow, job["level"], job["strength"])
        job |= present(flow, spec.samples_per_cycle, spec.sample_bits, vp)
    if spec.quadrilaterals:
        job |= top_line(flow, job, size)
    if spec.load_blinders:
        job |= powers(flow, job)

    def own(zone: str) -> dict[str, Wire]:
        settings = (name for name in job if name.startswith(f"{zone}."))
        return job | {f"set_{name.partition('.')[2]}": job[name] for name in settings}

    decided = each_named(flow, lambda flow, job: _zone(flow, spec, job), [*map(own, zones)])
    return {
        f"{zone}.{k}": x for zone, own in zip(zones, decided, strict=True) for k, x in own.items()
    }


@part
def _zone(flow: Flow, spec: Polyphase, job: Wires) -> dict[str, Wire]:
    n = spec.samples_per_cycle
    shape = signed(len(job["i_real"]) + _DROP_BITS)
    drop = {
        axis: dot(flow, [(job[f"{x}_{axis}"], job[f"set_{z}"]) for z, x in _DROP.items()])
        .rounded(IMPEDANCE_SHIFT)
        .register("drop", shape)
        for axis in _parts(spec)
    }
    operate = dot(flow, [(drop[axis], job[f"vp_{axis}"]) for axis in ("real", "imag")])
    flowing = (job["loop_current"] >= job["set_current"]).register("flowing")
    carrying = flowing
    if spec.load_blinders:
        far, flat = load_wedge(flow, job)
        carrying &= ~(far & flat)
    real, imag = ((drop[x] - job[f"v_{x}"]).register("beyond", shape) for x in ("real", "imag"))
    phasors = (drop["real"], drop["imag"]), (real, imag)
    reverse = job["set_x"][-1]
    short = short_of_the_reach(flow, (real, imag), phasor(job, "residual_slope"), reverse)
    cleared = job["contested"] & (job["zero_ahead"] ^ reverse) & short
    armed = ((job["faulted"] | cleared) & carrying & job["ready"]).register("armed")
    moved = [(x - delay(flow, x, mho.motion_lag(n))).register("moved") for x in (real, imag)]
    motion = summed_size((moved[0], moved[1]))
    most = job["most_margin"]
    cvt_margin = ((motion << 2) + (most >> mho.LEAST_CVT_SHIFT)).register("unlimited")
    cvt_margin = minimum(cvt_margin, most).register("cvt_margin", most.shape)
    raised = dot(flow, [(cvt_margin, job["strength"])], job["restrain"])
    on, near = ((operate > bound).register("inside") for bound in (raised, job["relaxed"]))
    remembered = job["remembered"]
    if spec.quadrilaterals:
        circle = {"on": on, "near": near, "forward": ~operate[-1], "cvt_margin": cvt_margin}
        verdict = quadrilateral(flow, spec, job, *phasors, circle)
        on, near = verdict["on"], verdict["near"]
        if spec.zone_options:
            job = {**job, "unbalanced": job["unbalanced"] | verdict["unbalanced"]}
    if spec.load_blinders:
        on &= ~far | lasted(flow, on & carrying, n)
    near |= ~remembered
    was_forward = latch(flow, remembered & ~operate[-1], armed & ~remembered)
    on &= remembered | was_forward & job["margin_ended"]
    entered = latch(flow, armed & on, armed & ~remembered)
    kept = latch(flow, lasted(flow, entered, mho.dwell(n)), armed & near)
    inside = (entered | kept).register("inside")

    free = ~job["set_blocked"]
    running, at_once = inside, flow.constant(0)
    if spec.zone_options:
        drop["torque"] = operate
        running, at_once = _options(flow, spec, job, drop, flowing, armed, inside)
    running &= free
    steady = lasted(flow, running, mho.dwell(n) + 1)
    stays = near | verdict["flanked"] if spec.quadrilaterals else near
    stays &= stretch_pulse(flow, running, mho.HANDOVER * n)
    timing = running | latch(flow, steady, stays & carrying & free)
    return {
        "pickup": inside | at_once,
        "at_once": at_once & free,
        "steady": steady,
        "timing": timing,
    }


@part
def _options(
    flow: Flow,
    spec: Polyphase,
    job: Wires,
    drop: dict[str, Wire],
    flowing: Wire,
    armed: Wire,
    inside: Wire,
) -> tuple[Wire, Wire]:
    """Whether the zone's timer may run, and whether it trips without that."""
    n = spec.samples_per_cycle
    drop |= {f"{axis}_size": abs(drop[axis]).register("size") for axis in ("real", "imag")}
    change = abs((job["v_change"] - drop["change"]).register("change")).register("size")
    at_reach = {
        "now": (job["v_now"] - drop["now"]).register("at_reach"),
        "change": change,
        "torque": (job["restrain"] - drop["torque"]).register("torque"),
    }

    lost = job["set_lost"] & job["voltage_lost"]
    fault = is_a_fault(flow, n, job, drop, change)
    swing = job["set_swing"] & ~latch(flow, inside & fault, inside)
    fast = reversed_at_reach(flow, n, spec.sample_bits, job, at_reach)
    allowed = job["set_fast"] & job["selected"] & flowing & ~lost
    fast = stretch_pulse(flow, allowed & fast, mho.FAST_HOLD * n)
    length = (drop["real_size"] + drop["imag_size"]).register("length")
    onto = inside | armed & (job["v_size"] << 1 < length).register("near_relay")
    closing = latch(flow, job["closing"] & lasted(flow, onto, mho.dwell(n)), onto)
    running = (inside & ~swing & ~lost).register("running")
    return running, fast | job["set_closing"] & closing


BANK = Bank(
    distance,
    folded_clocks=lambda core: (512 if core.zone_options else 256) * core.zone_elements,
    simulated_clocks=lambda core: max(12 * core.zone_elements, 22),
)
