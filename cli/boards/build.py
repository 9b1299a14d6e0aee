# amaranth: UnusedElaboratable=no
"""Build the relay for a board. Writes the bitstream, the pin constraints and a report of area and
timing. If the board's clock or budget is missed, or a DSP block is untimed, the exit status is 1
and the folder is left with no bitstream for that board."""

import argparse
import errno
import json
import os
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from . import board_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    board_options.add_design(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", help="(default: build/BOARD)")
    parser.add_argument(
        "--seed", type=_seed, help="place with this seed only (default: 1 to 4, until one will do)"
    )
    parser.add_argument(
        "--keep", type=Path, metavar="DIR", help="work in DIR, and keep the netlist and logs"
    )
    parser.add_argument("--json", action="store_true", help="print the report as JSON")


def run(args: argparse.Namespace) -> int:
    from ...boards.building import report
    from ...boards.building.build import SEEDS, build, check_room
    from ...boards.building.flash import bitstream_name
    from ...boards.building.scl import scl
    from ...boards.building.toolchain import DoesNotFit, ToolchainError
    from ...boards.gateware.platform import pins_suffix
    from ...boards.gateware.top import RelayTop
    from ...common.files import atomic_write, write_text

    design = board_options.design(args)
    board, relay = design.board, RelayTop(design)
    elements = report.elements(design, relay.trip_latencies)
    if not (design.recorder or "recorder" in design.choices):
        print(f"{board.name}: the fault recorder is left out, for lack of memory", file=sys.stderr)
    output = _writable(args.output or Path("build", board.name))
    bitstream = output / bitstream_name(board)
    pins = output / (board.name + pins_suffix(board))

    result = None
    with ExitStack() as stack:
        work = args.keep or stack.enter_context(tempfile.TemporaryDirectory(prefix="tripcore-"))
        try:
            check_room(board, design.plan.parts.total(), estimated=True)
            result = build(
                board,
                relay,
                _writable(Path(work)),
                seeds=SEEDS if args.seed is None else [args.seed],
                status=lambda text: print(f"{board.name}: {text}", file=sys.stderr),
            )
            failure = result.failure
        except DoesNotFit as error:
            failure = f"{error}. {report.advice(design)}"
        except ToolchainError as error:
            failure = str(error)

    # An earlier bitstream goes first and the new one comes last, so that whatever happens, a
    # bitstream stands only beside its own report.
    bitstream.unlink(missing_ok=True)
    figures = report.figures(design, result, failure, elements)
    as_json = json.dumps(figures, indent=2) + "\n"
    write_text(output / f"{board.name}-report.json", as_json)
    write_text(output / f"{board.name}-report.txt", report.text(design, result, failure, elements))
    if result:
        write_text(pins, result.pins)
    else:
        pins.unlink(missing_ok=True)
    if result and result.bitstream:
        if design.source == "bus" and design.settings:
            write_text(output / f"{board.name}.icd", scl(design.settings))
        with atomic_write(bitstream, binary=True) as file:
            file.write(result.bitstream)

    if args.json:
        print(as_json, end="")
    elif result:
        print(report.summary(result))
    if failure:
        print(f"tripcore: error: {board.name}: {failure}", file=sys.stderr)
        return 1
    print(f"wrote {bitstream}, with its pin constraints and report", file=sys.stderr)
    return 0


def _writable(folder: Path) -> Path:
    """Make `folder`, so that a bad one is found before minutes of work and not after."""
    if folder.exists() and not folder.is_dir():
        raise OSError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), str(folder))
    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK | os.X_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(folder))
    return folder


def _seed(text: str) -> int:
    if not (text.isdecimal() and int(text) < 2**31):
        raise argparse.ArgumentTypeError(f"expected a whole number below 2**31, not {text!r}")
    return int(text)
