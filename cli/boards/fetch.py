"""Save the record that a board holds of a trip, as COMTRADE in amperes and volts. The board lets go
of it only once the files are on the disk, and no file is ever replaced. The exit status is 1 if it
holds none."""

import argparse
import sys
import warnings
from pathlib import Path

from .. import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_port(parser)
    meaning = "a new .cfg, with its .dat beside it"
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FILE", help=meaning)
    when = parser.add_mutually_exclusive_group().add_argument
    when("--wait", action="store_true", help="wait for a trip, if no record is held")
    when("--now", action="store_true", help="trigger a record, if none is held")


def run(args: argparse.Namespace) -> int:
    from ...boards.host import Link
    from ...boards.link import records
    from ...common.errors import CheckError
    from ...model.io.protocol import Command, Seen
    from ...studies.relay.board_files import check_unused, write_record

    if args.output.suffix.lower() != ".cfg":
        raise options.UsageError(f"{args.output}: the name must end in .cfg")
    check_unused(args.output)
    with Link(args.port) as link:
        if args.now and Seen.TRIGGERED in records.flags(link):
            warnings.warn("the board already has a record, so that is the one saved", stacklevel=1)
        elif args.now:
            link.ask(Command.TRIGGER)
        if not records.await_record(link, for_a_trip=False):
            if not args.wait:
                raise CheckError(f"{args.port}: the board holds no record; see --wait and --now")
            print("waiting for a trip; Ctrl-C ends it", file=sys.stderr)
            records.await_record(link, for_a_trip=True)
        record = records.read_record(link)
        if len(record.counts) < 2:
            records.release(link)
            raise CheckError(f"{args.port}: the samples ended as the record began, so it is empty")
        write_record(record, link.design, args.output)
        missed = records.release(link)
    if not any(record.label.ranges):
        warnings.warn("the board's settings have no [inputs], so values are counts", stacklevel=1)
    if missed:
        warnings.warn("the board tripped again while it held this record", stacklevel=1)
    n = link.design.relay.samples_per_cycle
    before, after = record.trigger / n, (len(record.counts) - record.trigger) / n
    print(
        f"wrote {args.output}: {before:.1f} cycles before the trigger and {after:.1f} after",
        file=sys.stderr,
    )
    return 0
