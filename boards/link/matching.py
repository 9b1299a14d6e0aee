"""Running the specs that a host asks for on the build that a board has."""

import warnings
from collections.abc import Container
from dataclasses import replace

import numpy as np

from ...common.errors import InputError
from ...constraints.boards import ANY_FILE, BOARDS, Board
from ...model.bus.settings import SAMPLE_RATES, Bus
from ...model.io.label import Label
from ...model.protection.banks import Banks
from ...model.protection.kind import Kind
from ...model.protection.relay import Relay
from ...model.protection.scheme import ROOM, Scheme, room_for_all
from ...model.spec import Payloads
from ...settings.relay import RelaySettings
from ..design import NO_ZONES, UNKNOWN_BUDGET, Design, bus_checksum, changed, usual_room
from ..forms import method_name


class BuildError(InputError):
    """The board's build lacks what was asked for. The message gives the command for one."""


def settings_for(
    design: Design, scheme: Scheme, *, live: bool, file: RelaySettings | None = None
) -> dict[str, int]:
    """The scheme's settings as the build takes them, with its other elements off.

    `live` is for samples that the board times itself, at the frequency it was built for.
    `file` is where the scheme came from, for the command that builds what is lacking.
    """
    _check(design, scheme, live, file)
    return scheme.with_room(design.scheme.room).setting_values


def check_bus(design: Design, built: Label, file: RelaySettings) -> None:
    """Refuse what only a new bitstream changes. `built` is the label that the board has."""
    name = file.source.file
    if design.source != "bus":
        if file.bus != Bus():
            message = f"the board is not built with --source bus, so [bus] in {name} has no effect"
            warnings.warn(message, stacklevel=1)
        return
    differences, label = [], file.label
    if label.ranges != built.ranges:
        differences.append(f"scales its stream to other [inputs] than {name} has")
    if built.bus and bus_checksum(file) != built.bus:
        differences.append(f"has another [bus] than {name} has")
    command = _command(design, file)
    if differences:
        raise BuildError(
            f"the board {', and '.join(differences)}. Only a new bitstream changes that: "
            f"run `{command}`, and flash it"
        )
    if not built.bus:
        warnings.warn(
            f"the board cannot tell its [bus], so that of {name} could not be checked, and is not "
            f"applied. If it has changed, run `{command}` and flash it",
            stacklevel=1,
        )


def gives_rate(design: Design, relay: Relay) -> bool:
    """Whether the build has the differentiator of `relay`, which is made for one line frequency."""
    return "rate" in design.relay.results and relay.method == design.relay.method


def results_for(
    design: Design, scheme: Scheme, channels: Payloads, whole_set: Payloads | None
) -> tuple[Payloads, Payloads | None]:
    """The build's results with the fields of the scheme, which may have more or less room."""
    unserved = () if gives_rate(design, scheme.relay) else scheme.relay.differentiator.results
    served = _select(channels, design.relay, scheme.relay, unserved)
    if scheme.polyphase is None or design.distance is None or whole_set is None:
        return served, None
    return served, _select(whole_set, design.distance, scheme.polyphase)


def _select(
    payloads: Payloads, built: Banks, core: Banks, without: Container[str] = ()
) -> Payloads:
    names = [name for name in core.outputs if name not in without]
    selected = np.zeros(payloads.shape, [(name, np.int64) for name in names])
    for name in set(names) & set(payloads.dtype.names or ()) - {"pickups"}:
        selected[name] = payloads[name]
    if core.signalling and built.signalling:  # A slot's bit depends on the room before it.
        for slot in core.slot_numbers.keys() & built.slot_numbers.keys():
            pickup = payloads["pickups"] >> built.slot_numbers[slot] & 1
            selected["pickups"] |= pickup << core.slot_numbers[slot]
    return selected


def _check(design: Design, scheme: Scheme, live: bool, file: RelaySettings | None) -> None:
    relay, built, needs, room = scheme.relay, design.relay, scheme.needs, design.scheme.room
    if scheme.polyphase and scheme.polyphase.cycle != relay.cycle:
        raise BuildError("the distance element must have the cycle and sample_bits of the relay")
    lacks = [_lack(name, count, room[name]) for name, count in needs.items() if count > room[name]]
    # Only the differentiator and the sampling clock are built for a frequency.
    needs_rate = any("rate" in x.kind.results(relay) for x in relay.slots if x.element)
    if replace(relay.method, frequency=built.method.frequency) != built.method:
        lacks.append("that method with those parameters")
    elif relay.method != built.method and (live or needs_rate):
        lacks.append(f"a build for {relay.method.frequency:g} Hz")
    if not lacks:
        return

    board, needed = design.board, _advised(design, design.board, scheme)
    if not (board.distance or needed.plan.works) and any(map(needs.get, NO_ZONES)):
        board = next(other for other in BOARDS.values() if other.distance)
        needed = _advised(design, board, scheme)
    raise BuildError(
        f"the board, built by `{design.command}`, lacks {' and '.join(lacks)}. Run "
        f"`{_command(needed, file)}` and flash that, or give `tripcore emulate` the same options"
        + ". The process bus cannot run at that rate"
        * (needed.source != design.source and bool(board.phy))
        + f". That is for another board, as {design.board.name} is too small for it"
        * (board != design.board)
        + f". For {ANY_FILE}, write the file that describes {board.name}, and its name in there"
        * (board.reference == ANY_FILE)
    )


def _advised(design: Design, board: Board, scheme: Scheme) -> Design:
    """A build for `board` that is like `design`, and has room for `scheme`."""
    relay, room = scheme.relay, design.scheme.room
    method, choices = method_name(relay), design.choices
    if (board, method) != (design.board, design.method) and board.budget != UNKNOWN_BUDGET:
        room = room_for_all(usual_room(board, method), room if method == design.method else {})
    if relay.method.sample_rate not in SAMPLE_RATES or not board.phy:
        choices.pop("source", None)
    if relay.method != design.relay.method:
        choices.pop("clocks_per_sample", None)
    wanted = changed(relay.method) | room_for_all(room, scheme.needs)
    alike = Design.of(board, method, **wanted, **choices)
    if alike.plan.works or not design.plan.works:
        return alike
    free = Design.of(board, method, **wanted, source=alike.source)
    return free if free.plan.works else alike


def _lack(name: str, needed: int, built: int) -> str:
    if not isinstance(kind := ROOM[name].room, Kind):
        return ROOM[name].meaning.removeprefix("1 makes ")
    return f"room for {needed} {kind.name} elements" if built else f"the {kind.name} element"


def _command(design: Design, file: RelaySettings | None) -> str:
    """The command for `design`, made to start with `file` and to have room for it."""
    if file is None:
        return design.command
    room = room_for_all(design.scheme.room, file.room)
    if not (design.board.distance or design.scheme.room["zone_elements"]):
        room = {name: x for name, x in room.items() if name not in NO_ZONES}
    return Design.set_by(design.board, file, **design.choices, **room).command
