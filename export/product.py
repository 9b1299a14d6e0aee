"""What is exported: a core, its module's name and ports, and the command that makes it again."""

import re
import shlex
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from importlib.metadata import version
from typing import Any

from ..common.user_code import file_of
from ..hdl.catalogue import CATALOGUE, Entry, lookup
from ..hdl.core import Core, Hardware
from ..hdl.verilog import ports
from ..model.parameters import ParameterError
from ..model.protection.channels import CHANNELS_PER_SET
from ..model.protection.relay import Relay
from ..model.protection.scheme import ROOM
from ..model.spec import FLAG, Field, Spec
from ..settings.relay import RelaySettings


@dataclass(frozen=True)
class Port:
    name: str
    direction: str
    field: Field = FLAG


@dataclass(frozen=True)
class Lane:
    """A field's place in `tdata` and in a test vector: whole bytes, from bit `low` up."""

    name: str
    field: Field
    low: int

    @property
    def bits(self) -> int:
        return -(-self.field.bits // 8) * 8

    @property
    def select(self) -> str:
        """The field's own bits, without the padding."""
        return f"[{self.low + self.field.bits - 1}:{self.low}]"

    @property
    def whole(self) -> str:
        return f"[{self.low + self.bits - 1}:{self.low}]"


def lanes(fields: Mapping[str, Field]) -> list[Lane]:
    placed: list[Lane] = []
    for name, field in fields.items():
        placed.append(Lane(name, field, width(placed)))
    return placed


def width(word: list[Lane]) -> int:
    return sum(lane.bits for lane in word)


@dataclass(frozen=True)
class Product:
    """One export. `command` is spelt from checked values, so it holds no path or stray text."""

    entry: Entry
    core: Core[Any]
    name: str
    axi: bool
    command: str
    #: The settings that the module starts with, if they came from a file.
    settings: RelaySettings | None = None
    #: For a relay with zones, the distance element, which is a module of its own.
    companion: "Product | None" = None

    @classmethod
    def of(
        cls,
        core_name: str,
        given: Mapping[str, Any],
        *,
        name: str | None = None,
        folded: bool = False,
        sequenced: bool = False,
        axi: bool = False,
        settings: RelaySettings | None = None,
    ) -> "Product":
        entry = lookup(core_name)
        words = [
            "tripcore",
            "export",
            _without_path(entry),
            *["--folded"] * folded,
            *["--sequenced"] * sequenced,
            *["--axi"] * axi,
        ]
        if name is None:
            name = f"tripcore_{entry.name.replace('-', '_')}"
            if not name.isascii():
                raise ParameterError(f"{entry.name} is no name for Verilog; give --name")
        elif re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
            words += ["--name", name]
        else:
            raise ParameterError(
                f"the name must be a letter and up to 63 letters, digits or _, not {name!r}"
            )
        hardware = {"channels": CHANNELS_PER_SET} if entry.spec_type is Relay else {}
        if not settings:
            make = entry.sequenced if sequenced else entry.folded if folded else entry.core
            core = make(**{**hardware, **entry.hardware, **given})
            values = {key: x if key == "method" else _value(core, key) for key, x in given.items()}
            return cls(entry, core, name, axi, _command(words, values))

        if entry is not lookup("relay"):
            raise ParameterError(f"--settings is for relay, with its zones, not for {entry.name}")
        room = {key: ROOM[key].check(x) for key, x in given.items() if key in ROOM}
        relay, distance = settings.specs(**room)
        stated = {**settings.parameters, **given}
        chosen = {k: x.check(stated[k]) for k, x in Hardware.parameters().items() if k in stated}
        values = {"method": settings.method, **settings.parameters, **chosen, **room}
        command = _command([*words, "--settings", f"{name}_settings.toml"], values)

        def product(entry: Entry, spec: Spec, name: str, hardware: dict[str, Any]) -> Product:
            if folded:
                hardware = {"clocks_per_sample": entry.core_type.folded_clocks(spec)} | hardware
            make = partial(entry.core_type, spec)
            core = entry.sequenced(make, **hardware) if sequenced else make(**hardware)
            return cls(entry, core, name, axi, command, settings)

        if relay.blockers:
            message = (
                "blocked_by needs your design to drive the input `blocked`; see the data sheet"
            )
            warnings.warn(message, stacklevel=1)
        # The distance element's input is a whole set, so it has a rate and a channel of its own.
        shared = {k: x for k, x in chosen.items() if k not in ("channels", "clocks_per_sample")}
        whole = product(entry, relay, name, hardware | chosen)
        if not distance:
            return whole
        zones = product(lookup("distance"), distance, f"{name}_distance", shared)
        return replace(whole, companion=zones)

    @property
    def origin(self) -> str:
        return f"Made by tripcore {version('tripcore')}"

    def header(self, mark: str) -> str:
        """The first lines of a file whose comments start with `mark`."""
        lines = [f"{self.origin}:", f"  {self.command}"]
        if self.entry.name in CATALOGUE:  # The licence of a user's own core is the user's to state.
            lines.append("SPDX-License-Identifier: BSD-2-Clause")
        return "".join(f"{mark} {line}\n" for line in lines)

    @property
    def inputs(self) -> list[Lane]:
        return lanes(self.core.input_fields)

    @property
    def outputs(self) -> list[Lane]:
        return lanes(self.core.output_fields)

    @property
    def stream_ports(self) -> list[Port]:
        """The clock, the reset and both streams."""
        if self.axi:
            return [
                Port("aclk", "input"),
                Port("aresetn", "input"),
                Port("s_axis_tvalid", "input"),
                Port("s_axis_tready", "output"),
                Port("s_axis_tdata", "input", Field(width(self.inputs), False, unit="flag")),
                Port("m_axis_tvalid", "output"),
                Port("m_axis_tready", "input"),
                Port("m_axis_tdata", "output", Field(width(self.outputs), False, unit="flag")),
                Port("m_axis_tlast", "output"),
            ]
        return [
            Port("clk", "input"),
            Port("rst", "input"),
            Port("i_valid", "input"),
            Port("i_ready", "output"),
            *(Port(f"i_{lane.name}", "input", lane.field) for lane in self.inputs),
            Port("o_valid", "output"),
            Port("o_ready", "input"),
            *(Port(f"o_{lane.name}", "output", lane.field) for lane in self.outputs),
        ]

    @property
    def side_outputs(self) -> list[Port]:
        """The outputs outside the stream, such as the relay's `fast`."""
        return [
            Port(name, "output", Field(len(value), False, unit="flag"))
            for name, (value, _) in ports(self.core).items()
            if not name.startswith(("i_", "o_", "s_"))
        ]

    @property
    def setting_ports(self) -> list[Port]:
        return [Port(f"s_{name}", "input", f) for name, f in self.core.spec.settings.items()]

    @property
    def ports(self) -> list[Port]:
        return [*self.stream_ports, *self.side_outputs, *self.setting_ports]


def _without_path(entry: Entry) -> str:
    """The core's name, or the `FILE.py:NAME` of a user's own, as in the folder of that file."""
    file = file_of(entry.reference)
    return re.sub(r"[^\w.:-]", "_", f"{file.name}:{entry.name}") if file else entry.reference


def _command(words: list[str], values: Mapping[str, Any]) -> str:
    for key, value in values.items():
        text = ",".join(map(str, value)) if isinstance(value, tuple) else value
        words = [*words, "-p", f"{key}={text}"]
    return shlex.join([*words, "-o", "."])


def _value(core: Core[Any], name: str) -> Any:
    """A parameter's checked value. Those that the relay lacks are its method's."""
    if name in Hardware.parameters():
        return getattr(core, name)
    of_method = isinstance(core.spec, Relay) and name not in core.spec.parameters()
    return getattr(core.spec.method if of_method else core.spec, name)
