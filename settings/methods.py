"""The methods and the parameters that a user names."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..hdl.catalogue import METHODS, Entry
from ..model.parameters import ParameterError
from ..waveforms.recording import check_type


def keywords(name: str, given: Any) -> dict[str, Any]:
    """The argument `name`, which is None or a mapping with text for keys, as a new dict."""
    check_type(name, given, Mapping | None, "a dict")
    for key in given or {}:
        check_type(f"each key of {name}", key, str, "text")
    return dict(given or {})


def find_methods(names: Iterable[str], parameters: Mapping[str, Any]) -> list[Entry]:
    """The methods named, once each. Every parameter must belong to at least one."""
    entries = []
    for name in dict.fromkeys(map(str.lower, names)):
        if name not in METHODS:
            raise ParameterError(f"there is no method {name!r}; choose from {', '.join(METHODS)}")
        entries.append(METHODS[name])
    if not entries:
        raise ParameterError(f"no method was chosen; choose from {', '.join(METHODS)}")
    known = {name: rule for entry in entries for name, rule in entry.parameters.items()}
    for name, value in parameters.items():
        if name not in known:
            raise ParameterError(
                f"{name!r} is not a parameter of {' or '.join(entry.name for entry in entries)}; "
                f"choose from {', '.join(known)}"
            )
        if isinstance(value, bool) and known[name].kind is not bool:
            raise ParameterError(f"{name} must be {known[name].allowed}, not {value}")
    return entries
