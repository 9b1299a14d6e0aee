"""The `tripcore` command: choose a subcommand, run it, and turn its outcome into an exit status."""

import argparse
import importlib
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout, suppress
from typing import Any, TextIO

from ..common.errors import CheckError, TripcoreError, system_cause
from ..common.processes import Stopped, stoppable
from ..common.text import printable
from ..common.user_code import blamed
from .options import Once

#: Name -> (module, help), grouped by who needs it. A module has `add_arguments(parser)` and
#: `run(args) -> int`, and is imported only when chosen, so that `tripcore --help` returns at once.
_GROUPS = {
    "for protection engineers": {
        "demo": ("recordings.demo", "run a built-in fault through the RTL and write a report"),
        "run": ("recordings.run", "replay a recording through the cores"),
        "info": ("recordings.info", "describe a recording"),
        "draft": ("recordings.draft", "write a first settings file for a recording"),
        "examples": ("examples", "copy the example settings and programs into a folder"),
        "generate": ("recordings.generate", "write a synthetic fault as COMTRADE or CSV"),
    },
    "for FPGA engineers": {
        "cores": ("cores.catalogue", "list the cores and their parameters"),
        "export": ("cores.export", "write a core as Verilog, with a test bench and a data sheet"),
        "verify": ("cores.verify", "check the Verilog against the model with cocotb"),
        "synth": ("cores.synth", "place and route a core; print its area and speed"),
        "prove": ("cores.prove", "run the formal proofs, mutation, a soak or upsets"),
    },
    "with a board, or its emulator": {
        "build": ("boards.build", "build the relay's bitstream for a board"),
        "flash": ("boards.flash", "program a board with that bitstream"),
        "emulate": ("boards.emulate", "serve a simulated board on a pseudo-terminal"),
        "selftest": ("boards.selftest", "check a board, and name the likely cause of a failure"),
        "configure": ("boards.configure", "write a settings file to a running board"),
        "monitor": ("boards.monitor", "show what a running board measures"),
        "fetch": ("boards.fetch", "save a board's record of a trip as COMTRADE"),
    },
    "for researchers": {
        "design": ("design", "show a method's taps and response"),
        "reproduce": ("reproduce", "set the papers' claims beside what the RTL does"),
        "bench": ("bench", "measure the published figures"),
    },
}
COMMANDS = {name: command for group in _GROUPS.values() for name, command in group.items()}

CHECK_FAILED = 1
BAD_INPUT = 2
# A shell reports a command that a signal ended as this plus the signal's number.
SIGNALLED = 128
PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 for success, 1 for a failed check and 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # Channel names come in any script.
    try:
        with stoppable(), warnings.catch_warnings(), redirect_stdout(_Stdout(sys.stdout)):
            warnings.showwarning = _show_warning
            words = list(sys.argv[1:] if argv is None else argv)
            args = make_parser(words).parse_args(words)
            with blamed():
                status: int = args.run_command(args)
            sys.stdout.flush()
            return status
    except KeyboardInterrupt as stop:
        number = stop.number if isinstance(stop, Stopped) else signal.SIGINT
        word = "interrupted" if number == signal.SIGINT else "terminated"
        with suppress(OSError):  # After SIGHUP there is no terminal.
            print(f"tripcore: {word}", file=sys.stderr)
        return SIGNALLED + number
    except BrokenPipeError:
        return PIPE_CLOSED
    except CheckError as error:
        print(f"tripcore: check failed: {printable(str(error))}", file=sys.stderr)
        return CHECK_FAILED
    except Exception as error:
        if cause := system_cause(error) or (isinstance(error, TripcoreError) and str(error)):
            return _refuse(cause)
        raise  # Any other error is a bug, and keeps its traceback.


def make_parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """The parser, with the options of only the command that `words` starts with."""
    groups = [
        "\n".join([f"{title}:", *(f"  {name:<11} {text}" for name, (_, text) in group.items())])
        for title, group in _GROUPS.items()
    ]
    advice = "Start with `tripcore demo`. `tripcore COMMAND --help` describes a command."
    parser = _Parser(
        prog="tripcore",
        description="FPGA cores for the measuring part of a protective relay.",
        epilog="\n\n".join([*groups, advice]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    commands = parser.add_subparsers(metavar="COMMAND", required=True, help="one of those below")
    for name, (module_name, _) in COMMANDS.items():
        command = commands.add_parser(name, allow_abbrev=False)
        if name in words[:1]:
            module = importlib.import_module(f".{module_name}", __package__)
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(run_command=module.run)
    return parser


class _Parser(argparse.ArgumentParser):
    """A command refuses a wrong flag itself, so that the usage shown is its own."""

    def __init__(self, *words: Any, **named: Any) -> None:
        super().__init__(*words, **named)
        self.register("action", None, Once)

    def parse_known_args(self, *words: Any, **named: Any) -> Any:
        args, unknown = super().parse_known_args(*words, **named)
        if unknown:
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return args, unknown


class _Stdout:
    """Standard output, whose errors name it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except OSError as error:
            raise self._give_up(error) from None

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            raise self._give_up(error) from None

    def _give_up(self, error: OSError) -> OSError:
        # Python flushes stdout once more on exit, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return OSError(error.errno, error.strerror, "standard output")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"tripcore {version('tripcore')}")
        parser.exit()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    if type(message).__name__ != "UnusedElaboratable":  # A user's core that was only examined.
        print(f"tripcore: warning: {message}", file=sys.stderr)


def _refuse(message: str) -> int:
    print(f"tripcore: error: {message}", file=sys.stderr)
    return BAD_INPUT


if __name__ == "__main__":
    sys.exit(main())
