"""The exported Verilog: a top module written to be read, around the logic that Amaranth emits."""

from collections.abc import Mapping

from ..hdl.verilog import emit
from ..model.parameters import ParameterError
from ..model.spec import Field
from .mathematics import summary
from .product import Lane, Product

#: The parameter of a module that starts with a file's settings.
USE_PORTS = "USE_SETTING_PORTS"
#: The warnings of Verilator's -Wall that are off for the emitted logic. The top has none off.
WAIVERS = {
    "CASEINCOMPLETE": "a default is assigned before each case; the check for latches stays on",
    "DECLFILENAME": "the modules of a core share one file, so that it is one file to copy",
    "PROCASSINIT": "registers have a power-up value, which an FPGA loads with its bitstream",
    "UNUSEDSIGNAL": "rounding drops low bits, and Amaranth keeps named aliases for waveforms",
    "WIDTHEXPAND": "Yosys leaves it to Verilog to widen an operand, which loses no bit",
}


#: Without it, Icarus counts in seconds, and cocotb cannot make a clock. Verilator needs none, and
#: would then refuse any module of the user's that has none.
TIMESCALE = "`ifndef VERILATOR\n`timescale 1ns / 1ps\n`endif\n"


def rtl(product: Product) -> str:
    """All the core's modules. Each but the top is called `<name>.…`, so exports never clash."""
    name = product.name
    logic = emit(product.core, name)
    # Yosys escapes a name that Verilog or SystemVerilog reserves.
    if f"module {name}(" not in logic:
        raise ParameterError(f"the name {name!r} is a keyword of Verilog: choose another")
    if name in {port.name for port in product.ports}:
        raise ParameterError(f"the name {name!r} is that of a port: choose another")
    logic = logic.replace(f"module {name}(", f"module \\{name}.flat (")
    # Left in, this would make Yosys take the core for the top of the user's design.
    logic = logic.replace("(* top =  1  *)\n", "")
    # The same logic. Verilator takes `!` on a vector for a truncation, and that check stays on.
    logic = logic.replace(" = ! ", " = ~| ")
    waivers = "".join(
        f"/* verilator lint_off {code} */  // Waived: {reason}.\n"
        for code, reason in WAIVERS.items()
    )
    return (
        f"// {name}: {summary(product)}. The data sheet is {name}.md.\n{product.header('//')}\n"
        f"{TIMESCALE}\n{_top(product)}\n"
        f"/* verilator lint_save */\n{waivers}\n{logic}\n/* verilator lint_restore */\n"
    )


def instance(module: str, name: str, connections: Mapping[str, str]) -> str:
    pins = ",\n".join(f"    .{port}({net})" for port, net in connections.items())
    return f"  {module} {name} (\n{pins}\n  );"


def template(product: Product) -> str:
    """An instance with a wire for each port, for a module that has the clock and the reset."""
    clock, reset, *others = [*product.stream_ports, *product.side_outputs]
    nets = {port.name: f"{product.name}_{port.name}" for port in others}
    wires = [
        f"  {wire(nets[x.name], x.field)};{'  // Drive it.' * (x.direction == 'input')}"
        for x in others
    ]
    nets = {clock.name: clock.name, reset.name: reset.name, **nets, **setting_literals(product)}
    return "\n".join([*wires, "", instance(product.name, f"u_{product.name}", nets)])


def setting_literals(product: Product, flip: int = 0) -> dict[str, str]:
    """What each of the settings' ports must carry, with the bits of `flip` inverted."""
    spec = product.core.spec
    values = spec.setting_values
    return {
        f"s_{name}": f"{field.bits}'d{(values[name] ^ flip) % (1 << field.bits)}"
        for name, field in spec.settings.items()
    }


def padded(lane: Lane, net: str) -> str:
    """`net`, which holds the lane's field, extended to whole bytes."""
    spare = lane.bits - lane.field.bits
    if not spare:
        return net
    if lane.field.signed:
        return f"{{{{{spare}{{{net}[{lane.field.bits - 1}]}}}}, {net}}}"
    return f"{{{spare}'d0, {net}}}"


def wire(name: str, field: Field) -> str:
    size = f"[{field.bits - 1}:0] " * (field.bits > 1)
    return f"wire {'signed ' * field.signed}{size}{name}"


def _top(product: Product) -> str:
    declared = ",\n".join(f"  {p.direction:6} {wire(p.name, p.field)}" for p in product.ports)
    body, connections = _axi(product) if product.axi else ([], {})
    direct = [*product.side_outputs, *product.setting_ports] if product.axi else product.ports
    connections |= {port.name: port.name for port in direct}
    header = f"module {product.name}"
    if product.settings:
        header += f" #(\n  parameter [0:0] {USE_PORTS} = 1'b0  // 1 takes the settings from s_*\n)"
        for port, value in setting_literals(product).items():
            connections[port] = f"{USE_PORTS} ? {port} : {value}"
    body.append(instance(f"\\{product.name}.flat", "flat", connections))
    return "\n".join([f"{header} (\n{declared}\n);", *body, "endmodule\n"])


def _axi(product: Product) -> tuple[list[str], dict[str, str]]:
    """The lines that adapt the core's streams to AXI4-Stream, and the core's connections."""
    last = product.core.channels - 1
    bits = max(last.bit_length(), 1)
    body = [
        "  wire i_ready, o_valid;",
        *(f"  {wire(f'o_{lane.name}', lane.field)};" for lane in product.outputs),
        "  wire unused_padding = ^s_axis_tdata;",
        "",
        "  // Nothing moves in reset.",
        "  assign s_axis_tready = i_ready && aresetn;",
        "  assign m_axis_tvalid = o_valid && aresetn;",
        *(
            f"  assign m_axis_tdata{lane.whole} = {padded(lane, f'o_{lane.name}')};"
            for lane in product.outputs
        ),
        "",
        f"  reg [{bits - 1}:0] channel;",
        f"  assign m_axis_tlast = channel == {bits}'d{last};",
        "  always @(posedge aclk)",
        f"    if (!aresetn) channel <= {bits}'d0;",
        "    else if (m_axis_tvalid && m_axis_tready)",
        f"      channel <= m_axis_tlast ? {bits}'d0 : channel + {bits}'d1;",
        "",
    ]
    connections = {
        "clk": "aclk",
        "rst": "!aresetn",
        "i_valid": "s_axis_tvalid",
        "i_ready": "i_ready",
        **{f"i_{lane.name}": f"s_axis_tdata{lane.select}" for lane in product.inputs},
        "o_valid": "o_valid",
        "o_ready": "m_axis_tready",
        **{f"o_{lane.name}": f"o_{lane.name}" for lane in product.outputs},
    }
    return body, connections
