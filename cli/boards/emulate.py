"""Serve a board's real gateware, compiled, on a pseudo-terminal, until interrupted.

The first line printed is the terminal's path, for the `--port` of other commands. Enter, or the
signal SIGUSR1, presses the board's button.
"""

import argparse
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from threading import Thread

from ...boards.design import Design
from ...boards.emulation import cable
from ...boards.emulation.terminal import EmulatedBoard
from .. import options
from . import board_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    board_options.add_design(parser)
    parser.add_argument(
        "--input",
        type=Path,
        metavar="FILE",
        help="play this recording into a simulated AD7606, and then repeat its last cycle; it "
        "needs --settings",
    )
    parser.add_argument(
        "--goose",
        type=Path,
        metavar="FILE",
        help="play --input, a capture, into the process bus; save what the board sends, and end",
    )
    parser.add_argument("--press", action="store_true", help="press the button at the start")


def run(args: argparse.Namespace) -> int:
    if args.goose:
        args.parameters = [*(args.parameters or ()), ("source", "bus")]
    design = board_options.design(args)
    if (args.input and (args.press or not design.settings)) or (args.goose and not args.input):
        raise options.UsageError(
            "--goose needs --input, which needs --settings and excludes --press"
        )
    if args.input and design.source == "adc" and "adc_dout" not in design.board.headers:
        raise options.UsageError(
            f"--input needs a converter, and {design.board.name} has no pins for one"
        )
    counts, frames = None, []
    if args.input and design.source == "bus":
        from ...studies.replay.output.paths import check_outputs
        from ...waveforms.formats.capture import whole_frames

        check_outputs(filter(None, [args.goose]), [args.input, args.settings])
        frames = whole_frames(args.input)
    elif args.input and design.settings:
        from ...studies.relay.board_files import converter_counts

        counts = converter_counts(args.input, design.settings, design)
    if sys.stderr.isatty():  # In a log that merges the two streams, the path must come first.
        print("compiling the gateware; the first time takes a while", file=sys.stderr)
    if args.goose:
        return _exchange(design, frames, args.goose)
    with EmulatedBoard(design) as board, suppress(KeyboardInterrupt):
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        signal.signal(signal.SIGUSR1, lambda *_: board.press())
        if counts is not None:
            board.convert(counts)
        if frames:
            cable.queue(board.gateware, frames)
        if args.press:
            board.press()
        print(board.path, flush=True)
        print(f"serving what `{design.command}` builds; Ctrl-C ends it", file=sys.stderr)
        if sys.stdin and sys.stdin.isatty() and os.tcgetpgrp(0) == os.getpgrp():
            print("Enter presses the board's button", file=sys.stderr)
            Thread(target=_press_on_enter, args=[board], daemon=True).start()
        board.serve()
    return 0


def _exchange(design: Design, frames: list[cable.Frame], path: Path) -> int:
    from ...studies.progress import progress_bar
    from ...waveforms.formats.capture_writer import write_capture

    with EmulatedBoard(design) as board, progress_bar("playing", 100, show=True) as advance:
        done = [0]

        def progress(share: float) -> None:
            done.append(round(100 * share))
            advance(done[1] - done.pop(0))

        sent = cable.exchange(board.gateware, frames, progress)
    write_capture(path, sent)
    print(f"wrote {path}: {len(sent)} GOOSE frames for {len(frames)} frames in", file=sys.stderr)
    return 0


def _press_on_enter(board: EmulatedBoard) -> None:
    for _ in sys.stdin:
        board.press()
