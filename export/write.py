"""Putting an export's files in a folder."""

import json
from importlib.metadata import version
from pathlib import Path

from ..common.files import together, write_text
from ..settings.writing import standing_alone
from .datasheet import datasheet
from .mathematics import summary
from .product import Product
from .rtl import rtl
from .testbench import testbench


def write(product: Product, folder: Path) -> list[Path]:
    """Write every file, each named after the module."""
    texts: dict[str, str] = {}
    for each in filter(None, [product, product.companion]):
        texts |= {
            f"{each.name}.v": rtl(each),
            **testbench(each),
            f"{each.name}.md": datasheet(each),
            f"{each.name}.core": _fusesoc(each),
        }
    if product.settings:
        texts[f"{product.name}_settings.toml"] = standing_alone(product.settings.source)
    return write_files(texts, folder)


def write_files(texts: dict[str, str], folder: Path) -> list[Path]:
    """Write each text under its file name. No file is replaced until all are written."""
    with together():
        for file_name, text in texts.items():
            write_text(folder / file_name, text)
    return [folder / file_name for file_name in texts]


def _fusesoc(product: Product) -> str:
    name = product.name
    return f"""\
CAPI=2:
{product.header("#")}
name: "tripcore:cores:{name}:{version("tripcore")}"
description: {json.dumps(summary(product))}

filesets:
  rtl:
    file_type: verilogSource-2005
    files: [{name}.v]
  tb:
    file_type: verilogSource-2005
    files:
      - {name}_tb.v
      - {name}_inputs.hex: {{file_type: user, copyto: {name}_inputs.hex}}
      - {name}_outputs.hex: {{file_type: user, copyto: {name}_outputs.hex}}

targets:
  default:
    filesets: [rtl]
    toplevel: "{name}"
  sim:
    description: Run the test bench on Icarus Verilog
    filesets: [rtl, tb]
    toplevel: {name}_tb
    flow: sim
    flow_options: {{tool: icarus, iverilog_options: [-g2005]}}
  lint:
    description: Lint with Verilator
    filesets: [rtl]
    toplevel: "{name}"
    flow: lint
    flow_options:
      tool: verilator
      verilator_options: [-Wall]
      # With no `verilator` on the path, this runs the one that is installed with tripcore.
      flow_make_options: ["EDALIZE_LAUNCHER=$(if $(shell command -v verilator),,python3 -m)"]
"""
