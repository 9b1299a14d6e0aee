"""Recording files, a module for each format."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..recording import Recording, RecordingError
from .comtrade import read_comtrade
from .options import Options
from .table import read_csv

#: The reader for each file suffix, in lower case.
READERS: dict[str, Callable[[Path], Recording]] = {
    ".cfg": read_comtrade,
    ".dat": read_comtrade,
    ".cff": read_comtrade,
    ".csv": read_csv,
}


def read(path: str | os.PathLike[str], **options: Any) -> Recording:
    """The recording in a file, whose suffix gives its format. `options` are as in `Options`."""
    Options(**options)
    path = Path(path)
    path.stat()  # A wrong path is a likelier cause than a wrong suffix.
    if path.is_dir() or path.suffix.lower() not in READERS:
        raise RecordingError(f"{path}: not a recording; expected a file in {', '.join(READERS)}")
    return READERS[path.suffix.lower()](path)
