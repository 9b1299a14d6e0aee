"""The distance element."""

from itertools import permutations

from amaranth.hdl import Const

from ...model.protection.distance import (
    DELAY_BITS,
    DOUBT_CYCLES,
    DOUBT_SHIFT,
    FAST_HOLD,
    HYSTERESIS_SHIFT,
    IMPEDANCE_SHIFT,
    LEAST_DOUBT_SHIFT,
    Distance,
)
from ...model.protection.zone import LOOPS
from ..arithmetic.timing import integrate_timer, lasted, latch, stretch_pulse
from ..core import Core
from ..flow import (
    Flow,
    Wire,
    Wires,
    choose,
    delay,
    dot,
    each_named,
    join,
    maximum,
    minimum,
    part,
)
from .high_speed import reversed_at_reach, selected_loops
from .line import LineWires, measure_line
from .supervision import conditions, extreme, is_a_fault

#: What each of a zone's impedances multiplies: the current and the residual, or their slopes.
_DROP = {"r": "i", "x": "slope", "r0": "residual", "x0": "residual_slope"}


def distance(flow: Flow, spec: Distance, *samples: Wire, **setting: Wire) -> dict[str, Wire]:
    assert spec.corrected, "that is only a model"
    line, least_voltage = measure_line(flow, spec, samples), setting["minimum_voltage"]
    largest = extreme(maximum, (x["size"] for x in line.currents[:3]))
    enough = (abs(x).register("size") >= least_voltage for x in line.polarising[0].values())
    common = {"remembered": join(*enough).any().register("remembered"), **setting}
    faulted = _faulted_loops(flow, spec, line, largest)
    jobs = [_operands(flow, spec, line, *ends) | common for ends in LOOPS.values()]
    for job, flag in zip(jobs, faulted, strict=True):
        job["faulted"] = flag

    alarm = {}
    if spec.zone_options:
        n, least_current = spec.samples_per_cycle, setting["quiet_current"]
        whole = conditions(flow, n, line, largest, least_voltage, least_current)
        alive = (whole["nominal"] >= least_voltage).register("alive")
        for job, selected in zip(jobs, selected_loops(flow, line, whole["nominal"]), strict=True):
            job |= whole | {"selected": selected & alive}
        watched = join(*(setting[f"{zone}_lost"] for zone in spec.zone_names)).any()
        alarm["voltage_lost"] = whole["voltage_lost"] & watched
    loops = each_named(flow, lambda flow, job: _loop(flow, spec, job), jobs)
    return {zone: join(*(loop[zone] for loop in loops)) for zone in spec.zone_names} | alarm


def _parts(spec: Distance) -> tuple[str, ...]:
    return ("real", "imag", "now") if spec.zone_options else ("real", "imag")


def _operands(
    flow: Flow, spec: Distance, line: LineWires, phase: int, other: int | None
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
def _faulted_loops(flow: Flow, spec: Distance, line: LineWires, largest: Wire) -> list[Wire]:
    large = [(x["size"] << 1 >= largest).register("large") for x in line.currents[:3]]
    loaded = [(x["size"] << 2 >= largest).register("loaded") for x in line.currents[:3]]
    thrice = (largest + (largest << 1)).register("thrice")
    lesser = [(x["size"] << 2 < thrice).register("lesser") for x in line.currents[:3]]
    earthed = (line.currents[3]["size"] << 5 >= largest).register("earthed")
    volts = [x["size"] for x in line.voltages]
    highest, flags = extreme(maximum, volts), []
    for phase, other in LOOPS.values():
        faulted = large[phase] & (earthed if other is None else large[other])
        if other is None:
            middle = (volts[phase] + highest).register("middle") >> 1
            bound = (middle + (volts[phase] >> 6)).register("bound")
            for k, third in permutations(sorted({0, 1, 2} - {phase})):
                faulted &= (
                    ~large[k] | loaded[third] & lesser[k] | (volts[k] > bound).register("sound")
                )
        flags.append((faulted & flow.after(spec.warmup, faulted.time)).register("faulted"))
    return flags


@part
def _loop(flow: Flow, spec: Distance, operands: Wires) -> dict[str, Wire]:
    job = {name: x for name, x in operands.items() if not name.endswith("_back")}
    for name in (name for name in job if f"{name}_back" in operands):
        both = job[name], operands[f"{name}_back"]
        job[name] = ((both[0] - both[1]) >> 1).register("loop", max(both, key=len).shape)
    v, vp = ([job[f"{name}_real"], job[f"{name}_imag"]] for name in ("v", "vp"))

    size = _summed_sizes(*v)
    collapse = delay(flow, size, DOUBT_CYCLES * spec.samples_per_cycle) - size
    restrain = dot(flow, zip(v, vp, strict=True))
    job |= {
        "most_doubt": choose(collapse[-1], 0, collapse[DOUBT_SHIFT:]).register("most_doubt"),
        "doubt_gone": (collapse < size).register("doubt_gone"),
        "strength": maximum(*(abs(x).register("size") for x in vp)).register("strength"),
        "restrain": restrain,
        "relaxed": (restrain - (abs(restrain).register("size") >> HYSTERESIS_SHIFT)).register(
            "relaxed"
        ),
        "loop_current": minimum(job["size"], job["other_size"]).register("current"),
    }
    if spec.zone_options:
        level = job["nominal"] >> 1
        level = choose(job["grounded"], level, (level << 1) - (level >> 2))
        job |= {"level": level.register("level", job["nominal"].shape), "v_size": size}
        job["v_before"] = delay(flow, job["v_now"], spec.samples_per_cycle)

    def own(zone: str) -> dict[str, Wire]:
        settings = (name for name in spec.settings if name.startswith(f"{zone}_"))
        return job | {f"set_{name.partition('_')[2]}": job[name] for name in settings}

    zones = each_named(flow, lambda flow, job: _zone(flow, spec, job), [*map(own, spec.zone_names)])
    return {name: zone["trip"] for name, zone in zip(spec.zone_names, zones, strict=True)}


def _summed_sizes(real: Wire, imag: Wire) -> Wire:
    return (abs(real).register("size") + abs(imag).register("size")).register("sum")


@part
def _zone(flow: Flow, spec: Distance, job: Wires) -> dict[str, Wire]:
    drop = {
        axis: dot(flow, [(job[f"{x}_{axis}"], job[f"set_{z}"]) for z, x in _DROP.items()])
        .rounded(IMPEDANCE_SHIFT)
        .register("drop")
        for axis in _parts(spec)
    }
    operate = dot(flow, [(drop[axis], job[f"vp_{axis}"]) for axis in ("real", "imag")])
    flowing = (job["loop_current"] >= job["set_current"]).register("flowing")
    armed = job["faulted"] & flowing
    beyond = [(drop[axis] - job[f"v_{axis}"]).register("beyond") for axis in ("real", "imag")]
    motion = _summed_sizes(
        *((x - delay(flow, x, spec.motion_lag)).register("moved") for x in beyond)
    )
    most = job["most_doubt"]
    doubt = ((motion << 2) + (most >> LEAST_DOUBT_SHIFT)).register("unlimited")
    doubt = minimum(doubt, most).register("doubt", most.shape)
    raised = dot(flow, [(doubt, job["strength"])], job["restrain"])
    on, near = ((operate > bound).register("inside") for bound in (raised, job["relaxed"]))
    remembered = job["remembered"]
    ahead = latch(flow, remembered & ~operate[-1], armed & ~remembered)
    on &= remembered | ahead & job["doubt_gone"]
    entered = latch(flow, armed & on, armed & ~remembered)
    kept = latch(flow, lasted(flow, entered, spec.dwell), armed & (near | ~remembered))
    inside = (entered | kept).register("inside")

    running, at_once = inside, flow.constant(0)
    if spec.zone_options:
        running, at_once = _options(flow, spec, job, drop, flowing, inside)
    waited = integrate_timer(flow, running, flow.constant(2), DELAY_BITS + 1) >> 1
    return {"trip": (running & (waited >= job["set_delay"]) | at_once).register("trip")}


@part
def _options(
    flow: Flow, spec: Distance, job: Wires, drop: dict[str, Wire], flowing: Wire, inside: Wire
) -> tuple[Wire, Wire]:
    """Whether the zone's timer may run, and whether it trips without that."""
    n = spec.samples_per_cycle
    drop |= {f"{axis}_size": abs(drop[axis]).register("size") for axis in ("real", "imag")}
    earlier = delay(flow, drop["now"], n)
    now = (job["v_now"] - drop["now"]).register("at_reach")
    before = (job["v_before"] - earlier).register("before")
    change = abs((now - before).register("change")).register("size")
    drawn = (drop["now"] - earlier).register("drawn")

    lost = job["set_lost"] & job["voltage_lost"]
    fault = is_a_fault(flow, n, job, drop, change)
    swing = job["set_swing"] & ~latch(flow, inside & fault, inside)
    fast = reversed_at_reach(flow, n, now, before, change, drawn, job["level"])
    allowed = job["set_fast"] & job["selected"] & flowing & ~lost & ~job["closing"]
    fast = stretch_pulse(flow, allowed & fast, FAST_HOLD * n)
    length = (drop["real_size"] + drop["imag_size"]).register("length")
    onto = inside | job["faulted"] & flowing & (job["v_size"] << 1 < length).register("near_relay")
    closing = latch(flow, job["closing"] & lasted(flow, onto, spec.dwell), onto)
    running = (inside & ~swing & ~lost).register("running")
    return running, fast | job["set_closing"] & closing


class DistanceCore(Core[Distance]):
    """Its input is a set of six samples, on which the channels, loops and zones take turns."""

    datapath = distance
    default_clocks = 288

    @classmethod
    def folded_clocks(cls, spec: Distance) -> int:
        return (512 if spec.zone_options else 256) * spec.zone_elements

    @classmethod
    def simulated_clocks(cls, spec: Distance) -> int:
        return max(12 * spec.zone_elements, 22)
