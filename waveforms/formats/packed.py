"""Recordings in zip and gzip files. A member of an archive is named as if that were a folder."""

import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from ..recording import RecordingError
from .columns import check_size
from .encoding import CHUNK

#: What follows the name that the files of one recording share.
_TAIL = re.compile(r"(_\d\d+(?=\.out$))?\.\w{1,8}$", re.IGNORECASE | re.ASCII)
#: The name that an unpacked file gets, before its tail.
_STEM = "tripcore-member"
_TOGETHER = ({".cfg", ".dat"}, {".out", ".inf"})
#: What unpacking a damaged file may raise.
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, OSError)
_CAUSES = {
    "encrypted": "it needs a password",
    "not a zip file": "it is cut short, or no zip. If it is a workbook, save it as CSV",
}


def container(path: Path) -> Path:
    """The file on disk that holds `path`: an archive that it is in, or else itself."""
    return next((parent for parent in path.parents if parent.is_file()), path)


def members(path: Path) -> dict[PurePosixPath, zipfile.ZipInfo]:
    """An archive's files in order, by names that stay inside it. Hidden files are left out."""
    with _errors(path), zipfile.ZipFile(path) as archive:
        infos = archive.infolist()
    found = {}
    for info in infos:
        parts = [x for x in re.split(r"[/\\]", info.filename) if x.strip(".") and ":" not in x]
        hidden = any(part.startswith((".", "__MACOSX")) for part in parts)
        if parts and not (hidden or info.is_dir()):
            if (name := PurePosixPath(*parts)) in found:
                raise RecordingError(f"{path}: two of its files are called {name}")
            found[name] = info
    return dict(sorted(found.items()))


def first_of_each(
    names: Collection[PurePosixPath], suffixes: Collection[str]
) -> list[PurePosixPath]:
    """Of the files with one of `suffixes`, the first of each recording."""
    firsts: dict[object, PurePosixPath] = {}
    for name in names:
        if name.suffix.lower() in suffixes:
            firsts.setdefault(_recording(name), name)
    return list(firsts.values())


@contextmanager
def unzipped(path: Path, name: PurePosixPath) -> Iterator[Path]:
    """The member `name` in a temporary folder, with the other files of its recording."""
    inside = members(path)
    if name not in inside:
        raise RecordingError(f"{path}: it holds no file {name}")
    parts = {x: info for x, info in inside.items() if _recording(x) == _recording(name)}
    # A member cannot unpack to more than it declares: zipfile stops there, and fails its CRC.
    check_size(path / name, sum(info.file_size for info in parts.values()))
    with _folder(path / name) as folder:
        with _errors(path), zipfile.ZipFile(path) as archive:
            for part, info in parts.items():
                with archive.open(info) as source:
                    _copy(path / part, source, folder / _safe_name(part.name))
        yield folder / _safe_name(name.name)


@contextmanager
def gunzipped(path: Path) -> Iterator[Path]:
    """What a gzip file holds, in a temporary folder."""
    inner = path.with_suffix("") if path.suffix.lower() == ".gz" else path
    with _folder(inner) as folder:
        with _errors(path), gzip.open(path) as source:
            _copy(path, source, folder / _safe_name(inner.name))
        yield folder / _safe_name(inner.name)


def _recording(name: PurePosixPath) -> object:
    """A key that the files of one recording share."""
    group = next((k for k, x in enumerate(_TOGETHER) if name.suffix.lower() in x), None)
    return name if group is None else (group, _TAIL.sub("", str(name)).casefold())


def _safe_name(name: str) -> str:
    return _STEM + (tail[0][-24:] if (tail := _TAIL.search(name)) else "")


def _copy(shown: Path, source: IO[bytes] | gzip.GzipFile, target: Path) -> None:
    with target.open("wb") as file:
        while chunk := source.read(CHUNK):
            check_size(shown, file.tell() + len(chunk))
            file.write(chunk)


@contextmanager
def _folder(shown: Path) -> Iterator[Path]:
    """A temporary folder. An error about a file in it gets the name that the user knows."""
    with tempfile.TemporaryDirectory(prefix="tripcore-") as folder:
        try:
            yield Path(folder)
        except RecordingError as error:
            stem = _TAIL.sub("", str(shown))
            message = str(error).replace(str(Path(folder, _STEM)), stem)
            message = re.sub(rf"{_STEM}(?=[._])", lambda _: Path(stem).name, message)
            raise RecordingError(message) from None


@contextmanager
def _errors(path: Path) -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        cause = next((text for sign, text in _CAUSES.items() if sign in str(error)), error)
        raise RecordingError(f"{path}: it cannot be unpacked: {cause}") from None
