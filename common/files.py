"""Writing a file whole or not at all, and several files all or none."""

import errno
import io
import os
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO, Any

#: In `together`: each draft, with the file that it replaces once it is complete.
_drafts: ContextVar[dict[Path, Path | None]] = ContextVar("drafts")


@contextmanager
def together() -> Iterator[None]:
    """Replace no file until every `atomic_write` in the block is complete."""
    if _drafts.get(None) is not None:
        yield
        return
    drafts: dict[Path, Path | None] = {}
    token = _drafts.set(drafts)
    try:
        yield
        try:
            _put_in_place(drafts)
        except KeyboardInterrupt:  # To stop now would leave some files old and some new.
            _put_in_place(drafts)
            raise
    finally:
        _drafts.reset(token)
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def atomic_write(path: str | os.PathLike[str], *, binary: bool = False) -> Iterator[IO[Any]]:
    """Open a file that takes the place of `path` only if the block ends without an error.

    Blocks inside one another are written `together`. Missing folders are made. Text is UTF-8,
    with line ends left as they are written. An `OSError` names `path`.
    """
    given = Path(path)
    if given.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(given))
    if given.exists() and not given.is_file():  # A pipe or a device must not be replaced.
        with _open(given, given, binary) as file:
            yield file
        return
    target = Path(os.path.realpath(given))
    draft = target.with_name(_draft_name(target, secrets.token_hex(6)))
    with together():
        _drafts.get()[draft] = None
        with _naming(given):
            target.parent.mkdir(parents=True, exist_ok=True)
        with _open(draft, given, binary) as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        _drafts.get()[draft] = target


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write `text` to `path` atomically."""
    with atomic_write(path) as file:
        file.write(text)


def discard_drafts(path: Path) -> None:
    """Remove what a process left behind if it was killed while it wrote `path`."""
    target = Path(os.path.realpath(path))
    with suppress(OSError):
        for draft in target.parent.glob(_draft_name(target, "*")):
            draft.unlink()


def _draft_name(target: Path, token: str) -> str:
    return f".tripcore-{zlib.crc32(os.fsencode(target.name)):08x}-{token}.part"


def _put_in_place(drafts: dict[Path, Path | None]) -> None:
    for draft, target in drafts.items():
        if target and draft.exists():
            with _naming(target):
                draft.replace(target)


def _open(path: Path, shown: Path, binary: bool) -> IO[Any]:
    file = io.BufferedWriter(_NamedFile(path, shown))
    return file if binary else io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="")


class _NamedFile(io.FileIO):
    """A file whose errors name it. The system's error for a full disk names no file."""

    def __init__(self, path: Path, shown: Path) -> None:
        self._shown = shown
        with _naming(shown):
            super().__init__(path, "w")

    def write(self, data: Any) -> int:
        with _naming(self._shown):
            return super().write(data)

    def close(self) -> None:
        with _naming(self._shown):
            super().close()


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = errno.ENOTDIR if error.errno == errno.EEXIST else error.errno or errno.EIO
        raise OSError(cause, os.strerror(cause), str(path)) from error
