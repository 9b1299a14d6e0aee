"""What a build is: a board, and the relay that it carries."""

import json
import shlex
import zlib
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from ..constraints.boards import BOARDS, Board
from ..hdl.catalogue import lookup
from ..hdl.core import Hardware
from ..hdl.protection.relay import RelayCore
from ..model.bus.settings import address_bytes
from ..model.io.label import Label
from ..model.io.protocol import Layout
from ..model.io.record import Ring
from ..model.parameters import Parameter, ParameterError, Parameters
from ..model.protection.channels import CHANNELS_PER_SET
from ..model.protection.distance import Distance
from ..model.protection.relay import Relay
from ..model.settings.relay import RelaySettings, room_rule

# Folded to this, `dft` fits the UP5K and still takes a set to the trip pin within 10 µs.
_FOLDED_DFT = 20
# A pipelined relay with distance needs about so many.
_PIPELINED_LUTS, _DISTANCE_DSPS = 14_000, 6
_RECORDER = Parameter("recorder", int, 1, "1 adds the fault recorder", 0, 1)
#: With fewer LUTs, the process bus leaves no room to place a pipelined relay.
_BUS_LUTS = 30_000
_SOURCE = Parameter("source", str, "adc", "of live samples", choices=("adc", "bus"))
#: An SPRAM of a UP5K; and four block RAMs of an ECP5, which need no multiplexer among them.
_BANK_WORDS = {"ice40": 1 << 14, "ecp5": 1 << 12}


@dataclass(frozen=True)
class Design:
    """A build. The specs' settings are those that the board has at power-on."""

    board: Board
    relay: Relay
    distance: Distance | None
    clocks_per_sample: int
    #: Where the power-on settings came from, if they are not the specs' examples.
    settings: RelaySettings | None = field(default=None, compare=False)
    #: 1 if it has the fault recorder.
    recorder: int = 1
    #: Where live samples come from: "adc" or "bus".
    source: str = "adc"

    @classmethod
    def of(cls, board: str | Board, method: str = "dft", **parameters: Any) -> Self:
        """The design with the parameters of the core `relay`, as values or as text.

        A board with the distance element takes `zone_elements` too, where 0 leaves it out,
        and `zone_options`. Any board takes `recorder`, and one with a PHY `source`.
        """
        if isinstance(board, str):
            if board not in BOARDS:
                raise ParameterError(f"the board must be one of {', '.join(BOARDS)}, not {board!r}")
            board = BOARDS[board]
        for name in ("channels", "target", "multiplier_bits", "voting"):
            if name in parameters:
                raise ParameterError(f"{name} cannot be set: it is fixed by the board")
        for name in (
            parameters.keys() & {"zone_elements", "zone_options"} if not board.distance else ()
        ):
            raise ParameterError(f"{name} cannot be set: {board.name} has no distance")
        options = room_rule("zone_options").check(parameters.pop("zone_options", 0))
        if (source := _SOURCE.check(parameters.pop("source", "adc"))) == "bus" and not board.phy:
            able = ", ".join(name for name, other in BOARDS.items() if other.phy)
            raise ParameterError(f"{board.name} has no process bus; choose from {able}")
        recorder = _RECORDER.check(parameters.pop("recorder", _usual_recorder(board, method)))
        zones = room_rule("zone_elements").check(
            parameters.pop("zone_elements", Distance.zone_elements)
        )
        clocks = parameters.pop("clocks_per_sample", None)
        relay = lookup("relay").spec(method=method, **usual_room(board, method) | parameters)
        assert isinstance(relay, Relay)
        design = replace(cls.around(board, relay, zones, options), recorder=recorder, source=source)
        if clocks is None:
            clocks = _usual_clocks(board, relay, source)
        return replace(
            design, clocks_per_sample=Hardware(clocks_per_sample=clocks).clocks_per_sample
        )

    @classmethod
    def set_by(cls, board: str | Board, settings: RelaySettings, **parameters: Any) -> Self:
        """The design that starts with `settings`. `parameters` may fold it or add room."""
        if parameters.get("source") == "bus":
            settings = settings.for_the_bus()
        room = {name: x for name, x in parameters.items() if name in settings.room}
        relay, distance = settings.specs(**room)
        # The file's other choices of hardware are for a simulator: here the board makes them.
        wanted = {*relay.method.parameters(), "clocks_per_sample"}
        stated = {name: x for name, x in settings.parameters.items() if name in wanted}
        sizes = {name: getattr(relay, name) for name in Relay.parameters()}
        design = cls.of(board, settings.method, **stated | sizes | parameters)
        if distance and not design.board.distance:
            able = ", ".join(name for name, other in BOARDS.items() if other.distance)
            raise settings.of_kind("distance")[0].source.error(
                "kind", f"{design.board.name} has no distance element; choose from {able}"
            )
        return replace(design, relay=relay, distance=distance, settings=settings)

    @classmethod
    def around(cls, board: Board, relay: Relay, zone_elements: int, zone_options: int = 0) -> Self:
        """The design for a relay's spec, folded as far as the board needs."""
        distance = None
        if board.distance and zone_elements:
            distance = Distance(
                **relay.differentiator.cycle, zone_elements=zone_elements, zone_options=zone_options
            )
        recorder = _usual_recorder(board, method_name(relay))
        return cls(board, relay, distance, _usual_clocks(board, relay), recorder=recorder)

    @property
    def method(self) -> str:
        return method_name(self.relay)

    @property
    def room(self) -> dict[str, int]:
        room = {name: getattr(self.relay, name) for name in Relay.parameters()}
        return room | {x: getattr(self.distance, x, 0) for x in ("zone_elements", "zone_options")}

    @property
    def parameters(self) -> dict[str, str]:
        """What `of` needs besides the board and the method: all that is not a default, as text."""
        values = _changed(self.relay.method)
        for name, usual in usual_room(self.board, self.method).items():
            if getattr(self.relay, name) != usual:
                values[name] = str(getattr(self.relay, name))
        if self.board.distance and self.room["zone_elements"] != Distance.zone_elements:
            values["zone_elements"] = str(self.room["zone_elements"])
        if self.room["zone_options"]:
            values["zone_options"] = "1"
        if self.source != "adc":
            values["source"] = self.source
        if self.recorder != _usual_recorder(self.board, self.method):
            values["recorder"] = str(self.recorder)
        if self.clocks_per_sample != _usual_clocks(self.board, self.relay, self.source):
            values["clocks_per_sample"] = str(self.clocks_per_sample)
        return values

    @property
    def command(self) -> str:
        """The command line that builds this design."""
        parameters = self.parameters
        words = ["tripcore", "build", "--board", self.board.name, "-m", self.method]
        if self.settings:
            words += ["--settings", self.settings.source.file]
            parameters = {name: x for name, x in parameters.items() if name not in self.room}
            parameters |= {k: str(n) for k, n in self.room.items() if n != self.settings.room[k]}
        elif self.source == "bus":  # A board does not know the file that it was built from.
            words += ["--settings", "FILE"]
        words += ["-n", parameters.pop("samples_per_cycle", str(self.relay.samples_per_cycle))]
        for name in ("frequency", "source"):
            words += [f"--{name}", parameters.pop(name)] if name in parameters else []
        for name, value in parameters.items():
            words += ["-p", f"{name}={value}"]
        return shlex.join([*words, "-o", f"build/{self.board.name}"])

    @property
    def layout(self) -> Layout:
        """How this build describes itself, and packs what crosses the link."""
        name = {"board": self.board.name, "method": self.method}
        return Layout(self.relay, self.distance, name | self.parameters)

    @property
    def stored(self) -> bytes:
        """The settings and their label at power-on."""
        layout = self.layout
        values = layout.pack_settings(*(spec.setting_values for spec in layout.specs))
        label = self.settings.label if self.settings else Label()
        if self.settings and self.source == "bus":
            label = replace(label, bus=bus_facts(self.settings))
        return layout.stored(values, label)

    @property
    def ring(self) -> Ring | None:
        if not self.recorder:
            return None
        words, elements = _BANK_WORDS[self.board.device.family], len(self.layout.elements)
        ring = Ring.of(self.relay.samples_per_cycle, elements, words, self.board.record_sets)
        if self.board.device.family == "ice40" and ring.sample_banks + ring.state_banks > 4:
            return Ring.of(self.relay.samples_per_cycle, elements, words, 4096)
        return ring


def bus_facts(settings: RelaySettings) -> tuple[int, int]:
    """What a bitstream for the process bus fixes besides the ranges, as `Label.bus` holds it."""
    bus = settings.bus
    keys = asdict(bus) | {"goose_id": bus.go_id}
    keys |= {key: address_bytes(keys[key]).hex() for key in ("goose_address", "source_address")}
    checksum = zlib.crc32(json.dumps(keys, sort_keys=True).encode())
    return checksum, sum(1 << k for k in settings.subscriber.used)


def method_name(relay: Relay) -> str:
    names = lookup("relay").parameters["method"].choices
    return next(name for name in names if lookup(name).spec_type is type(relay.method))


def usual_room(board: Board, method: str) -> dict[str, int]:
    """The elements that a build has unless told: beside `adaptive`, a UP5K holds fewer."""
    usual = {name: rule.default for name, rule in Relay.parameters().items()}
    if board.device.folded and method == "adaptive":
        return usual | {"overcurrent_elements": 1, "rise_elements": 0}
    return usual


def _usual_recorder(board: Board, method: str) -> int:
    return int(not (board.device.folded and method == "adaptive"))


def _usual_clocks(board: Board, relay: Relay, source: str = "adc") -> int:
    if method_name(relay) not in ("dft", "half-cycle"):
        # A set must be read and decided before the next is due.
        most = int(board.clock_hz / relay.method.sample_rate / (CHANNELS_PER_SET + 2))
        return max(min(RelayCore.folded_clocks(relay), most), RelayCore.least_clocks(relay))
    filters = 1 + (relay.rise_elements > 0) + relay.inrush_restraint
    dsps = 4 * filters + 3 * relay.overcurrent_elements + _DISTANCE_DSPS
    luts = _BUS_LUTS if source == "bus" else _PIPELINED_LUTS
    roomy = board.budget.luts > luts and dsps <= board.budget.dsps
    return 1 if roomy else _FOLDED_DFT


def _changed(spec: Parameters) -> dict[str, str]:
    def text(value: Any) -> str:
        if isinstance(value, tuple):
            return ",".join(map(text, value))
        return str(value).removesuffix(".0")

    values = {name: (getattr(spec, name), rule.default) for name, rule in spec.parameters().items()}
    return {name: text(value) for name, (value, usual) in values.items() if value != usual}
