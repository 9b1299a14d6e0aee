"""Build products kept between runs, and shared safely between processes."""

import hashlib
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path


def cached(kind: str, key: Iterable[str], product: str, build: Callable[[Path], object]) -> Path:
    """The file `product`, which `build` makes in the folder it is given, once for each `key`.

    `key` must hold everything the product depends on. The folder gets its final name only when
    it is complete, so an interrupted build is never taken for a finished one.
    """
    digest = hashlib.sha256("\0".join(key).encode()).hexdigest()[:32]
    root = Path(os.environ.get("TRIPCORE_CACHE") or user_cache_path("tripcore", appauthor=False))
    folder = root.absolute() / kind / digest
    if (folder / product).exists():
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
        if not (folder / product).exists():
            partial = folder.with_suffix(".partial")
            for leftover in (partial, folder):
                shutil.rmtree(leftover, ignore_errors=True)
            partial.mkdir()
            try:
                build(partial)
                partial.rename(folder)
            finally:
                shutil.rmtree(partial, ignore_errors=True)
    return folder / product
