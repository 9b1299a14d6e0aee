"""A core as Verilog, with a port for each payload field."""

from typing import Any

from amaranth.back import verilog
from amaranth.hdl import Module, Signal, Value
from amaranth.hdl._ir import PortDirection
from amaranth.lib.wiring import Out

from .core import Core


def emit(core: Core[Any], name: str) -> str:
    """Verilog-2005 for module `name`, with the ports `clk`, `rst`, `i_…`, `o_…` and `s_…`."""
    top = Module()
    top.submodules.core = core
    flat: dict[str, Any] = {}
    for label, (value, direction) in ports(core).items():
        port = Signal(value.shape(), name=label)
        top.d.comb += value.eq(port) if direction == PortDirection.Input else port.eq(value)
        flat[label] = (port, direction)
    return verilog.convert(top, name=name, ports=flat, emit_src=False)


def ports(core: Core[Any]) -> dict[str, tuple[Value, PortDirection]]:
    """Each port's name, its value inside the core, and its direction."""
    into, out_of = PortDirection.Input, PortDirection.Output
    found = {}
    for side, fields, forward, back in (
        ("i", core.input_fields, into, out_of),
        ("o", core.output_fields, out_of, into),
    ):
        stream = getattr(core, side)
        found[f"{side}_valid"] = (stream.valid, forward)
        found[f"{side}_ready"] = (stream.ready, back)
        found |= {f"{side}_{name}": (stream.payload[name], forward) for name in fields}
    found |= {f"s_{name}": (core.settings[name], into) for name in core.spec.settings}
    for name, member in core.signature.members.items():
        if member.is_port and member.flow == Out:
            found[name] = (getattr(core, name), out_of)
    return found
