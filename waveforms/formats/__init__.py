"""Recording files, a module for each format."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..recording import Recording, RecordingError
from ..timing import LINE_FREQUENCIES, line_frequency
from .columns import check_file
from .comtrade import read_comtrade
from .delimited import read_table
from .options import Options
from .sampled_values import read_sampled_values

#: The reader for each file suffix, in lower case.
READERS: dict[str, Callable[[Path, Options], Recording]] = {
    ".cfg": read_comtrade,
    ".dat": read_comtrade,
    ".cff": read_comtrade,
    ".csv": read_table,
    ".tsv": read_table,
    ".lvm": read_table,
    ".pcap": read_sampled_values,
    ".pcapng": read_sampled_values,
}
#: Suffixes that say too little to mark a recording, but are read as tables when named.
_TEXT = (".txt", ".asc", ".prn", ".out")


def read(path: str | os.PathLike[str], **options: Any) -> Recording:
    """The recording in a file, whose suffix gives its format. `options` are as in `Options`."""
    told, path = Options(**options), Path(path)
    path.stat()  # A wrong path is a likelier cause than a wrong suffix.
    readers = READERS | dict.fromkeys(_TEXT, read_table)
    if path.is_dir() or path.suffix.lower() not in readers:
        raise RecordingError(f"{path}: not a recording; expected a file in {', '.join(readers)}")
    check_file(path)
    recording = readers[path.suffix.lower()](path, told)
    stated = told.frequency or recording.line_frequency
    found = line_frequency(recording.times, [channel.values for channel in recording.channels])
    warnings = recording.warnings
    if found and stated in LINE_FREQUENCIES and found != stated:
        warnings += (
            f"the line frequency is given as {stated:g} Hz, but the waveform is nearer "
            f"{found:g} Hz; check --frequency and the sample rate",
        )
    return replace(recording, line_frequency=stated or found, warnings=warnings)
