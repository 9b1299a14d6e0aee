"""The area and speed of one core on one device."""

import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...constraints.devices import Device
from ...hdl.catalogue import Entry, is_method
from ...hdl.core import Core
from ...hdl.verilog import emit, ports
from .netlist import Area, area, check_dsps
from .toolchain import DoesNotFit, Status, Timing, place_and_route, synthesise

#: A method is sized for a feeder: four currents and four voltages.
METHOD_CHANNELS = 8

# Every port of the core meets a register, so that paths to and from it are timed, and the
# registers are reached serially, so that three pins serve any width. The core stays a module of
# its own: nothing is optimised across its ports, and its cells can be counted apart.
_WRAPPER = """\
module wrapper(input clk, input serial_in, output serial_out);
    reg [{inputs}:0] driven;
    wire [{outputs}:0] result;
    reg [{outputs}:0] captured, signature;
    always @(posedge clk) begin
        driven <= {{driven, serial_in}};
        captured <= result;
        signature <= (signature << 1) ^ captured;
    end
    assign serial_out = signature[{outputs}];
    (* keep_hierarchy *) core core(.clk(clk), {connections});
endmodule
"""


@dataclass(frozen=True)
class Synthesis:
    """The bare core's area, and its timing after routing."""

    area: Area
    timing: Timing


def core_for(entry: Entry, device: Device, **parameters: Any) -> Core[Any]:
    """The core of `entry` in the form that suits `device`, where `parameters` do not say."""
    defaults: dict[str, Any] = {"target": device.family, "voting": device.voting}
    if is_method(entry):
        defaults["channels"] = METHOD_CHANNELS
    return (entry.folded if device.folded else entry.core)(
        **{**defaults, **entry.hardware, **parameters}
    )


def measure(
    core: Core[Any],
    device: Device,
    *,
    seed: int = 1,
    folder: Path | None = None,
    status: Status = lambda _: None,
) -> Synthesis:
    """Synthesise, place and route the Verilog of `core`, keeping the files if `folder` is given.

    Raises `ToolchainError` if the core does not fit, or has a DSP that cannot be timed.
    """
    with ExitStack() as stack:
        if folder is None:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tripcore-")))
        folder.mkdir(parents=True, exist_ok=True)
        status("synthesising (the first run prepares Yosys, which takes a minute or so)")
        (folder / "core.v").write_text(emit(core, "core"), encoding="utf-8")
        (folder / "wrapper.v").write_text(wrapper(core))
        module = synthesise(["core.v", "wrapper.v"], "wrapper", device, folder)["core"]
        used = area(module)
        if used.dsps > device.dsps:  # This comes first: timing them all would not help.
            raise DoesNotFit(f"it needs {used.dsps} DSP blocks where there are {device.dsps}")
        check_dsps(module)
        status("placing and routing")
        return Synthesis(used, place_and_route(device, folder, seed=seed))


def wrapper(core: Core[Any]) -> str:
    driven = {"rst": 1}
    result: dict[str, int] = {}
    for name, (value, direction) in ports(core).items():
        (driven if direction.value == "input" else result)[name] = len(value)
    connections = []
    for vector, widths in (("driven", driven), ("result", result)):
        low = 0
        for port, bits in widths.items():
            connections.append(f".{port}({vector}[{low} +: {bits}])")
            low += bits
    return _WRAPPER.format(
        inputs=sum(driven.values()) - 1,
        outputs=sum(result.values()) - 1,
        connections=", ".join(connections),
    )
