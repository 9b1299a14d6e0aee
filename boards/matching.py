"""Running the specs that a host asks for on the build that a board has."""

import warnings
from dataclasses import replace

import numpy as np

from ..common.errors import InputError
from ..constraints.boards import BOARDS
from ..model.bus.settings import SAMPLE_RATES, Bus
from ..model.io.label import Label
from ..model.protection.channels import CHANNELS
from ..model.protection.distance import Distance
from ..model.protection.relay import Relay
from ..model.settings.elements import ROOM
from ..model.settings.relay import RelaySettings
from ..model.spec import Payloads
from .design import Design, bus_facts, method_name, usual_room

#: The parameters of a build that no relay's settings decide.
_CHOICES = ("source", "recorder", "clocks_per_sample")


class BuildError(InputError):
    """The board's build lacks what was asked for. The message gives the command for one."""


def settings_for(
    design: Design,
    relay: Relay,
    distance: Distance | None,
    *,
    live: bool,
    file: RelaySettings | None = None,
) -> bytes:
    """The specs' settings as the build takes them, with its other elements off.

    `live` is for samples that the board times itself, at the frequency it was built for.
    `file` is where the specs came from, for the command that builds what is lacking.
    """
    _check(design, relay, distance, live, file)
    values = [replace(design.relay, elements=()).setting_values | relay.setting_values]
    if design.distance:
        values.append(replace(design.distance, zones=()).setting_values)
        values[-1] |= distance.setting_values if distance else {}
    return design.layout.pack_settings(*values)


def check_bus(design: Design, built: Label, file: RelaySettings) -> None:
    """Refuse what only a new bitstream changes. `built` is the label that the board has."""
    name = file.source.file
    if design.source != "bus":
        if file.bus != Bus():
            message = f"the board is not built with --source bus, so [bus] in {name} has no effect"
            warnings.warn(message, stacklevel=1)
        return
    differences, label = [], file.label
    if (label.current_range, label.voltage_range) != (built.current_range, built.voltage_range):
        differences.append(f"scales its stream to other [inputs] than {name} has")
    if built.bus:
        checksum, channels = bus_facts(file)
        if checksum != built.bus[0]:
            differences.append(f"has another [bus] than {name} has")
        if added := [x for k, x in enumerate(CHANNELS) if (channels & ~built.bus[1]) >> k & 1]:
            differences.append(f"ignores the quality of {', '.join(added)}, which {name} uses")
    command = _command(design, file)
    if differences:
        raise BuildError(
            f"the board {', and '.join(differences)}. Only a new bitstream changes that: "
            f"run `{command}`, and flash it"
        )
    if not built.bus:
        warnings.warn(
            f"the board cannot tell its [bus], so that of {name} could not be checked, and is not "
            f"applied. If it, or the choice of channels, has changed, run `{command}` and flash it",
            stacklevel=1,
        )


def gives_rate(design: Design, relay: Relay) -> bool:
    """Whether the build has the differentiator of `relay`, which is made for one line frequency."""
    return bool(design.relay.rise_elements) and relay.method == design.relay.method


def results_for(
    design: Design,
    relay: Relay,
    distance: Distance | None,
    channels: Payloads,
    zones: Payloads | None,
) -> tuple[Payloads, Payloads | None]:
    """The build's results with the fields of the specs, which may have more or fewer zones."""
    unserved = () if gives_rate(design, relay) else relay.differentiator.results
    served = _select(channels, [name for name in relay.outputs if name not in unserved])
    if distance is None or zones is None:
        return served, None
    return served, _select(zones, list(distance.outputs))


def _select(payloads: Payloads, names: list[str]) -> Payloads:
    selected = np.zeros(payloads.shape, [(name, np.int64) for name in names])
    for name in set(names) & set(payloads.dtype.names or ()):
        selected[name] = payloads[name]
    return selected


def _check(
    design: Design, relay: Relay, distance: Distance | None, live: bool, file: RelaySettings | None
) -> None:
    if distance and distance.cycle != relay.differentiator.cycle:
        raise BuildError("the distance element must have the cycle and sample_bits of the relay")
    built = design.relay
    used = {
        "overcurrent_elements": _used([mask for _, mask in relay.overcurrent]),
        "rise_elements": _used([mask for _, mask in relay.rise]),
        "inrush_restraint": int(any(relay.restrained)),
        "timed_reset": int(any(spec.reset == "timed" for spec, _ in relay.overcurrent)),
    }
    usual = built
    if type(relay.method) is not type(built.method):
        usual = replace(built, **usual_room(design.board, method_name(relay)))  # type: ignore[arg-type]
    room = {name: max(count, getattr(usual, name)) for name, count in used.items()}
    lacks = [
        f"room for {f'{count} ' * name.endswith('elements')}{name.replace('_', ' ')}"
        for name, count in used.items()
        if count > getattr(built, name)
    ]
    # Only the differentiator and the sampling clock are built for a frequency.
    if replace(relay.method, frequency=built.method.frequency) != built.method:
        lacks.append("that method with those parameters")
    elif relay.method != built.method and (live or used["rise_elements"]):
        lacks.append(f"a build for {relay.method.frequency:g} Hz")

    board = design.board
    zones = design.room["zone_elements"]
    if distance and not design.distance:
        zones = Distance.zone_elements
        board = next(other for other in (board, *BOARDS.values()) if other.distance)
        lacks.append("the distance element")
    if distance and (wanted := _used([zone is not None for zone in distance.slots])) > zones:
        zones = wanted
        lacks.append(f"room for {zones} zones")
    options = int(any(zone and zone.options for zone in (distance.slots if distance else ())))
    if options > design.room["zone_options"]:
        lacks.append("room for the options of a zone")
    if lacks:
        options = max(options, design.room["zone_options"])
        needed = Design.around(board, Relay(method=relay.method, **room), zones, options)  # type: ignore[arg-type]
        needed = _keeping(design, needed)
        raise BuildError(
            f"the board, built by `{design.command}`, lacks {' and '.join(lacks)}. Run "
            f"`{_command(needed, file)}` and flash that, or give `tripcore emulate` the same "
            "options"
            + ". The process bus cannot run at that rate"
            * (needed.source != design.source)
        )


def _keeping(built: Design, needed: Design) -> Design:
    """`needed`, with the choices that `built` was given, as far as they can still hold."""
    chosen = {name: x for name, x in built.parameters.items() if name in _CHOICES}
    if needed.relay.method.sample_rate not in SAMPLE_RATES:
        chosen.pop("source", None)
    if needed.relay.method != built.relay.method:
        chosen.pop("clocks_per_sample", None)
    return Design.of(needed.board, needed.method, **needed.parameters | chosen)


def _command(design: Design, file: RelaySettings | None) -> str:
    """The command for `design`, made to start with `file` and to have room for it."""
    if file is None:
        return design.command
    chosen = {name: x for name, x in design.parameters.items() if name in _CHOICES}
    room = {name: max(design.room[name], file.room[name]) for name in ROOM.values()}
    if not design.board.distance:
        del room["zone_elements"]
    return Design.set_by(design.board, file, **chosen, **room).command


def _used(slots: list[int]) -> int:
    return max((k + 1 for k, in_use in enumerate(slots) if in_use), default=0)
