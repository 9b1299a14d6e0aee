# amaranth: UnusedElaboratable=no
"""The forms of a build's cores, and the rule that chooses them: the fastest that fit."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ..constraints.boards import Board
from ..constraints.devices import Device
from ..constraints.parts import PARTS
from ..hdl.catalogue import METHODS
from ..hdl.core import LEAST_SEQUENCED_CLOCKS, MOST_CLOCKS, Core, Hardware
from ..hdl.flow.sequenced import WORD, Program
from ..hdl.io.ad7606 import Ad7606Reader
from ..hdl.protection.kinds import BANKS
from ..hdl.protection.polyphase import PolyphaseCore
from ..hdl.protection.relay import RelayCore
from ..model.io.description import Fields
from ..model.io.protocol import page_bytes
from ..model.io.record import Ring
from ..model.parameters import Parameter, ParameterError
from ..model.protection.banks import Banks
from ..model.protection.channels import CHANNELS_PER_SET
from ..model.protection.relay import Relay
from ..model.protection.scheme import Scheme
from . import cost

FOLDED, SEQUENCED = "folded", "sequenced"
#: The parameters that the rule chooses, where the user does not.
CHOSEN = ("clocks_per_sample", "polyphase", "recorder")
_POLYPHASE = Parameter("polyphase", str, FOLDED, "that core's form", choices=(FOLDED, SEQUENCED))
_RECORDER = Parameter("recorder", int, 1, "1 adds the fault recorder", 0, 1)

# Folded to this, `dft` fits the UP5K and still takes a set to the trip pin within 10 µs.
_FOLDED_DFT = 20
# Folded to this, GOOSE follows two ASDUs within 10 µs.
_BUS_POLYPHASE_CLOCKS = 108
# A pipelined relay needs about so many LUTs, and so many DSP blocks besides those of its banks.
_PIPELINED_LUTS, _OTHER_DSPS = 14_000, 10
#: With fewer LUTs, the process bus leaves no room to place a pipelined relay.
_BUS_LUTS = 30_000
#: More than it takes to pass a set's results on.
_SENDING_CLOCKS = 200

#: An SPRAM of a UP5K; and four block RAMs of an ECP5, which need no multiplexer among them.
_BANK_WORDS = {"ice40": 1 << 14, "ecp5": 1 << 12}
#: Three SPRAMs; and on an ECP5, the sets whose states fill a bank.
_MOST_SETS = {"ice40": 6144, "ecp5": 4096}
_SPRAMS, _SPRAMS_AN_ENGINE = 4, 2


class _StoringRelay(RelayCore):
    _stores_settings = True


class _StoringPolyphase(PolyphaseCore):
    _stores_settings = True


@dataclass(frozen=True)
class Plan:
    """A scheme on a board, with a value for each of `CHOSEN`."""

    board: Board
    scheme: Scheme
    source: str
    clocks_per_sample: int
    polyphase: str
    recorder: int

    @property
    def relay(self) -> str:
        """The form of that core."""
        spec, clocks = self.scheme.relay, self.clocks_per_sample
        if clocks >= LEAST_SEQUENCED_CLOCKS:
            needed = sequenced_clocks(spec, self.board.device)
            return SEQUENCED if needed and needed <= clocks else FOLDED
        return FOLDED if max(clocks, RelayCore.least_clocks(spec)) > 1 else "pipelined"

    @property
    def forms(self) -> list[tuple[Banks, str]]:
        return list(zip(self.scheme.cores, (self.relay, self.polyphase), strict=False))

    @property
    def backlog(self) -> bool:
        """Whether the relay may run ahead of all else: for several sets at once from the bus, or
        so that a polyphase program has the time in which the next set is read too."""
        if self.relay == SEQUENCED or self.source == "bus":
            return self.relay != SEQUENCED
        overlaps = self.polyphase == SEQUENCED and not self.scheme.relay.blocking
        return overlaps and self._spare_clocks < 0

    def relay_core(self) -> RelayCore:
        spec, device = self.scheme.relay, self.board.device
        return _core(spec, device, self.clocks_per_sample, self.relay)  # type: ignore[return-value]

    def polyphase_core(self) -> PolyphaseCore | None:
        if not (spec := self.scheme.polyphase):
            return None
        clocks = None
        if self.polyphase == SEQUENCED:
            if not (clocks := sequenced_clocks(spec, self.board.device)):
                raise ParameterError("the polyphase core has too many elements to be sequenced")
        elif self.source == "bus":
            clocks = _BUS_POLYPHASE_CLOCKS
        elif any(spec.room[name] for kind in spec.banks for name in kind.options):
            clocks = PolyphaseCore.folded_clocks(spec)
        return _core(spec, self.board.device, clocks, self.polyphase)  # type: ignore[return-value]

    @property
    def parts(self) -> Counter[str]:
        """About how many LUTs each slot takes, and each other part."""
        relay = self.scheme.relay
        parts = Counter[str]()
        for core, form in self.forms:
            stored = _stores(core, self.board.device, form)
            parts += cost.core_parts(core, form, method_name(relay) * (core is relay), stored)
        bus = cost.BUS * (self.source == "bus") + cost.BACKLOG * self.backlog
        others = {"the link": cost.LINK, "the recorder": cost.RECORDER * self.recorder}
        return parts + Counter(others | {"the process bus": bus})

    @property
    def works(self) -> bool:
        """Whether it fits, by estimate, and is in time."""
        fits = self.parts.total() <= cost.routable(self.board)
        return fits and self.in_time and self.spare_rams >= 0

    @property
    def spare_rams(self) -> int:
        """The block RAMs that an iCE40's programs leave. Below 0, they do not fit."""
        device, scheme = self.board.device, self.scheme
        programs = [_program(core, device) if x == SEQUENCED else None for core, x in self.forms]
        if device.family != "ice40" or not any(programs):
            return self.board.budget.rams
        page = page_bytes(Fields.of(scheme), len(scheme.slots))
        return PARTS["iCE40UP5K"].budget.rams - cost.ice40_rams(programs, page)

    @property
    def in_time(self) -> bool:
        """Whether each sequenced core ends a set before the next is due."""
        if self.backlog and not self.scheme.relay.blocking:
            return self._spare_clocks + self.reading_clocks >= 0
        return SEQUENCED not in (self.relay, self.polyphase) or self._spare_clocks >= 0

    @property
    def reading_clocks(self) -> int:
        spacing = 1 if self.relay == SEQUENCED else self.clocks_per_sample
        if self.source == "bus":
            return CHANNELS_PER_SET * spacing
        return Ad7606Reader(self.board.clock_hz, spacing).clocks

    @property
    def _spare_clocks(self) -> int:
        """What is left of a set's time, if it is read, computed and sent in turn."""
        spec, hertz = self.scheme.polyphase, self.board.clock_hz
        longest = CHANNELS_PER_SET * self.clocks_per_sample * (self.relay == SEQUENCED)
        if spec and self.polyphase == SEQUENCED:
            longest = max(longest, sequenced_clocks(spec, self.board.device) or hertz)
        period = round(hertz / self.scheme.relay.method.sample_rate)
        return period - self.reading_clocks - longest - _SENDING_CLOCKS

    @property
    def ring(self) -> Ring | None:
        """The recorder's memory, or None if it is left out or the engines leave it none."""
        family, states = self.board.device.family, len(Fields.of(self.scheme).states)
        words, most_sets = _BANK_WORDS[family], min(self.board.record_sets, _MOST_SETS[family])
        for sets in range(most_sets, 0, -words // CHANNELS_PER_SET) if self.recorder else ():
            ring = Ring.of(self.scheme.relay.samples_per_cycle, states, words, sets)
            if self._has_memory_for(ring):
                return ring
        return None

    def _has_memory_for(self, ring: Ring) -> bool:
        engines = [core for core, form in self.forms if form == SEQUENCED]
        if self.board.device.family == "ice40":
            return (
                ring.sample_banks + ring.state_banks + _SPRAMS_AN_ENGINE * len(engines) <= _SPRAMS
            )
        # A board's `record_sets` allow for folded cores, and a host is not told of its RAMs.
        if not (engines and self.board.budget.rams):
            return True
        programs = filter(None, (_program(core, self.board.device) for core in engines))
        return cost.ecp5_rams(programs, ring, self.relay, self.source) <= self.board.budget.rams


def fastest(board: Board, scheme: Scheme, source: str, **stated: Any) -> Plan:
    """The first plan that works, or else the smallest. `stated` may fix any of `CHOSEN`."""
    tried: list[Plan] = []
    for plan in _plans(board, scheme, source, stated):
        if plan.works or not board.budget.luts:
            return plan
        tried.append(plan)
    # One that fits but is too slow gives the more useful error.
    hopeful = [x for x in tried if x.in_time and x.parts.total() <= cost.hopeless(board)]
    return min(hopeful or tried, key=lambda x: x.parts.total())


def _plans(board: Board, scheme: Scheme, source: str, stated: dict[str, Any]) -> Iterator[Plan]:
    """The relay's speed comes first, as an overcurrent element is the fastest."""
    forms = [FOLDED, SEQUENCED]
    if "polyphase" in stated:
        forms = [_POLYPHASE.check(stated["polyphase"])]
    usual = int(not cramped(board, method_name(scheme.relay)))
    recorder, found = _RECORDER.check(stated.get("recorder", usual)), False
    for clocks in _relay_clocks(board, scheme.relay, source, stated.get("clocks_per_sample")):
        for form in forms if scheme.polyphase else [FOLDED]:
            plan = Plan(board, scheme, source, clocks, form, recorder)
            if recorder and not plan.ring:
                if "recorder" in stated:
                    continue
                plan = Plan(board, scheme, source, clocks, form, 0)
            found = True
            yield plan
    if not found:
        raise ParameterError(f"recorder must be 0: {board.name} has no memory left for it")


def _relay_clocks(board: Board, relay: Relay, source: str, stated: Any) -> Iterator[int]:
    if stated not in (None, SEQUENCED):
        yield int(Hardware(clocks_per_sample=stated).clocks_per_sample)
        return
    if not stated:
        yield (usual := usual_clocks(board, relay, source))
        if usual == 1:
            yield _FOLDED_DFT
    if clocks := sequenced_clocks(relay, board.device):
        yield clocks
    elif stated:
        raise ParameterError(f"a relay with {method_name(relay)} has no sequenced form")


def usual_clocks(board: Board, relay: Relay, source: str) -> int:
    """Those of the fastest relay that the board's multipliers allow."""
    if method_name(relay) not in ("dft", "half-cycle"):
        # A set must be read and decided before the next is due.
        most = int(board.clock_hz / relay.method.sample_rate / (CHANNELS_PER_SET + 2))
        return max(min(RelayCore.folded_clocks(relay), most), RelayCore.least_clocks(relay))
    dsps = _OTHER_DSPS + sum(BANKS[kind.name].multipliers(relay) for kind in relay.banks)
    luts = _BUS_LUTS if source == "bus" else _PIPELINED_LUTS
    return 1 if board.budget.luts > luts and dsps <= board.budget.dsps else _FOLDED_DFT


def sequenced_clocks(spec: Banks, device: Device) -> int | None:
    program = _program(spec, device)
    return max(program.latency, LEAST_SEQUENCED_CLOCKS) if program else None


@lru_cache(maxsize=16)
def _program(spec: Banks, device: Device) -> Program | None:
    try:
        core = _core(spec, device, MOST_CLOCKS, SEQUENCED)
    except ParameterError:  # It has no program, and so cannot store its settings.
        return None
    return core._program if core.form == SEQUENCED else None


def _stores(spec: Banks, device: Device, form: str) -> bool:
    """Whether the settings are in the engine's memory, of which a UP5K has plenty."""
    narrow = all(field.bits < WORD for field in spec.settings.values())
    return form == SEQUENCED and device.family == "ice40" and narrow


def _core(spec: Any, device: Device, clocks: int | None, form: str) -> Core[Any]:
    hardware: dict[str, Any] = {"target": device.family, "voting": device.voting}
    hardware["clocks_per_sample"], stores = clocks, _stores(spec, device, form)
    if isinstance(spec, Relay):
        return (_StoringRelay if stores else RelayCore)(spec, channels=CHANNELS_PER_SET, **hardware)
    return (_StoringPolyphase if stores else PolyphaseCore)(spec, **hardware)


def method_name(relay: Relay) -> str:
    return next(name for name, entry in METHODS.items() if entry.spec_type is type(relay.method))


def cramped(board: Board, method: str) -> bool:
    """Beside `adaptive`, a UP5K holds one element and no recorder."""
    return board.device.folded and method == "adaptive"
