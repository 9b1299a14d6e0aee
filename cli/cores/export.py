"""Write a core for use in another project: Verilog-2005, test vectors from the model, a
self-checking test bench, a data sheet and a FuseSoC core file. A core has 1 channel, and the
relay 8, unless -p channels says otherwise."""

import argparse
from pathlib import Path

from ...common.text import printable
from ..options import UsageError, add_frequency, add_parameters, add_settings, parameters, settings
from .catalogue import add_sequenced


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "core",
        metavar="CORE",
        help="a name from `tripcore cores`, subscriber, publisher, or your own as FILE.py:NAME",
    )
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="the folder to write in"
    )
    add_parameters(parser)
    add_frequency(parser)
    add_settings(parser)
    form = parser.add_mutually_exclusive_group()
    form.add_argument(
        "--folded", action="store_true", help="the small form, which takes more clocks a sample"
    )
    add_sequenced(form)
    parser.add_argument("--axi", action="store_true", help="give it AXI4-Stream ports")
    parser.add_argument("--name", help="of the module and its files (default: tripcore_CORE)")


def run(args: argparse.Namespace) -> int:
    from ...export.bus import PARTS, write_part
    from ...export.product import Product
    from ...export.write import write

    relay, given = settings(args) if args.settings else (None, parameters(args))
    if args.core in PARTS:
        if not relay or given or args.folded or args.sequenced or args.axi:
            raise UsageError(f"the {args.core} needs --settings, and has only one form")
        paths = write_part(args.core, relay, args.output, args.name)
    else:
        product = Product.of(
            args.core,
            given,
            name=args.name,
            folded=args.folded,
            sequenced=args.sequenced,
            axi=args.axi,
            settings=relay,
        )
        paths = write(product, args.output)
    for path in paths:
        print(printable(str(path)))
    return 0
