"""About how much logic a build takes, with no synthesis."""

from collections import Counter
from collections.abc import Iterable

from ..constraints.board import Board
from ..constraints.parts import PARTS
from ..hdl.flow.sequenced import WORD, Program
from ..hdl.flow.sequenced.statements import Table
from ..model.io.record import WORD_BITS, Ring
from ..model.protection.banks import Banks
from ..model.protection.kind import Slot
from ..model.protection.scheme import BOARD_ROOM, SLOT_COUNTS

# All are an iCE40's logic cells or an ECP5's LUTs, which come out much the same.
LINK, RECORDER, BUS, BACKLOG = 1300, 250, 4200, 600
_METHODS = {"adaptive": 3300, "tracking": 3400, "restored": 9100}
_OTHER_METHOD = 920
#: When folded: each slot of a kind, or an option.
_FOLDED = {
    "overcurrent_elements": 450,
    "rise_elements": 150,
    "zone_elements": 600,
    "inrush_restraint": 1700,
    "zone_options": 5700,
    "quadrilaterals": 1500,
    "load_blinders": 800,
}
_OTHER_SLOT, _OTHER_OPTION = 350, 50
_ON_SEQUENCES = {f"{x}_elements" for x in ("directional", "earth", "negative", "unbalance")}
#: When folded: each measurement that several slots share, and the kinds that need it.
_SHARED = {
    "the rate of rise": (650, {"rise_elements"}),
    "the phasors and loops": (6100, {"zone_elements"}),
    "the sequence components": (2500, _ON_SEQUENCES),
    "the frequency meter": (2500, {"underfrequency_elements", "overfrequency_elements"}),
}
_PIPELINED_FACTOR = 1.9
#: When sequenced: the engine, and the register and multiplexer for each bit of a setting.
_ENGINE, _SETTING_BIT = 1600, 2

#: An ECP5's block RAM, and how many of them the link and a relay take, and the process bus.
_RAM_BITS, _PIPELINED_RAMS, _FOLDED_RAMS, _BUS_RAMS = 1 << 14, 12, 9, 7
#: An iCE40's block RAMs: those of a folded core, the words of one, and the longest table in logic.
_ICE40_FOLDED_RAMS, _ICE40_RAM_WORDS, _LONGEST_IN_LOGIC = 12, 256, 64

#: Shares of an ECP5's LUTs. Above the first, timing is seldom met. Above the second, the placer may
#: never finish.
_ROUTABLE, _PLACEABLE = 0.8, 0.85
#: An estimate may be too large by this share.
_ERROR = 0.15


def core_parts(core: Banks, form: str, method: str, stored: bool) -> Counter[str]:
    """The cost of each slot by its name, and of each other part. `stored` settings cost nothing."""
    parts = Counter({slot.name: 0 if stored else _slot(core, slot, form) for slot in core.slots})
    if form == "sequenced":
        return parts + Counter({"the sequenced engines": _ENGINE})
    used = {name for name, count in core.room.items() if count}
    shared = {x: _FOLDED.get(x, _OTHER_OPTION) for x in used - set(SLOT_COUNTS.values())}
    shared = {name: luts for name, luts in shared.items() if name not in BOARD_ROOM}
    shared |= {name: luts for name, (luts, kinds) in _SHARED.items() if kinds & used}
    if method:
        shared[f"the method {method}"] = _METHODS.get(method, _OTHER_METHOD)
    return parts + Counter({name: _in_form(luts, form) for name, luts in shared.items()})


def _slot(core: Banks, slot: Slot, form: str) -> int:
    if form == "sequenced":
        own = (x.bits for name, x in core.settings.items() if name.startswith(f"{slot.name}_"))
        return round(_SETTING_BIT * sum(own))
    return _in_form(_FOLDED.get(SLOT_COUNTS[slot.kind], _OTHER_SLOT), form)


def _in_form(folded: int, form: str) -> int:
    return round(folded * _PIPELINED_FACTOR) if form == "pipelined" else folded


def ecp5_rams(programs: Iterable[Program], ring: Ring, relay_form: str, source: str) -> int:
    """The block RAMs of a build with sequenced cores and a recorder."""
    sizes = [ring.sample_banks * ring.bank_words * WORD_BITS]
    sizes += [ring.sets * min(WORD_BITS, x) for x in range(ring.state_bits, 0, -WORD_BITS)]
    for program in programs:
        packed = program.packed
        sizes += [len(packed.text) * packed.text_bits, len(packed.dictionary) * packed.entry_bits]
        sizes += [WORD << (program.words - 1).bit_length()]
        sizes += [WORD_BITS * x for x in _table_words(program) if x > 2 * _LONGEST_IN_LOGIC]
    others = _PIPELINED_RAMS if relay_form == "pipelined" else _FOLDED_RAMS
    others += _BUS_RAMS * (source == "bus")
    return others + sum(-(-bits // _RAM_BITS) for bits in sizes)


def ice40_rams(programs: Iterable[Program | None], page_bytes: int) -> int:
    """The block RAMs of a build with a sequenced core. A folded one has None for its program."""
    blocks = 3 * page_bytes // (2 * _ICE40_RAM_WORDS) + 1  # The link has 3 pages and a description.
    for program in programs:
        blocks += program.packed.blocks if program else _ICE40_FOLDED_RAMS
        tables = _table_words(program) if program else []
        blocks += sum(-(-x // _ICE40_RAM_WORDS) for x in tables if x > _LONGEST_IN_LOGIC)
    return blocks


def _table_words(program: Program) -> list[int]:
    return [len(x.words) for x in program.ports if isinstance(x, Table)]


def routable(board: Board) -> int:
    """The most that a build should take. It needs only what a board says of itself."""
    luts = board.budget.luts
    if board.device.family == "ice40":
        return luts
    # A 12F has the fabric of a 25F.
    return min(luts, round(_ROUTABLE * max(luts, PARTS["LFE5U-25F"].budget.luts)))


def hopeless(board: Board) -> int:
    """The estimate above which synthesis is not worth a try."""
    return round(placeable(board) * (1 + _ERROR))


def placeable(board: Board) -> int:
    """The most with which placing is worth a try."""
    luts = board.budget.luts
    if board.device.family == "ice40":
        return luts
    fabric = [x.budget.luts for x in PARTS.values() if f"--{x.name}" in board.device.part]
    return min(luts, round(_PLACEABLE * max(*fabric or [luts], PARTS["LFE5U-25F"].budget.luts)))
