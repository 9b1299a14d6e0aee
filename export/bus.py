"""The subscriber and the publisher, for a design that has a MAC of its own."""

import inspect
import re
from pathlib import Path
from typing import Any

from amaranth.back import verilog
from amaranth.hdl import Module, Signal, Value
from amaranth.hdl._ir import PortDirection
from amaranth.lib.wiring import In

from ..hdl.bus.publisher import PublisherCore
from ..hdl.bus.subscriber import SubscriberCore
from ..model.bus.publisher import Publisher
from ..model.parameters import ParameterError
from ..model.protection.channels import VOLTAGES
from ..settings.relay import RelaySettings
from ..settings.writing import standing_alone
from .rtl import TIMESCALE
from .write import write_files

PARTS = ("subscriber", "publisher")
#: Inputs that stay low in an export, since a design that leaves them open must work.
_OF_A_BOARD = ("deciding", "defer")
_EXPORTED = {
    "subscriber": "Here `deciding` is tied low, and `good` also falls while a channel that the "
    "settings use is invalid.",
    "publisher": "Here `defer` is tied low.",
}
_TOKENS = """A stream moves on a clock when `valid` and `ready` are both high.
A frame is a token for each
byte from its addresses on, with no preamble or FCS, and then one with bit 8 set. From a MAC, bit 0
of that last token says that the frame's FCS passed. `rst` is synchronous and active high."""


def write_part(part: str, settings: RelaySettings, folder: Path, name: str | None) -> list[Path]:
    """Write its Verilog, and a page on its ports."""
    name, settings = name or f"tripcore_{part}", settings.for_the_bus()
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise ParameterError(
            f"the name must be a letter and up to 63 letters, digits or _, not {name!r}"
        )
    reads_voltages = any("voltages" in x.kind.signals for x in settings.scheme().slots if x.element)
    needed = [k for k in settings.channels if k not in VOLTAGES or reads_voltages]
    core = (
        SubscriberCore(settings.subscriber, needed)
        if part == PARTS[0]
        else PublisherCore(Publisher(settings.bus))
    )
    top, rows = Module(), []
    top.submodules.core = core
    ports: dict[str, Any] = {}
    for path, member, inner in core.signature.flatten(core):
        label, value, inward = "_".join(map(str, path)), Value.cast(inner), member.flow == In
        if label in _OF_A_BOARD:
            continue
        port = Signal(value.shape(), name=label)
        top.d.comb += value.eq(port) if inward else port.eq(value)
        ports[label] = (port, PortDirection.Input if inward else PortDirection.Output)
        rows.append(f"| `{label}` | {'input' if inward else 'output'} | {len(port)} |")
    table = "\n".join(["| Port | Direction | Bits |", "|---|---|---|", *rows])
    about = f"{inspect.getdoc(core)}\n\n{_EXPORTED[part]}"
    texts = {
        f"{name}.v": "// SPDX-License-Identifier: BSD-2-Clause\n"
        + TIMESCALE
        + verilog.convert(top, name=name, ports=ports, emit_src=False),
        f"{name}.md": f"# {name}\n\n{about}\n\n{_TOKENS}\n\n{table}\n",
        f"{name}_settings.toml": standing_alone(settings.source),
    }
    return write_files(texts, folder)
