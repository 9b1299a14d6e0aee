"""Knowing a board by its answer to IDENTIFY."""

import json
from dataclasses import replace

from ...common.text import printable
from ...constraints.board import Board, Budget
from ...constraints.boards import ANY_FILE, BOARDS
from ...constraints.devices import DEVICES
from ...hdl.catalogue import METHODS
from ...model.io.description import PROTOCOL, Description, Limits
from ...model.io.protocol import Layout
from ...model.protection.scheme import ROOM, Scheme
from ..design import UNKNOWN_BUDGET, Design
from ..forms import FOLDED, usual_clocks


def identified(answer: bytes) -> tuple[Design, Layout, Description]:
    """It raises `ValueError`, `LookupError`, `TypeError` or `zlib.error` if it cannot be known."""
    if answer.startswith(b"{"):
        return _before_descriptions(answer)
    facts = Description.of(answer)
    if unknown := facts.room.keys() - ROOM.keys():
        raise ValueError(f"it has {', '.join(sorted(unknown))}")
    scheme = Scheme.of(METHODS[facts.method].spec(**facts.parameters), facts.room)  # type: ignore[arg-type]
    board = _board(facts)
    choices = {
        "recorder": int(bool(facts.ring)),
        "source": facts.source,
        "polyphase": facts.polyphase,
    }
    design = Design(board, scheme.relay, scheme.polyphase, facts.clocks_per_sample, **choices)  # type: ignore[arg-type]
    build = {"board": facts.board, "method": facts.method, **design.parameters}
    return design, Layout(scheme.relay, scheme.polyphase, build, PROTOCOL, facts), facts


def _board(facts: Description) -> Board:
    """Enough of the board to advise a new build. A reply never says where a user's file is."""
    if facts.board in BOARDS and not facts.limits:
        return replace(BOARDS[facts.board], clock_hz=facts.clock_hz, reference=facts.board)
    limits = facts.limits or Limits(0, 0, folded=0, distance=1)
    return Board(
        name=printable(facts.board),
        reference=ANY_FILE,
        platform="",
        device=DEVICES["up5k" if limits.folded else "ecp5-25k"],
        clock_hz=facts.clock_hz,
        baud=0,
        distance=bool(limits.distance),
        budget=Budget(luts=limits.luts, dsps=limits.dsps, rams=0)
        if facts.limits
        else UNKNOWN_BUDGET,
        record_sets=facts.ring.sets if facts.ring else 1,
        headers={},
        phy={"phy_clock": ""} if facts.source == "bus" else None,
    )


def _before_descriptions(answer: bytes) -> tuple[Design, Layout, Description]:
    """Protocols 1 and 2 name only what differs from the defaults, which `tests/release` holds."""
    said = json.loads(answer)
    if (protocol := said["protocol"]) not in (1, 2):
        raise ValueError(f"it runs link protocol {protocol}")
    design = Design.of(**said["build"])
    # Those releases had no sequenced form.
    usual = {"clocks_per_sample": usual_clocks(design.board, design.relay, design.source)}
    design = Design.of(**usual | said["build"], polyphase=FOLDED)
    scheme = design.layout.before_signalling
    design = replace(design, relay=scheme.relay, distance=scheme.polyphase)
    layout = Layout(design.relay, design.distance, said["build"], protocol)
    if layout.identity != answer:
        raise ValueError("its fields are not those of any release")
    revisions = dict.fromkeys(design.scheme.revisions, 1)
    if protocol == 2:
        revisions["method"] = 2 if design.method == "adaptive" else 1
        # Revision 3 changed only what `zone_options` adds.
        revisions["distance"] = 2 if design.scheme.room["zone_options"] else 3
    return design, layout, replace(design.described(), revisions=revisions)
