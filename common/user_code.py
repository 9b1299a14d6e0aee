"""A user's own function, spec, core or board, named as `FILE.py:NAME` or `package.module:NAME`.

Loading runs the user's code. So only the command line and Python may give such a name: never a
settings file, a recording or a board's reply.
"""

import importlib
import importlib.util
import inspect
import re
import sys
import sysconfig
import traceback
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from .errors import CheckError, InputError, TripcoreError

_REFERENCE = re.compile(r"(?P<source>.+\.py|[\w.]+):(?P<name>\w+)")
#: The files that were loaded as a user's, wherever they are installed.
_files: set[str] = set()


class UserCodeError(InputError):
    """A user's own code cannot be found, or has failed."""


def names_code(text: str) -> bool:
    return bool(_REFERENCE.fullmatch(text))


def file_of(text: str) -> Path | None:
    """The FILE of `FILE.py:NAME`."""
    source = text.rpartition(":")[0]
    return Path(source) if names_code(text) and source.endswith(".py") else None


def absolute(text: str) -> str:
    """`text`, which may be `FILE.py:NAME`, as a process in any folder can use it."""
    return f"{file.absolute()}:{text.rpartition(':')[2]}" if (file := file_of(text)) else text


def load(reference: str) -> Any:
    """The object that `reference` names. A file is run once, however often it is named."""
    if not (match := _REFERENCE.fullmatch(reference)):
        raise UserCodeError(f"{reference!r} is not of the form FILE.py:NAME or package.module:NAME")
    source, name = match["source"], match["name"]
    with blamed():
        module = _from_file(Path(source)) if source.endswith(".py") else _from_package(source)
    if not hasattr(module, name):
        raise UserCodeError(f"{source} has no {name!r}")
    return getattr(module, name)


def _from_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise UserCodeError(f"{path}: there is no such file")
    path = path.resolve()
    name = f"_tripcore_user_{zlib.crc32(bytes(path)):08x}"
    if name not in sys.modules:
        _files.add(str(path))
        if str(path.parent) not in sys.path:  # It may import its neighbours, as a script can.
            sys.path.append(str(path.parent))
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _from_package(name: str) -> ModuleType:
    try:
        found = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        found = None
    if found is None:
        raise UserCodeError(f"there is no module {name!r}; a file is named as in {name}.py:NAME")
    if found.origin and not name.startswith("tripcore."):
        _files.add(found.origin)
    return importlib.import_module(name)


@contextmanager
def blamed(suspect: object = None) -> Iterator[None]:
    """An error that passed through a user's code becomes one message, with its file and line.

    With `suspect`, a user's function or class, an error that did not pass through it is put at its
    definition. Any other error goes on as it is.
    """
    try:
        yield
    except (UserCodeError, CheckError, MemoryError):
        raise
    except (Exception, SystemExit) as error:  # Its `sys.exit(0)` must not pass for our success.
        defined = None if suspect is None else _definition(suspect)
        if not (place := _place(error) or (not isinstance(error, OSError) and defined)):
            raise
        text = error.msg if isinstance(error, SyntaxError) else str(error)
        cause = text if isinstance(error, TripcoreError) else f"{type(error).__name__}: {text}"
        raise UserCodeError(f"{place}: {cause.removesuffix(': ')}") from error


def _place(error: BaseException) -> str | None:
    """The innermost line that is in a user's file, or in a file beside one."""
    places = [(x.filename, x.lineno) for x in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError):
        places.append((error.filename or "", error.lineno))
    libraries = {Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib")}
    folders = {Path(file).parent for file in _files} - libraries
    for file, line in reversed(places):
        if file in _files or Path(file).parent in folders:
            return _shown(file, line)
    return None


def mistake(code: object, message: str) -> UserCodeError:
    """An error in a user's function or class, with the file and line at which it is defined."""
    place = _definition(code)
    return UserCodeError(f"{place}: {message}" if place else message)


def _definition(code: Any) -> str | None:
    """Where `code` is defined, unless it is ours. That file is a user's from now on."""
    if isinstance(code, partial):
        return _definition(code.func)
    code = inspect.unwrap(getattr(code, "fget", code))  # A property has its function there.
    if not (inspect.isroutine(code) or inspect.isclass(code)):
        code = type(code)
    if str(getattr(code, "__module__", "")).startswith("tripcore."):
        return None
    try:
        file = inspect.getfile(code)
        line = (
            inspect.getsourcelines(code)[1]
            if inspect.isclass(code)
            else code.__code__.co_firstlineno
        )
    except (TypeError, OSError):  # It is compiled, or was typed at a prompt.
        return None
    _files.add(file)
    return _shown(file, line)


def _shown(file: str, line: int | None) -> str:
    path = Path(file)
    shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    return f"{shown}, line {line}"
