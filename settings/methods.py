"""The methods and the parameters that a user names."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count
from typing import Any

from ..common.user_code import names_code
from ..hdl.catalogue import CATALOGUE, METHODS, Entry
from ..hdl.own import MethodLike, OwnEntry, own_entry
from ..model.chain import Chain
from ..model.parameters import ParameterError
from ..model.spec import CycleSpec, SampleSpec
from ..waveforms.recording import check_type


def keywords(name: str, given: Any) -> dict[str, Any]:
    """The argument `name`, which is None or a mapping with text for keys, as a new dict."""
    check_type(name, given, Mapping | None, "a dict")
    for key in given or {}:
        check_type(f"each key of {name}", key, str, "text")
    return dict(given or {})


def find_methods(names: Iterable[MethodLike], parameters: Mapping[str, Any]) -> list[Entry]:
    """The methods named, once each. Every parameter must belong to at least one."""
    given = {x if isinstance(x, str) else id(x): x for x in names}
    entries = _named_apart(list(dict.fromkeys(map(_find, given.values()))))
    if not entries:
        raise ParameterError(f"no method was chosen; choose from {', '.join(METHODS)}")
    known = {name: rule for entry in entries for name, rule in entry.parameters.items()}
    # These set the sampling, even for a user's spec that has no use for them.
    known |= {name: rule for name, rule in CycleSpec.parameters().items() if name not in known}
    for name, value in parameters.items():
        if name not in known:
            raise ParameterError(
                f"{name!r} is not a parameter of {' or '.join(entry.name for entry in entries)}; "
                f"choose from {', '.join(known)}"
            )
        if isinstance(value, bool) and known[name].kind is not bool:
            raise ParameterError(f"{name} must be {known[name].allowed}, not {value}")
    return entries


def _find(given: MethodLike) -> Entry:
    if isinstance(given, str) and not names_code(given):
        if given.lower() not in METHODS:
            raise ParameterError(
                f"there is no method {given.lower()!r}; choose from {', '.join(METHODS)}, "
                "or name your own as FILE.py:NAME"
            )
        return METHODS[given.lower()]
    entry = own_entry(given, CATALOGUE)
    kind = entry.spec_type
    if not issubclass(kind, SampleSpec | Chain) or (
        kind.inputs is not SampleSpec.inputs and list(entry.spec().inputs) != ["sample"]
    ):
        raise ParameterError(
            f"{entry.name} is no method: its spec must be a CycleSpec or a SampleSpec, "
            "with `sample` for its only input"
        )
    return entry


def _named_apart(entries: list[Entry]) -> list[Entry]:
    """Ours keep their names. A user's whose name is taken gets a number, as in `dft-2`."""
    taken = {entry.name for entry in entries if not isinstance(entry, OwnEntry)}
    for k, entry in enumerate(entries):
        if isinstance(entry, OwnEntry):
            if entry.name in taken:
                numbered = (f"{entry.name}-{n}" for n in count(2))
                entries[k] = replace(entry, name=next(x for x in numbered if x not in taken))
            taken.add(entries[k].name)
    return entries


def own_defaults(entries: Iterable[Entry], given: Mapping[str, Any]) -> dict[str, Any]:
    """The sampling that users' specs ask for, by values unlike ours, where `given` does not say.

    All methods of a run share it.
    """
    asked: dict[str, Any] = {}
    askers: dict[str, str] = {}
    for entry in (x for x in entries if isinstance(x, OwnEntry)):
        for name, usual in CycleSpec.parameters().items():
            value = entry.parameters.get(name, usual).default
            if name in given or value == usual.default:
                continue
            if asked.setdefault(name, value) != value:
                raise ParameterError(
                    f"{askers[name]} has {name} {asked[name]:g} and {entry.name} has {value:g}, "
                    f"but the methods of a run share it; give {name}, or run them apart"
                )
            askers[name] = entry.name
    return asked
