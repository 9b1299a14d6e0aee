"""The files that a replay is written to, and the check that they harm nothing."""

import errno
import os
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from pathlib import Path

from ....common.files import together
from ....waveforms.formats.packed import container
from ...contents import OutputError, protect
from ..result import Replay
from .export import comtrade_pair, write_comtrade, write_csv, write_sampled_values
from .plots import write_report


@dataclass(frozen=True, kw_only=True)
class Outputs:
    csv: Path | None = None
    comtrade: Path | None = None
    report: Path | None = None
    pcap: Path | None = None

    @property
    def paths(self) -> list[Path]:
        pair = comtrade_pair(self.comtrade) if self.comtrade else ()
        return [path for path in (self.csv, *pair, self.report, self.pcap) if path]

    def absolute(self) -> "Outputs":
        return Outputs(**{name: path and path.absolute() for name, path in vars(self).items()})

    def write(self, replay: Replay, *, progress: bool = False) -> None:
        """Write all of the files, or none."""
        with together():
            if self.csv:
                write_csv(replay, self.csv, progress=progress)
            if self.comtrade:
                write_comtrade(replay, self.comtrade)
            if self.report:
                write_report(replay, self.report)
            if self.pcap:
                write_sampled_values(replay, self.pcap)


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse outputs that are an input, its other half, a folder, one another, or a user's file."""
    outputs = list(outputs)
    read: set[Hashable] = set()
    for path in inputs:
        paired = path.suffix.lower() in (".cfg", ".dat")
        for part in map(path.with_suffix, (".cfg", ".dat", ".CFG", ".DAT")) if paired else ():
            read |= _identities(part)
        read |= _identities(container(path))
    written: set[Hashable] = set()
    for path in outputs:
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
        own = _identities(path)
        if own & read:
            raise OutputError(f"{path}: an output cannot overwrite a file that is being read")
        if own & written:
            raise OutputError(f"{path}: the outputs must be different files")
        written |= own
    protect(outputs)


def _identities(path: Path) -> set[Hashable]:
    """Letter case is folded, as some file systems do, and as COMTRADE's pairs are matched."""
    name = os.path.realpath(path).casefold()
    try:
        status = path.stat()
    except OSError:
        return {name}
    return {name, (status.st_dev, status.st_ino)} if status.st_ino else {name}
