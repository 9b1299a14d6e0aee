"""What a build is: a board, and the relay that it carries."""

import json
import shlex
import zlib
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from ..constraints.board import Budget
from ..constraints.boards import BOARDS, KNOWN_TO_EVERY_HOST, Board, board_option
from ..hdl.catalogue import lookup
from ..hdl.core import Hardware
from ..hdl.protection.relay import RelayCore
from ..model.bus.settings import address_bytes
from ..model.io.description import PROTOCOL, Description, Fields, Limits
from ..model.io.label import Label
from ..model.io.protocol import Layout, page_bytes
from ..model.io.record import Ring
from ..model.parameters import Parameter, ParameterError, Parameters
from ..model.protection.polyphase import Polyphase
from ..model.protection.relay import Relay
from ..model.protection.scheme import BOARD_ROOM, DEFAULT_ROOM, LEAST_ROOM, ROOM, Scheme
from ..settings.relay import RelaySettings
from .forms import CHOSEN, FOLDED, Plan, cramped, fastest, method_name

_SOURCE = Parameter("source", str, "adc", "of live samples", choices=("adc", "bus"))
#: What a build lacks, unless it is asked for, if its board has no `distance`.
NO_ZONES = dict.fromkeys(("zone_elements", "zone_options", "quadrilaterals", "load_blinders"), 0)
#: What a build has room for because of its source. Quality blocks elements through `blocked`.
SOURCE_ROOM = {"adc": BOARD_ROOM, "bus": BOARD_ROOM | {"blocking": 1}}
#: Of a board that did not tell its limits. Its defaults are not known, so commands state all.
UNKNOWN_BUDGET = Budget(luts=0, dsps=0, rams=0)


@dataclass(frozen=True)
class Design:
    """A build. The specs' settings are those that the board has at power-on."""

    board: Board
    relay: Relay
    distance: Polyphase | None
    clocks_per_sample: int
    #: Where the power-on settings came from, if they are not the specs' examples.
    settings: RelaySettings | None = field(default=None, compare=False)
    #: 1 if it has the fault recorder.
    recorder: int = 1
    #: Where live samples come from: "adc" or "bus".
    source: str = "adc"
    #: The form of the core `distance`: "folded" or "sequenced".
    polyphase: str = FOLDED

    @classmethod
    def of(cls, board: str | Board, method: str = "dft", **parameters: Any) -> Self:
        """The design with the parameters of the core `relay`, as values or as text.

        It takes those that make room in the core `distance` too, `polyphase` and `recorder`. A
        board with a PHY takes `source`. `clocks_per_sample` may be "sequenced".
        """
        board = find_board(board)
        for name in parameters.keys() & Hardware.parameters().keys() - {"clocks_per_sample"}:
            raise ParameterError(f"{name} cannot be set: it is fixed by the board")
        room = {name: ROOM[name].check(parameters.pop(name)) for name in ROOM if name in parameters}
        if (source := _SOURCE.check(parameters.pop("source", "adc"))) == "bus" and not board.phy:
            able = ", ".join(name for name, other in BOARDS.items() if other.phy)
            raise ParameterError(f"{board.name} has no process bus; choose from {able}")
        stated = {name: parameters.pop(name) for name in CHOSEN if name in parameters}
        relay: Any = lookup("relay").spec(method=method, **parameters)
        scheme = Scheme.of(relay.method, usual_room(board, method) | room | SOURCE_ROOM[source])
        plan = fastest(board, scheme, source, **stated)
        chosen = {name: getattr(plan, name) for name in CHOSEN}
        return cls(board, scheme.relay, scheme.polyphase, source=source, **chosen)

    @classmethod
    def set_by(cls, board: str | Board, settings: RelaySettings, **parameters: Any) -> Self:
        """The design that starts with `settings`. `parameters` may fold it or add room."""
        board = find_board(board)
        if (source := _SOURCE.check(parameters.get("source", "adc"))) == "bus":
            settings = settings.for_the_bus()
        room = {name: x for name, x in parameters.items() if name in ROOM}
        scheme = settings.scheme(**room | SOURCE_ROOM[source])
        if not (board.distance or scheme.needs["zone_elements"] or room.get("zone_elements")):
            # A zone that is not enabled does not get its room here.
            scheme = scheme.with_room(scheme.room | NO_ZONES)
        # The file's other choices of hardware are for a simulator: here the board makes them.
        wanted = {*scheme.relay.method.parameters(), "clocks_per_sample"}
        stated = {name: x for name, x in settings.parameters.items() if name in wanted}
        design = cls.of(board, settings.method, **stated | scheme.room | parameters)
        return replace(design, relay=scheme.relay, distance=scheme.polyphase, settings=settings)

    @property
    def scheme(self) -> Scheme:
        return Scheme(self.relay, self.distance)

    @property
    def plan(self) -> Plan:
        return Plan(self.board, self.scheme, self.source, *(getattr(self, x) for x in CHOSEN))

    @property
    def method(self) -> str:
        return method_name(self.relay)

    @property
    def choices(self) -> dict[str, str]:
        """Its parameters that no relay's settings decide, where they are not the defaults."""
        own, stated = {name: getattr(self, name) for name in CHOSEN}, dict[str, Any]()
        if self.board.budget == UNKNOWN_BUDGET:
            stated = {name: x for name, x in own.items() if self.distance or name != "polyphase"}
        # The rule chooses the others to suit those that are stated.
        while True:
            usual = fastest(self.board, self.scheme, self.source, **stated)
            changes = [x for x in CHOSEN if x not in stated and own[x] != getattr(usual, x)]
            if not changes:
                return _differences({"source": self.source} | stated, {"source": "adc"})
            stated[changes[0]] = own[changes[0]]

    @property
    def _chosen_room(self) -> dict[str, int]:
        fixed = (
            *SOURCE_ROOM[self.source],
            *(() if self.board.distance or self.distance else NO_ZONES),
        )
        return {name: count for name, count in self.scheme.room.items() if name not in fixed}

    @property
    def parameters(self) -> dict[str, str]:
        """What `of` needs besides the board and the method: all that is not a default, as text."""
        usual = usual_room(self.board, self.method) if self.board.budget != UNKNOWN_BUDGET else {}
        room = _differences(self._chosen_room, usual)
        return changed(self.relay.method) | room | self.choices

    @property
    def command(self) -> str:
        """The command line that builds this design."""
        parameters = self.parameters
        words = ["tripcore", "build", "--board", board_option(self.board), "-m", self.method]
        if self.settings:
            words += ["--settings", self.settings.source.file]
            parameters = {name: x for name, x in parameters.items() if name not in ROOM}
            parameters |= _differences(self._chosen_room, self.settings.room)
        elif self.source == "bus":  # A board does not know the file that it was built from.
            words += ["--settings", "FILE"]
        words += ["-n", parameters.pop("samples_per_cycle", str(self.relay.samples_per_cycle))]
        for name in ("frequency", "source"):
            words += [f"--{name}", parameters.pop(name)] if name in parameters else []
        for name, value in parameters.items():
            words += ["-p", f"{name}={value}"]
        return shlex.join([*words, "-o", f"build/{self.board.name}"])

    def relay_core(self) -> RelayCore:
        return self.plan.relay_core()

    def described(self, trip_clocks: int = 0) -> Description:
        """What the board says of itself. `trip_clocks` is known once the core has been built."""
        board, method, fields = self.board, self.relay.method, Fields.of(self.scheme)
        flags = int(board.device.folded), int(board.distance)
        limits = Limits(board.budget.luts, board.budget.dsps, *flags)
        return Description(
            board=board.name,
            clock_hz=board.clock_hz,
            source=self.source,
            method=self.method,
            parameters={name: getattr(method, name) for name in method.parameters()},
            room={name: count for name, count in self.scheme.room.items() if count},
            clocks_per_sample=self.clocks_per_sample,
            polyphase=self.polyphase,
            trip_clocks=trip_clocks,
            revisions=self.scheme.revisions,
            ring=self.ring,
            page_bytes=page_bytes(fields, len(self.scheme.slots)),
            fields=fields,
            limits=None if board in KNOWN_TO_EVERY_HOST else limits,
        )

    @property
    def layout(self) -> Layout:
        """How this build packs what crosses the link."""
        build = {"board": self.board.name, "method": self.method} | self.parameters
        return Layout(self.relay, self.distance, build, PROTOCOL, self.described())

    @property
    def stored(self) -> bytes:
        """The settings and their label at power-on."""
        layout, label = self.layout, self.settings.label if self.settings else Label()
        if self.settings and self.source == "bus":
            label = replace(label, bus=bus_checksum(self.settings))
        return layout.stored(layout.pack_settings(self.scheme.setting_values), label)

    @property
    def ring(self) -> Ring | None:
        return self.plan.ring


def find_board(board: str | Board) -> Board:
    """It loads no code, since the name may be from a board's reply."""
    if isinstance(board, str) and board not in BOARDS:
        raise ParameterError(f"the board must be one of {', '.join(BOARDS)}, not {board!r}")
    return BOARDS[board] if isinstance(board, str) else board


def bus_checksum(settings: RelaySettings) -> int:
    """What a bitstream for the process bus fixes besides the ranges, as `Label.bus` holds it."""
    bus = settings.bus
    keys = asdict(bus) | {"goose_id": bus.go_id}
    keys |= {key: address_bytes(keys[key]).hex() for key in keys if key.endswith("_address")}
    return zlib.crc32(json.dumps(keys, sort_keys=True).encode())


def usual_room(board: Board, method: str) -> dict[str, int]:
    """The elements that a build has unless told."""
    room = LEAST_ROOM if cramped(board, method) else DEFAULT_ROOM
    return room | ({} if board.distance else NO_ZONES)


def changed(spec: Parameters) -> dict[str, str]:
    """The parameters that are not the defaults, as text."""
    usual = {name: rule.default for name, rule in spec.parameters().items()}
    return _differences({name: getattr(spec, name) for name in usual}, usual)


def _differences(values: dict[str, Any], usual: dict[str, Any]) -> dict[str, str]:
    def text(x: Any) -> str:
        return ",".join(map(text, x)) if isinstance(x, tuple) else str(x).removesuffix(".0")

    return {name: text(value) for name, value in values.items() if value != usual.get(name)}
