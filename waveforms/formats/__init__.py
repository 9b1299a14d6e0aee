"""Recording files, a module for each format."""

import os
import re
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path, PurePosixPath
from typing import Any

from ..recording import Recording, RecordingError, check_type, list_names
from ..timing import with_line_frequency
from . import packed
from .arrays import read_matlab, read_numpy
from .capture import CAPTURE_MARKS
from .columns import check_file, first_bytes
from .comtrade import is_data_file, read_comtrade
from .delimited import read_table
from .encoding import unicode_form
from .foreign import advice
from .options import Options
from .pscad import read_pscad
from .sampled_values import read_sampled_values

Reader = Callable[[Path, Options], Recording]
#: The reader for each suffix, in lower case, that marks a file in a folder as a recording.
READERS: dict[str, Reader] = {
    **dict.fromkeys((".cfg", ".dat", ".cff"), read_comtrade),
    **dict.fromkeys((".csv", ".tsv", ".lvm"), read_table),
    **dict.fromkeys((".pcap", ".pcapng", ".cap"), read_sampled_values),
    **dict.fromkeys((".npy", ".npz"), read_numpy),
    ".mat": read_matlab,
}
#: Suffixes that say too little to mark a recording, but are read when named.
_TEXT: dict[str, Reader] = dict.fromkeys((".txt", ".asc", ".prn"), read_table) | {
    ".out": read_pscad
}
_ZIP, _GZIP = b"PK\3\4", b"\x1f\x8b\x08"


def read(path: str | os.PathLike[str], **options: Any) -> Recording:
    """The recording in a file, or in a member of an archive. `options` are as in `Options`."""
    check_type("path", path, str | os.PathLike, "a file's path")
    known = [field.name for field in fields(Options)]
    if unknown := [name for name in options if name not in known]:
        raise RecordingError(
            f"{unknown[0]!r} is not an option for reading; choose from {', '.join(known)}"
        )
    told, path = Options(**options), Path(path)
    recording = replace(_read(path, told), name=str(path))
    recording = with_line_frequency(recording, told.frequency or recording.line_frequency)
    return told.scaled(recording)


def recordings_in(path: Path) -> list[Path]:
    """What a file is replayed as when found in a folder: itself, its members, or nothing."""
    suffix = path.with_suffix("").suffix if path.suffix.lower() == ".gz" else path.suffix
    marked = suffix.lower() in READERS
    try:
        if path.is_file() and first_bytes(path).startswith(_ZIP) and suffix.lower() != ".npz":
            inside = _members(path)
            if inside[1:]:
                return [path / name for name in inside]
            marked |= bool(inside)
    except (RecordingError, OSError):  # Reading it will say what is wrong.
        marked |= suffix.lower() in (".zip", ".zic")
    return [path] * marked


def _read(path: Path, options: Options, *, unpacked: bool = False) -> Recording:
    if (archive := packed.container(path)) != path:
        with packed.unzipped(archive, PurePosixPath(path.relative_to(archive).as_posix())) as file:
            return _read(file, options, unpacked=True)
    path.stat()  # A wrong path is a likelier cause than a wrong format.
    if path.is_dir():
        raise _unknown(path)
    check_file(path)
    head = first_bytes(path)
    if reader := _by_content(path, head):
        return reader(path, options)
    if unpacked and head.startswith((_ZIP, _GZIP)):
        raise RecordingError(f"{path}: an archive inside an archive is not read; unpack it first")
    if head.startswith(_GZIP):
        with packed.gunzipped(path) as file:
            return _read(file, options, unpacked=True)
    if head.startswith(_ZIP):
        return _read(path / _only_member(path), options)
    suffix = path.suffix.lower()
    if suffix != ".dat" and (reader := (READERS | _TEXT).get(suffix)):
        return reader(path, options)
    if b"\0" in head and not unicode_form(head):
        raise _unknown(path)
    try:
        return read_table(path, options)
    except RecordingError as error:
        raise (_unknown(path) if "no samples" in str(error) else error) from None


def _by_content(path: Path, head: bytes) -> Reader | None:
    """The reader that a file's start calls for, whatever its suffix."""
    if is_data_file(path):
        return read_comtrade
    inside = packed.members(path) if head.startswith(_ZIP) else {}
    if remedy := advice(path, head, [str(name) for name in inside]):
        raise RecordingError(f"{path}: {remedy}")
    if head.startswith(CAPTURE_MARKS):
        return read_sampled_values
    if head.startswith(b"\x93NUMPY") or (inside and all(x.suffix == ".npy" for x in inside)):
        return read_numpy
    if head.startswith(b"MATLAB 5"):
        return read_matlab
    if re.match(rb"\W*file +type *:? *cfg", head, re.IGNORECASE):
        return read_comtrade
    # Binary rows, or rows that start by counting from 1, are half of a COMTRADE record.
    counting = re.match(rb"\W*[01]([,;\t ]).*\s+\W?[12]\W?\1", head.replace(b"\0", b""))
    binary = b"\0" in head and not (unicode_form(head) or inside or head.startswith(_GZIP))
    return read_comtrade if path.suffix.lower() == ".dat" and (counting or binary) else None


def _members(path: Path) -> list[PurePosixPath]:
    """The recordings in an archive. Plain text counts only where there is nothing else."""
    inside = packed.members(path)
    if advice(path, b"", [str(name) for name in inside]):
        return []
    return packed.first_of_each(inside, READERS) or packed.first_of_each(inside, {".out"})


def _only_member(path: Path) -> PurePosixPath:
    inside = _members(path) or packed.first_of_each(packed.members(path), _TEXT)
    if not inside:
        raise RecordingError(f"{path}: the archive has no file in {', '.join(READERS | _TEXT)}")
    if inside[1:]:
        raise RecordingError(
            f"{path}: the archive holds {len(inside)} recordings; name one as {path / inside[0]}, "
            f"from {list_names(map(str, inside), 6)}"
        )
    return inside[0]


def _unknown(path: Path) -> RecordingError:
    known = ", ".join(READERS | _TEXT)
    return RecordingError(f"{path}: not a recording; expected a file in {known}, or a zip of one")
