"""What the commands share: options that mean the same everywhere, and plain-text tables."""

import argparse
import unicodedata
import warnings
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError
from ..common.text import printable
from ..common.user_code import file_of

if TYPE_CHECKING:
    from ..settings.relay import RelaySettings

STDOUT = Path("-")


class UsageError(InputError):
    """The options are at odds with one another."""


class Once(argparse.Action):
    """Keeps a flag's one value. A second value never replaces the first in silence.

    A second file or folder is refused, as the first would go unread or unwritten. For any other
    flag the last value wins, since scripts override their own defaults in that way.
    """

    def __call__(self, _: Any, args: argparse.Namespace, value: Any, flag: Any = None) -> None:
        given = vars(args).setdefault("flags_given", {})
        if (first := given.get(self.dest, value)) != value:
            if self.type is Path or self.metavar == "FILE":
                raise UsageError(printable(f"give {flag} once, not as both {first} and {value}"))
            _warn_of_override(flag, first, value)
        given[self.dest] = value
        setattr(args, self.dest, value)


def last_values(pairs: Iterable[tuple[Any, Any]] | None, flag: str = "") -> dict[Any, Any]:
    """The last value that a repeatable flag gave each name, with a warning if another differs."""
    values: dict[Any, Any] = {}
    for name, value in pairs or ():
        if values.get(name, value) != value:
            _warn_of_override(f"{flag} {name or ''}".strip(), values[name], value)
        values[name] = value
    return values


def _warn_of_override(name: str, first: object, last: object) -> None:
    warnings.warn(printable(f"{name} is given twice: {last} is used, not {first}"), stacklevel=1)


def check_outputs(*paths: Path | str | None, names: Iterable[str] = ()) -> None:
    """Before any work, refuse outputs that would replace a recording or a settings file, or the
    file of one of `names` that is `FILE.py:NAME`."""
    if files := [Path(path) for path in paths if path and path != STDOUT]:
        from ..studies.replay.output.paths import check_outputs

        check_outputs(files, filter(None, map(file_of, names)))


def add_parameters(
    parser: argparse.ArgumentParser,
    meaning: str = "set a core parameter; repeatable. `tripcore cores` lists them",
) -> None:
    """Add `-n` and `-p`. Read them back with `parameters`."""
    add_shorthand(parser, "samples_per_cycle", "N", "samples in a power cycle (default: 24)", "-n")
    parser.add_argument(
        "-p",
        "--parameter",
        dest="parameters",
        action="append",
        type=_assignment,
        metavar="NAME=VALUE",
        help=meaning,
    )


def parameters(args: argparse.Namespace) -> dict[str, Any]:
    """What `-n` and `-p` set, as text for the core to check. The last setting of a name wins."""
    return last_values(args.parameters)


def add_frequency(parser: argparse.ArgumentParser) -> None:
    """Add `--frequency` to a command that reads no recording. It is one of `parameters`."""
    add_shorthand(parser, "frequency", "HZ", "nominal line frequency (default: 50)")


def add_shorthand(
    parser: argparse.ArgumentParser, name: str, metavar: str, meaning: str, *flags: str
) -> None:
    """Add an option that stands for `-p name=VALUE`."""
    parser.add_argument(
        *flags,
        f"--{name.replace('_', '-')}",
        dest="parameters",
        action="append",
        type=lambda text: (name, text),
        metavar=metavar,
        help=meaning,
    )


def add_settings(parser: argparse.ArgumentParser) -> None:
    """Add `--settings` to a command that makes hardware. Read it back with `settings`."""
    meaning = "start with the relay in this TOML, which needs [inputs], and have room for just it"
    parser.add_argument("--settings", type=Path, metavar="FILE", help=meaning)


def settings(args: argparse.Namespace, *also: str) -> tuple["RelaySettings", dict[str, Any]]:
    """The settings as the options change them, and the parameters of room, hardware and `also`."""
    from ..hdl.core import Hardware
    from ..model.protection.scheme import ROOM
    from ..studies.relay import read_settings

    given = parameters(args)
    built = (*ROOM, *Hardware.parameters(), *also)
    hardware = {k: given.pop(k) for k in built if k in given}
    relay = read_settings(args.settings, method=given.pop("method", None), parameters=given)
    warn_of(relay)
    return relay, hardware


def warn_of(relay: "RelaySettings") -> None:
    for warning in relay.warnings:
        warnings.warn(printable(warning), stacklevel=1)


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say how to read a recording. Read them back with `reading`."""
    add = parser.add_argument_group("reading a recording").add_argument
    add("--frequency", type=float, metavar="HZ", help="line frequency (default: the record's)")
    add("--rate", type=float, metavar="HZ", help="samples a second, in place of the file's times")
    add("--encoding", metavar="NAME", help="of the file's text, as in cp1251 (default: detected)")
    add("--time-unit", choices=("s", "ms", "us", "ns"), help="of a table's time column")
    add("--decimal", choices=("point", "comma"), help="a table's decimal mark (default: detected)")
    add(
        "--side",
        choices=("primary", "secondary"),
        help="convert a COMTRADE record's values by its transformer ratios (default: as recorded)",
    )
    add("--stream", metavar="ID", help="of Sampled Values: an svID, APPID or position from 1")
    add(
        "--data-set", metavar="SET", help="of Sampled Values, as I6U2 or I4U4-float (default: I4U4)"
    )
    add(
        "--scale",
        action="append",
        type=_scaling,
        metavar="NAME=FACTOR",
        help="multiply a channel, as in CH1=100; CH1=100A gives it a unit too. Repeatable",
    )


def reading(args: argparse.Namespace) -> dict[str, Any]:
    """What the flags of `add_reading` set, as keywords of `waveforms.formats.read`."""
    names = ("frequency", "rate", "encoding", "time_unit", "decimal", "side", "stream", "data_set")
    given = {name: value for name in names if (value := getattr(args, name)) is not None}
    return given | ({"scale": last_values(args.scale, "--scale")} if args.scale else {})


def add_json(parser: argparse.ArgumentParser) -> None:
    """Add `--json [FILE]`, whose value is `STDOUT` if no file is named."""
    parser.add_argument(
        "--json",
        nargs="?",
        type=Path,
        const=STDOUT,
        metavar="FILE",
        help="print the summary as JSON instead of a table, or write it to FILE",
    )


def add_jobs(parser: argparse.ArgumentParser, things: str) -> None:
    """Add `-j`. Read it back with `jobs`."""
    meaning = f"{things} at a time (default: one a CPU)"
    parser.add_argument("-j", "--jobs", type=int, metavar="N", help=meaning)


def jobs(args: argparse.Namespace) -> int | None:
    """What `-j` set, or None for one job a CPU."""
    count: int | None = args.jobs
    if count is not None and count < 1:
        raise UsageError(f"--jobs must be 1 or more, not {count}")
    return count


def natural(text: str, least: int = 0) -> int:
    """The type of an option such as a seed."""
    if not text.isdecimal() or int(text) < least:
        raise argparse.ArgumentTypeError(f"expected a whole number from {least} up, not {text!r}")
    return int(text)


def positive(text: str) -> int:
    """The type of an option that counts things."""
    return natural(text, 1)


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, right: Collection[int] = ()
) -> None:
    """Print aligned columns. Those whose index is in `right` are aligned to the right."""
    lines = [[printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        cells = []
        for index, (cell, width) in enumerate(zip(line, widths, strict=True)):
            padding = " " * (width - _width(cell))
            cells.append(padding + cell if index in right else cell + padding)
        print("  ".join(cells).rstrip())


def _width(text: str) -> int:
    """Columns on a terminal, where Chinese characters take two."""
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _scaling(text: str) -> tuple[str, str]:
    name, _, factor = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"expected NAME=FACTOR, as in CH1=100, not {text!r}")
    return name, factor


def _assignment(text: str) -> tuple[str, str]:
    name, _, value = (part.strip() for part in text.partition("="))
    if not (name and value):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, as in sample_bits=18, not {text!r}")
    return name.replace("-", "_"), value


def add_port(parser: argparse.ArgumentParser) -> None:
    meaning = "the serial port of a board, or of `tripcore emulate`"
    parser.add_argument("--port", required=True, help=meaning)
