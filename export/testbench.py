"""Test vectors from the model, and a plain Verilog test bench that checks a core against them."""

from collections.abc import Mapping
from importlib.resources import files
from string import Template

import numpy as np

from ..sim.verification.stimulus import stimuli_of
from ..sim.verification.vectors import Vectors
from .product import Lane, Product, width
from .rtl import TIMESCALE, instance, padded, setting_literals, wire


class _Template(Template):
    delimiter = "@"  # Verilog has more use for $.


def testbench(product: Product) -> dict[str, str]:
    """The text of the bench and of its two vector files, by file name."""
    core, name = product.core, product.name
    scenarios = stimuli_of(core)
    # The worst case goes first, because it is designed for a core that starts from zero.
    order = [scenarios[title] for title in ("extremes", "faults", "noise")]
    data = {key: np.concatenate([part[key] for part in order]) for key in core.spec.inputs}
    vectors = Vectors.of(core, data)

    wires, connections = _axi(product) if product.axi else _plain(product)
    checks = [_check(lane) for lane in product.outputs]
    defined = ["i_ready", "o_valid"]
    if product.axi:
        checks.append(
            '        if (o_last !== (given % CHANNELS == CHANNELS - 1)) fail("tlast is wrong");'
        )
    for port in product.side_outputs:
        wires.append(f"  {wire(port.name, port.field)};")
        connections[port.name] = port.name
        defined.append(port.name)
    if product.settings:
        wires.append("  // The module holds its own settings, so wrong ones must change nothing.")
    connections |= setting_literals(product, flip=-1 if product.settings else 0)

    template = _Template(files(__package__).joinpath("testbench.v").read_text("utf-8"))
    bench = template.substitute(
        name=name,
        header=product.header("//"),
        timescale=TIMESCALE,
        vectors=len(vectors),
        channels=core.channels,
        latency=core.latency,
        clocks_per_sample=core.clocks_per_sample,
        in_bits=width(product.inputs),
        out_bits=width(product.outputs),
        wires="\n".join(wires),
        instance=instance(name, "dut", connections),
        defined=", ".join(defined),
        checks="\n".join(checks),
    )
    return {
        f"{name}_tb.v": bench,
        f"{name}_inputs.hex": _hex(product, product.inputs, vectors.inputs),
        f"{name}_outputs.hex": _hex(product, product.outputs, vectors.outputs),
    }


def _plain(product: Product) -> tuple[list[str], dict[str, str]]:
    wires = []
    for lane in product.outputs:
        wires.append(f"  {wire(f'o_{lane.name}', lane.field)};")
        wires.append(f"  assign o_data{lane.whole} = {padded(lane, f'o_{lane.name}')};")
    connections = {port.name: port.name for port in product.stream_ports}
    return wires, connections | {f"i_{ln.name}": f"i_data{ln.select}" for ln in product.inputs}


def _axi(product: Product) -> tuple[list[str], dict[str, str]]:
    nets = ["clk", "!rst", "i_valid", "i_ready", "i_data", "o_valid", "o_ready", "o_data", "o_last"]
    names = [port.name for port in product.stream_ports]
    return ["  wire o_last;"], dict(zip(names, nets, strict=True))


def _check(lane: Lane) -> str:
    got, want = (f"{word}{lane.whole}" for word in ("o_data", "want"))
    shown = f"$signed({got}), $signed({want})" if lane.field.signed else f"{got}, {want}"
    return (
        f"        if ({got} !== {want}) begin\n"
        f'          $display("{lane.name} is %0d, but the model gives %0d", {shown});\n'
        f'          fail("{lane.name} is wrong");\n'
        f"        end"
    )


def _hex(product: Product, word: list[Lane], columns: Mapping[str, list[int]]) -> str:
    """A line for each transfer. `$readmemh` reads through the _ between its fields."""
    word = word[::-1]
    digits = [
        [f"{value % (1 << lane.bits):0{lane.bits // 4}x}" for value in columns[lane.name]]
        for lane in word
    ]
    legend = f"// A line for each channel in turn: {', '.join(lane.name for lane in word)}\n"
    lines = "".join("_".join(row) + "\n" for row in zip(*digits, strict=True))
    return product.header("//") + legend + lines
