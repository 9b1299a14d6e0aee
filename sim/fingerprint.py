"""A hash of some objects and of all the code that they can reach, without running that code.

It is taken from what is loaded, not only from files, so it sees a patched function or constant,
and a file that was edited after it was imported. Only tripcore's own code is trusted to give the
same result every time. A user's code may read a file or the clock, so it has no fingerprint.
"""

import dataclasses
import dis
import functools
import hashlib
import importlib.util
import inspect
import marshal
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from contextvars import Context, ContextVar
from enum import Enum
from fractions import Fraction
from importlib import metadata, resources
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..common.errors import TripcoreError

_LIBRARIES = ("amaranth", "numpy", "scipy")
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, slice, Fraction)
#: Libraries' types whose `repr` says all that there is to know.
_SELF_DESCRIBING = {
    *("GenericAlias", "PosixPath", "Shape", "Union", "UnionType", "WindowsPath"),
    *("attrgetter", "itemgetter", "member_descriptor", "method_descriptor", "ufunc"),
    *("wrapper_descriptor", "_CallableGenericAlias"),
}
#: What Python keeps about a class, and may change as the class is used.
_BOOKKEEPING = {
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__dataclass_params__"),
    *("__dict__", "__orig_bases__", "__parameters__", "__slotnames__", "__weakref__", "_abc_impl"),
}


class _UnknownError(TripcoreError):
    """An object may behave in a way that its fingerprint would not show."""


def fingerprint(*objects: object) -> str | None:
    """Text that changes with anything that `objects` depend on, or None if that is not known."""
    words = [sys.version, *map(_version, _LIBRARIES), *_files()]
    # Each object is kept, so that no other can take its `id`.
    seen: dict[int, tuple[int, object]] = {}
    waiting: list[object] = [objects]
    while waiting:
        item = waiting.pop()
        if type(item) in _PLAIN:
            words.append(repr(item))
        elif id(item) in seen:
            words.append(f"#{seen[id(item)][0]}")
        else:
            if type(item) is not tuple:  # Whether equal tuples are one object is an accident.
                seen[id(item)] = len(seen), item
            try:
                parts = _parts(item)
            except _UnknownError:
                return None
            words.append(f"{type(item).__name__}[{len(parts)}]")
            waiting += parts
    return hashlib.sha256("\0".join(words).encode()).hexdigest()


def _parts(item: Any) -> list[object]:
    """Everything that decides how `item` behaves."""
    kind = type(item)
    if kind in (tuple, list):
        return list(item)
    if kind in (set, frozenset):
        return sorted(item, key=repr)
    if isinstance(item, type):
        if not _is_ours(item.__module__):
            return [item.__module__, item.__qualname__]
        members = {k: x for k, x in vars(item).items() if k not in _BOOKKEEPING}
        return [kind, item.__qualname__, item.__bases__, members, inspect.get_annotations(item)]
    if kind is FunctionType:
        return _function_parts(item)
    if kind is ModuleType:
        if not _is_ours(item.__name__):
            return [item.__name__]
        return [{k: x for k, x in vars(item).items() if not k.startswith("__")}]
    if isinstance(item, Enum):
        return [kind, item.name, item.value]
    if _is_ours(kind.__module__) or kind.__module__ == "amaranth.lib.data":
        return _instance_parts(item)
    return _library_object_parts(item)


def _instance_parts(item: Any) -> list[object]:
    kind: Any = type(item)
    if not isinstance(item, tuple) and kind.__new__ is not object.__new__:
        raise _UnknownError  # Such as a subclass of `str`, whose value is in no attribute.
    state: Any = object.__getstate__(item)
    values, slots = state if isinstance(state, tuple) else (state, None)
    derived = functools.cached_property
    given = {k: x for k, x in (values or {}).items() if type(getattr(kind, k, 0)) is not derived}
    return [kind, given, slots, *(item if isinstance(item, tuple) else ())]


def _function_parts(function: FunctionType) -> list[object]:
    code, names = function.__code__, function.__globals__
    module = names.get("__name__", "")
    try:
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:  # A variable that is not assigned yet.
        raise _UnknownError from None
    # `NamedTuple` writes a constructor, in a module that does not exist.
    if not module.startswith("namedtuple_") and not _is_ours(module):
        return [module, code.co_qualname, *cells]
    digest, used, imports = _code(code)
    named = {name: names[name] for name in used if name in names and name != "__name__"}
    defaults = function.__defaults__, function.__kwdefaults__
    imported = [_imported(*each, names.get("__package__")) for each in imports]
    return [digest, *defaults, vars(function), named, *cells, *imported]


def _imported(name: str, members: tuple[str, ...], package: str | None) -> object:
    """What an `import` inside a function gives. A library is not loaded, which may be slow."""
    name = importlib.util.resolve_name(name, package)
    if not _is_ours(name):
        return name
    module = __import__(name, fromlist=members or ["__name__"])
    return [getattr(module, member) for member in members] or module


def _library_object_parts(item: Any) -> list[object]:
    kind = type(item)
    if isinstance(item, Mapping):
        return [part for pair in item.items() for part in pair]
    if isinstance(item, np.ndarray | np.generic) and not item.dtype.hasobject:
        return [str(item.dtype), item.shape, item.tobytes()]
    if isinstance(item, np.dtype):
        return [repr(item)]
    if kind is re.Pattern:
        return [item.pattern, item.flags]
    if kind is ContextVar:  # `once` runs its function where each has its default.
        with suppress(LookupError):
            return [item.name, Context().run(item.get)]
        return [item.name]
    if kind is MethodType:
        return [item.__func__, item.__self__]
    if kind is property:
        return [item.fget, item.fset]
    if kind is functools.cached_property:
        return [item.func]
    if kind is functools.partial:
        return [item.func, item.args, item.keywords]
    if kind is dataclasses.Field:
        return [item.name, item.default, item.default_factory, item.metadata]
    if kind is BuiltinFunctionType and isinstance(item.__self__, ModuleType | type):
        return [item.__self__, item.__name__]
    if kind.__module__ != "unittest.mock" and hasattr(item, "__wrapped__"):
        return [kind, item.__wrapped__]  # A cache, or a static method or a class's.
    if kind is object or kind.__module__ == "dataclasses" or kind.__name__ == "_tuplegetter":
        return [kind]  # A marker such as `MISSING`, or a field of a `NamedTuple`.
    if kind.__module__ == "typing" or kind.__name__ in _SELF_DESCRIBING:
        return [repr(item)]
    raise _UnknownError


def _is_ours(module: str) -> bool:
    """Whether a module is tripcore's, and not a library's, whose version stands for its code."""
    package = module.partition(".")[0]
    if package not in ("tripcore", *_LIBRARIES) and package not in sys.stdlib_module_names:
        raise _UnknownError
    return package == "tripcore"


@functools.cache
def _code(code: CodeType) -> tuple[bytes, list[str], list[tuple[str, tuple[str, ...]]]]:
    """A hash of `code`, and the names that it and its inner functions use, and their imports."""
    names, imports = list(code.co_names), []
    if dis.opmap["IMPORT_NAME"] in code.co_code[::2]:
        steps = [x for x in dis.get_instructions(code) if x.opname != "EXTENDED_ARG"]
        for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                imports.append(("." * level.argval + step.argval, members.argval or ()))
    for inner in (_code(x) for x in code.co_consts if isinstance(x, CodeType)):
        names += inner[1]
        imports += inner[2]
    # Later formats of marshal depend on reference counts.
    return hashlib.sha256(marshal.dumps(code, 2)).digest(), names, imports


@functools.cache
def _version(package: str) -> str:
    return metadata.version(package)


def _files() -> Iterator[str]:
    """Amaranth's source, which may be a checkout; ours, for what is found by name; our tables."""
    sources = [(package, "*.py") for package in ("amaranth", "tripcore.hdl", "tripcore.model")]
    for package, pattern in (*sources, ("tripcore.model", "*.json")):
        for path in sorted(Path(str(resources.files(package))).rglob(pattern)):
            yield hashlib.sha256(path.read_bytes()).hexdigest()
