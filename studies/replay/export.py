"""A replay as CSV."""

import os

from ...waveforms.formats.table import write_columns
from ..files import atomic_write
from ..progress import progress_bar
from .result import Replay


def write_csv(replay: Replay, path: str | os.PathLike[str], *, progress: bool = False) -> None:
    """Write `time` and every `<channel>.<method>.<quantity>`. A value not ready is empty."""
    names, columns = zip(*replay.columns(), strict=True)
    with (
        atomic_write(path) as file,
        progress_bar("writing CSV", len(replay.times), show=progress) as advance,
    ):
        write_columns(file, replay.times, names, columns, digits=7, progress=advance)
