"""Build products kept between runs, and shared safely between processes."""

import hashlib
import os
import shutil
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

_CHECKSUMS = "checksums.txt"


def cached(kind: str, key: Iterable[str], product: str, build: Callable[[Path], object]) -> Path:
    """The file `product`, which `build` makes in the folder it is given, once for each `key`.

    `key` must hold everything the product depends on. The folder gets its final name only when
    it is complete, so an interrupted build is never taken for a finished one. It is built again if
    any of its files has since been cut short, changed or lost.
    """
    digest = hashlib.sha256("\0".join(key).encode()).hexdigest()[:32]
    root = Path(os.environ.get("TRIPCORE_CACHE") or user_cache_path("tripcore", appauthor=False))
    folder = root.absolute() / kind / digest
    if _intact(folder):
        return folder / product
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder.with_suffix(".lock")).acquire()
    except OSError as error:
        raise OSError(
            f"cannot write to the cache {root} ({error.strerror}): "
            "set TRIPCORE_CACHE to a folder that can be written"
        ) from error
    with lock:
        if not _intact(folder):
            partial = folder.with_suffix(".partial")
            for leftover in (partial, folder):
                shutil.rmtree(leftover, ignore_errors=True)
            partial.mkdir()
            try:
                build(partial)
                (partial / _CHECKSUMS).write_bytes(_checksums(partial))
                partial.rename(folder)
            finally:
                shutil.rmtree(partial, ignore_errors=True)
    return folder / product


def _intact(folder: Path) -> bool:
    try:
        return (folder / _CHECKSUMS).read_bytes() == _checksums(folder)
    except OSError:
        return False


def _checksums(folder: Path) -> bytes:
    lines = []
    for path in sorted(folder.rglob("*")):
        # A file manager may leave hidden files of its own.
        if path.is_file() and path.name != _CHECKSUMS and not path.name.startswith("."):
            data = path.read_bytes()
            lines.append(f"{zlib.crc32(data):08x} {len(data)} {path.relative_to(folder)}\n")
    return "".join(lines).encode()
