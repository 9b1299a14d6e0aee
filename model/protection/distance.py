"""The distance element."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import ClassVar, NamedTuple

import numpy as np

from .. import blocks
from ..arithmetic.sliding_dft import SlidingDft
from ..arithmetic.timing import lasted, latch, lately, samples_since
from ..fixed import Array, Floats, Ints, delayed, rounded, shift_right
from ..parameters import ParameterError, parameter
from ..spec import AMPLITUDE_LSB, FLAG, CycleSpec, Field, amplitude_field
from .channels import DISTANCE_INPUTS
from .high_speed import reversed_at_reach, selected_loops
from .line import Line, Measured
from .supervision import Conditions, conditions, is_a_fault
from .zone import LOOPS, OPTIONS, Zone

__all__ = ["LOOPS", "Distance", "Zone"]

#: Impedances are voltage counts over current counts, with this many bits below the point.
IMPEDANCE_SHIFT = 16
DELAY_BITS = 20
#: A zone drops out once the voltage is a part in 2**HYSTERESIS_SHIFT beyond its reach.
HYSTERESIS_SHIFT = 4
#: A capacitive transformer errs by under a part in 2**DOUBT_SHIFT of the collapse.
DOUBT_SHIFT = 3
#: Its slow transient may stand still, so a part in 2**LEAST_DOUBT_SHIFT of that is always in doubt.
LEAST_DOUBT_SHIFT = 3
#: The error is gone after so many cycles.
DOUBT_CYCLES = 3
#: The cycles for which a high-speed trip is held, by when the phasors have taken over.
FAST_HOLD = 2


class LoopState(NamedTuple):
    """One zone on one loop: its `trip`, and what led to that or held it back."""

    trip: Array
    inside: Array
    fast: Array
    held_by_swing: Array
    held_by_lost_voltage: Array
    closing: Array


@dataclass(frozen=True, kw_only=True)
class Distance(CycleSpec):
    """Mho distance zones on all six loops, polarised by the remembered positive sequence.

    A loop is in a zone when `Re((Z·I - V)·conj(Vp)) > 0`. `Vp` lags the phasors, so it outlasts
    a close-in fault that leaves no voltage. `Z·I` is the phasor of `R·i + L·di/dt`, so an offset
    does not move the reach. For three cycles after the voltage falls the zone is smaller, and
    more so while `Z·I - V` moves, as it does behind a capacitive transformer. Once `Vp` is below
    `minimum_voltage`, a loop keeps its verdict for as long as its current flows.

    A loop acts only if each of its phases carries `minimum_current` and half of the largest phase
    current, and a ground loop only if the residual is an eighth of that. It must be in the zone
    for `dwell` samples, whatever the delay. `zones` and `minimum_voltage` are settings.
    """

    meanings: ClassVar = {
        "ia": "A sample of phase A's current, positive into the line",
        "ib": "A sample of phase B's current, positive into the line",
        "ic": "A sample of phase C's current, positive into the line",
        "va": "A sample of phase A's voltage to ground",
        "vb": "A sample of phase B's voltage to ground",
        "vc": "A sample of phase C's voltage to ground",
        "zone{k}": "Zone {k}'s trip. From bit 0, the loops are AG, BG, CG, AB, BC and CA",
        "minimum_voltage": "Three quarters of the least peak polarising voltage",
        "zone{k}_r": "The real part of zone {k}'s reach, in voltage counts over current counts",
        "zone{k}_x": "The imaginary part of that reach",
        "zone{k}_r0": "The real part of `2 · k0 · reach`, for ground loops",
        "zone{k}_x0": "The imaginary part of `2 · k0 · reach`",
        "zone{k}_current": "The least peak current in each phase of a loop. All ones turns the "
        "zone off",
        "zone{k}_delay": "The samples in the zone before a trip",
        "quiet_current": "A peak current, or a change of one, that counts as none",
        "voltage_lost": "High while a voltage is lost, if any zone is held by that",
        **{f"zone{{k}}_{name}": f"If high, zone {{k}} {does}" for name, does in OPTIONS.values()},
    }

    zone_elements: int = parameter(3, 1, 8, "room for zones")
    zone_options: int = parameter(
        0, 0, 1, "1 makes room for high_speed, the two kinds of blocking, and close_onto_fault"
    )
    minimum_voltage: float | None = parameter(
        None, 1, 2**23, "least peak polarising voltage, in counts; by default 1/20 of full scale"
    )
    #: By default, a set for trying the element out.
    zones: tuple[Zone, ...] | None = None
    #: False models a board with link protocol 1, on which an offset makes the zones overreach.
    corrected: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if (given := len(self.zones or ())) > self.zone_elements:
            raise ParameterError(
                f"there are {given} zones, but zone_elements is {self.zone_elements}"
            )
        wanted = [option for zone in self.zones or () for option in zone.options]
        if wanted and not self.zone_options:
            raise ParameterError(f"a zone has {wanted[0]}, which needs zone_options=1")
        currents = [zone.minimum_current for zone in self.zones or ()]
        if (largest := max([self.least_voltage, *currents])) > self.full_scale:
            raise ParameterError(
                f"minimum_current and minimum_voltage must be from 1 to {self.full_scale} counts, "
                f"not {largest:g}"
            )

    @cached_property
    def slots(self) -> list[Zone | None]:
        least = self.full_scale / 64
        example = [Zone(reach=0.8 * 2**k, delay=0.01 * k, minimum_current=least) for k in range(3)]
        if self.zone_options:
            example[0] = replace(example[0], **dict.fromkeys(OPTIONS, True))
        given = example if self.zones is None else self.zones
        return [*given, *[None] * self.zone_elements][: self.zone_elements]

    @cached_property
    def line(self) -> Line:
        return Line(SlidingDft(**self.cycle))

    @property
    def least_voltage(self) -> float:
        return self.minimum_voltage or self.full_scale / 20

    @property
    def dwell(self) -> int:
        """While a fault enters or leaves the window, the phasors may cross a zone this long."""
        return -(-self.samples_per_cycle // 4)

    @property
    def motion_lag(self) -> int:
        """The phasor `Z·I - V` is in doubt by four times what it has moved in so many samples."""
        return 5 * self.samples_per_cycle // 16

    @property
    def inputs(self) -> dict[str, Field]:
        return dict.fromkeys(DISTANCE_INPUTS, Field(self.sample_bits))

    @property
    def zone_names(self) -> list[str]:
        return [f"zone{k}" for k in range(self.zone_elements)]

    @property
    def results(self) -> dict[str, Field]:
        loops = Field(len(LOOPS), signed=False, unit="flag")
        alarm = {"voltage_lost": FLAG} if self.zone_options else {}
        return dict.fromkeys(self.zone_names, loops) | alarm

    @property
    def warmup(self) -> int:
        return 2 * self.samples_per_cycle

    @property
    def runs_in_blocks(self) -> bool:
        return True

    def compute(self, *samples: Ints) -> dict[str, Ints]:
        return self._results(samples)

    def ideal(self, *samples: Floats) -> dict[str, Floats]:
        return self._results(samples)

    def states(self, samples: Sequence[Array]) -> tuple[dict[tuple[int, str], LoopState], Array]:
        """The state of each zone that is in use on each loop, and whether a voltage is lost."""
        setting: Mapping[str, float] = self.setting_values
        if samples[0].dtype.kind != "i":
            setting = {name: value for name, _, value in self._unrounded_settings()}
        line, n = self.line.measure(samples, filtered=self.corrected), self.samples_per_cycle
        remembered = np.abs(line.polarising[0]).max(axis=0) >= setting["minimum_voltage"]
        whole, lost = None, np.zeros_like(remembered)
        if any(zone and zone.options for zone in self.slots):
            whole = conditions(n, line, setting["minimum_voltage"], setting["quiet_current"])
            lost = whole.voltage_lost & any(x and x.lost_voltage_blocking for x in self.slots)
        selected = selected_loops(n, line, whole.nominal) if whole else [lost] * len(LOOPS)
        states: dict[tuple[int, str], LoopState] = {}
        for loop, chosen in zip(LOOPS, selected, strict=True):
            zones = self._loop(line, loop, setting, remembered, whole, chosen)
            states |= {(k, loop): state for k, state in zones}
        return states, lost

    def _results(self, samples: Sequence[Array]) -> dict[str, Array]:
        states, lost = self.states(samples)
        results = {name: np.zeros(lost.shape, np.int64) for name in self.zone_names}
        for (k, loop), state in states.items():
            results[f"zone{k}"] |= state.trip << list(LOOPS).index(loop)
        return results | {"voltage_lost": lost.astype(np.int64)}

    def _loop(
        self,
        line: Measured,
        loop: str,
        setting: Mapping[str, float],
        remembered: Array,
        whole: Conditions | None,
        selected: Array,
    ) -> Iterator[tuple[int, LoopState]]:
        (phase, other), n = LOOPS[loop], self.samples_per_cycle
        i, slope, v, vp = (
            shift_right(x[phase] - (0 if other is None else x[other]), 1)
            for x in (line.currents, line.slopes, line.voltages, line.polarising)
        )
        currents = [i, slope, *(x[3] * (other is None) for x in (line.currents, line.slopes))]
        if not self.corrected:
            currents[1::2] = (np.array([-x[1], x[0], x[2]]) for x in currents[::2])

        sizes = line.current_sizes
        largest = np.max(sizes[:3], axis=0)
        current = np.minimum(sizes[phase], sizes[phase if other is None else other])
        faulted = (2 * current >= largest) & (other is not None or 32 * sizes[3] >= largest)
        if other is None and self.corrected:
            # A fault of two phases is left to their own loop, which no false residual can move.
            volts = line.voltage_sizes
            bound = shift_right(volts[phase] + np.max(volts, axis=0), 1) + shift_right(
                volts[phase], 6
            )
            for k, third in permutations({0, 1, 2} - {phase}):
                load = (4 * sizes[third] >= largest) & (4 * sizes[k] < 3 * largest)
                faulted &= (volts[k] > bound) | (2 * sizes[k] < largest) | load
        faulted[blocks.first(self.warmup)] = False
        restrain = (v[:2] * vp).sum(axis=0)
        relaxed = restrain - shift_right(np.abs(restrain), HYSTERESIS_SHIFT)
        size = np.abs(v[:2]).sum(axis=0)
        collapse = np.maximum(delayed(size, DOUBT_CYCLES * n) - size, 0)
        doubt_gone = (collapse < size) & self.corrected
        most_doubt = shift_right(collapse, DOUBT_SHIFT) * self.corrected

        for k, zone in enumerate(self.slots):
            if zone is None:
                continue
            reach = (setting[f"zone{k}_{name}"] for name in ("r", "x", "r0", "x0"))
            drop = rounded(sum(map(np.multiply, currents, reach)), IMPEDANCE_SHIFT)  # type: ignore[arg-type]
            operate = (drop[:2] * vp).sum(axis=0)
            motion = sum(np.abs(x - delayed(x, self.motion_lag)) for x in (drop - v)[:2])
            doubt = np.minimum(4 * motion + shift_right(most_doubt, LEAST_DOUBT_SHIFT), most_doubt)
            raised = restrain + doubt * np.abs(vp).max(axis=0)
            flowing = current >= setting[f"zone{k}_current"]
            armed = faulted & flowing
            # A doubt may outlast the memory. A fault that was ahead is judged once it has gone.
            ahead = latch(remembered & (operate >= 0), armed & ~remembered)
            on = (remembered | ahead & doubt_gone) & (operate > raised)
            near = (operate > relaxed) | ~remembered
            # The hysteresis must not carry a moment's pickup through the dwell.
            entered = latch(armed & on, armed & ~remembered)
            settled = lasted(entered, self.dwell) if self.corrected else entered
            inside = entered | latch(settled, armed & near)

            fast = swing = lost = closing = np.zeros_like(inside)
            if whole:
                level = shift_right(whole.nominal, 1)
                level = level if other is None else 2 * level - shift_right(level, 2)
                if zone.lost_voltage_blocking:
                    lost = whole.voltage_lost
                if zone.swing_blocking:
                    fault = is_a_fault(n, v, drop, level, whole.unbalanced)
                    swing = ~latch(inside & fault, inside)
                if zone.high_speed:
                    # Closing the line is a step of the whole voltage, and an inrush adds to it.
                    alive = (whole.nominal >= setting["minimum_voltage"]) & ~whole.closing
                    allowed = selected & alive & flowing & ~lost
                    fast = reversed_at_reach(n, v[2], drop[2], level, allowed)
                    fast = lately(fast, FAST_HOLD * n)
                if zone.close_onto_fault:
                    near_relay = armed & (2 * size < np.abs(drop[:2]).sum(axis=0))
                    onto = inside | near_relay
                    closing = latch(whole.closing & lasted(onto, self.dwell), onto)
            timed = samples_since(~inside | swing | lost) > setting[f"zone{k}_delay"]
            trip = timed | fast | closing
            yield k, LoopState(trip, inside, fast, inside & swing, inside & lost, closing)

    def _settings(self) -> Iterator[tuple[str, Field, int]]:
        return ((name, field, round(value)) for name, field, value in self._unrounded_settings())

    def _unrounded_settings(self) -> Iterator[tuple[str, Field, float]]:
        size = amplitude_field(self.line.cordic.input_bits)
        line = Field(IMPEDANCE_SHIFT + 8, lsb=2.0**-IMPEDANCE_SHIFT, unit="ratio")
        ground = replace(line, bits=line.bits + 3)
        yield "minimum_voltage", size, 0.75 * self.least_voltage / AMPLITUDE_LSB
        if self.zone_options:
            least = min((zone.minimum_current for zone in self.slots if zone), default=0)
            yield "quiet_current", size, least / 4 / size.lsb
        for k, zone in enumerate(self.slots):
            z, z0 = zone.impedances if zone else (0j, 0j)
            z0 *= 2  # the loop's phasors are halved, and the residual quartered
            yield f"zone{k}_r", line, z.real / line.lsb
            yield f"zone{k}_x", line, z.imag / line.lsb
            yield f"zone{k}_r0", ground, z0.real / line.lsb
            yield f"zone{k}_x0", ground, z0.imag / line.lsb
            # No current reaches a spare zone's minimum.
            yield f"zone{k}_current", size, zone.minimum_current / size.lsb if zone else size.high
            delay = max(round(zone.delay * self.sample_rate) if zone else 0, self.dwell)
            yield f"zone{k}_delay", Field(DELAY_BITS, signed=False, unit="ratio"), delay
            for option, (name, _) in OPTIONS.items() if self.zone_options else ():
                yield f"zone{k}_{name}", FLAG, bool(zone and option in zone.options)
