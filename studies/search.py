"""Finding the recordings among files, folders and zips."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ..waveforms.formats import READERS, recordings_in
from ..waveforms.recording import RecordingError, list_names
from .contents import COMPANIONS, Content, content, zip_contents

Name = str | os.PathLike[str]
#: Suffixes that mark a recording only if the file holds rows of numbers.
_TEXT = re.compile(r"\.(txt|asc|prn|out)(\.gz)?$", re.IGNORECASE)
_LATER_PART = re.compile(r"(.*)_(?!0*1\.)\d\d+\.out", re.IGNORECASE)


@dataclass
class Found:
    """The recordings, and the files that were passed over: our own results, and others."""

    recordings: list[Path] = field(default_factory=list)
    results: list[Path] = field(default_factory=list)
    others: list[Path] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        causes = {"tripcore's own results": self.results, "not known as recordings": self.others}
        return [
            f"left out, as {cause}: {list_names(map(str, paths), 6)}; name a file to replay it"
            for cause, paths in causes.items()
            if paths
        ]


def search(sources: Name | Iterable[Name]) -> Found:
    """The files named, and what is in each folder or zip named, in order of name."""
    found = Found()
    for source in map(Path, [sources] if isinstance(sources, str | os.PathLike) else sources):
        before = len(found.recordings)
        if source.is_dir():
            unreadable: list[Path] = []
            inside: dict[Path, Content] = {}
            for path in sorted(_walk(source, unreadable)):
                inside |= _members(path) or {path: content(path)}
            _sort(inside, found)
            found.recordings += unreadable  # Each gets a row that says it failed.
            if not found.recordings[before:]:
                cause = f"the folder has no file of samples in {', '.join(READERS)} or .txt"
                raise RecordingError("; ".join([f"{source}: {cause}", *found.notes]))
        else:
            marked = recordings_in(source)
            _sort({} if marked == [source] else _members(source), found)
            if len(found.recordings[before:]) < (1 if marked else 2):
                found.recordings[before:] = marked or [source]
    # A shell's `*` names both halves of a COMTRADE record.
    headers = {stem(path) for path in found.recordings + found.results if _is(path, ".cfg")}
    for paths in (found.recordings, found.results):
        paths[:] = [path for path in paths if not (_is(path, ".dat") and stem(path) in headers)]
    return found


def stem(path: Path) -> str:
    """What the paths of one recording's files share."""
    return str(path.parent / path.stem).casefold()


def _is(path: Path, *suffixes: str) -> bool:
    return path.suffix.lower() in suffixes


def _walk(folder: Path, unreadable: list[Path]) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        if Path(error.filename) == folder:
            raise error
        unreadable.append(Path(error.filename))

    for parent, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        for path in (Path(parent, name) for name in files if not name.startswith(".")):
            # Reading a pipe would never end.
            if path.is_file() or not path.exists():
                yield path


def _members(path: Path) -> dict[Path, Content]:
    """The files in a zip, unless its name alone stands for the one recording in it."""
    marked = recordings_in(path)
    if path.is_file() and (marked[1:] or _is(path, ".zip")):
        with suppress(RecordingError, OSError):  # Reading it will say what is wrong.
            inside = zip_contents(path)
            texts = [x for x, holds in inside.items() if _is_text_recording(x, holds)]
            if marked != [path] or not all(_is(x, ".out") for x in texts):
                return inside
    return {}


def _is_text_recording(path: Path, holds: Content) -> bool:
    return holds in (Content.RECORDING, Content.SYNTHETIC) and bool(_TEXT.search(path.name))


def _sort(paths: dict[Path, Content], found: Found) -> None:
    """Put each path in its list. Reports, settings and the parts of other files go in none."""
    indexes = {stem(path) for path in paths if _is(path, ".inf")}
    for path, holds in paths.items():
        part = _LATER_PART.fullmatch(str(path))  # Of a PSCAD run.
        if _is(path, *COMPANIONS) or (part and part[1].casefold() in indexes):
            continue
        if holds is Content.RESULT:
            found.results.append(path)
        elif recordings_in(path) or _is_text_recording(path, holds):
            found.recordings.append(path)
        elif holds not in (Content.DOCUMENT, Content.SETTINGS):
            found.others.append(path)
