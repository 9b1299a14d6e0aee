"""The waveforms of a replay's RTL."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...model.parameters import ParameterError
from ...sim.waveform import vcd_to
from ...waveforms.recording import check_type


def check_vcd_name(path: str | os.PathLike[str]) -> None:
    """With this suffix, neither it nor a numbered sibling can replace a recording or settings."""
    check_type("vcd", path, str | os.PathLike, "a file's path")
    if Path(path).suffix.lower() != ".vcd" or Path(path).is_dir():
        raise ParameterError(f"{path}: a waveform needs a file whose name ends in .vcd")


def check_vcd_engine(engine: str) -> None:
    if engine != "rtl":
        raise ParameterError(f"only the rtl engine has a waveform to write as VCD, not {engine}")


@contextmanager
def waves_to(path: str | os.PathLike[str] | None, engine: str) -> Iterator[list[Path]]:
    """`vcd_to`, for a path and an engine that a user gave."""
    if path is not None:
        check_vcd_name(path)
        check_vcd_engine(engine)
    with vcd_to(path) as written:
        yield written
    if path is not None and not written:
        warnings.warn(f"no RTL was simulated, so {path} was not written", stacklevel=1)
