"""A bitstream for a board, refused unless it meets the board's clock and budget."""

import dataclasses
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...constraints.boards import Board
from ..cost import hopeless, placeable
from ..gateware.platform import TOP, pins_suffix, sources
from . import toolchain
from .netlist import Area, area, check_dsps, register_products
from .toolchain import DoesNotFit, Status, Timing

SEEDS = range(1, 5)
#: Another seed seldom gains more than this share of the clock.
_WITHIN_REACH = 0.2
#: What nextpnr makes of an ECP5's LUTs, and of each of its distributed RAMs.
_PACKING, _LUTS_A_LUT_RAM = 1.04, 6
_TUNING: dict[str, dict[str, str]] = {
    "ice40": {
        # The 8 cells of a tile share one enable, so rare enables make a full chip hard to place.
        "options": "-dffe_min_ce_use 4",
        # A flip-flop that starts at 1 costs an inverter. The settings get theirs from the reset.
        "first": "proc; setattr -unset init *server/settings",
    },
    # A LUT of 5 to 7 inputs needs whole slices, which a full chip has only far from its neighbours.
    "ecp5": {"options": "-nowidelut"},
}
# The default placer leaves an ECP5 multiplier's registers far from it.
_PLACING = {"ice40": (), "ecp5": ("--placer", "static")}


@dataclass(frozen=True)
class Build:
    """What place and route made of a relay. If it has a `failure`, it has no `bitstream`."""

    board: Board
    pins: str
    #: After synthesis.
    area: Area
    #: After packing, for each resource of the board's budget.
    used: Mapping[str, int]
    seed: int
    timing: Timing
    failure: str | None
    bitstream: bytes | None


def resource_names(board: Board) -> dict[str, str]:
    """What to call each resource of a budget."""
    luts = "logic cells" if board.device.family == "ice40" else "LUTs"
    return {"luts": luts, "dsps": "DSP blocks", "rams": "block RAMs"}


def synthesise(board: Board, relay: Any, folder: Path) -> Area:
    """Leave the netlist and the pins of `relay` on `board` in `folder`.

    Raises `ToolchainError` if it is already over the budget, or has a DSP that cannot be timed.
    """
    given = sources(board, relay)
    (folder / f"{TOP}.v").write_text(given.verilog, encoding="utf-8")
    (folder / _pins(board)).write_text(given.pins, encoding="utf-8")
    tuning = _TUNING[board.device.family]
    modules = toolchain.synthesise([f"{TOP}.v"], TOP, board.device, folder, **tuning)
    module = modules[TOP]
    register_products(module)
    (folder / "netlist.json").write_text(json.dumps({"modules": modules}))
    cells = area(module)
    sprams = sum(cell["type"] == "SB_SPRAM256KA" for cell in module["cells"].values())
    if excess := _over_budget(board, dataclasses.asdict(cells) | {"rams": cells.rams - sprams}):
        raise DoesNotFit(excess)
    if board.device.family == "ecp5":
        check_room(board, round(_PACKING * (cells.luts + _LUTS_A_LUT_RAM * cells.lut_rams)))
    check_dsps(module)
    return cells


def check_room(board: Board, luts: int, *, estimated: bool = False) -> None:
    """Raise `DoesNotFit` if so many LUTs could not be placed."""
    if luts > (hopeless if estimated else placeable)(board):
        raise DoesNotFit(
            f"it needs {'about ' * estimated}{luts} {resource_names(board)['luts']}, and at most "
            f"{placeable(board)} can be placed"
        )


def build(
    board: Board,
    relay: Any,
    folder: Path,
    *,
    seeds: Iterable[int] = SEEDS,
    status: Status = lambda _: None,
) -> Build:
    """Build `relay`, a `RelayTop`, for `board` in `folder`, with the first seed that meets timing.

    What cannot be placed and routed at all, or cannot be timed, raises `ToolchainError`.
    """
    status("synthesising (the first run prepares Yosys, which takes a minute or so)")
    cells = synthesise(board, relay, folder)
    clock_mhz = board.clock_hz / 1e6
    device = dataclasses.replace(board.device, target_mhz=clock_mhz)
    options = [*toolchain.pin_options(device, _pins(board)), *_PLACING[device.family]]

    tried: dict[int, Timing] = {}
    for seed in seeds:
        status(f"placing and routing with seed {seed}, which may take minutes")
        timing = tried[seed] = toolchain.place_and_route(device, folder, seed=seed, options=options)
        status(f"seed {seed} reached {timing.fmax_mhz:.2f} MHz")
        used = toolchain.utilisation(folder)
        failure = _over_budget(board, used)
        if failure or not (1 - _WITHIN_REACH) * clock_mhz <= timing.fmax_mhz < clock_mhz:
            break
    seed = max(tried, key=lambda seed: tried[seed].fmax_mhz)
    if not failure and tried[seed].fmax_mhz < clock_mhz:
        failure = (
            f"timing is missed: it reaches {tried[seed].fmax_mhz:.2f} MHz, "
            f"and the clock is {clock_mhz:g} MHz"
        )
    bitstream = None if failure else toolchain.pack(device, folder)
    pins = (folder / _pins(board)).read_text(encoding="utf-8")
    return Build(board, pins, cells, used, seed, tried[seed], failure, bitstream)


def _pins(board: Board) -> str:
    return f"pins{pins_suffix(board)}"


def _over_budget(board: Board, used: Mapping[str, int]) -> str | None:
    names = resource_names(board)
    excess = [
        f"{used[resource]} {names[resource]} where the budget is {most}"
        for resource, most in dataclasses.asdict(board.budget).items()
        if used[resource] > most
    ]
    return f"it needs {' and '.join(excess)}" if excess else None
