"""A TOML file whose every value can say where it stands."""

import difflib
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from ..common.errors import InputError
from ..model.parameters import Parameter, ParameterError


class SettingsError(InputError):
    """A settings file cannot be read, or asks for what cannot be done."""


@dataclass(frozen=True, eq=False)
class TomlTable:
    """The `values` at `path` in a file. An error calls them by their `title`."""

    file: str
    text: str
    values: Mapping[str, Any]
    path: tuple[str | int, ...] = ()
    title: str = ""
    #: The paths whose values are not the file's, and what the user called each.
    changed: Mapping[tuple[str | int, ...], str] = field(default_factory=dict)

    def inner(self, *path: str | int, title: str) -> "TomlTable":
        return replace(self, values=_at(self.values, path) or {}, path=path, title=title)

    def table(
        self, key: str, title: str, keys: Collection[str], misplaced: Mapping[str, str]
    ) -> "TomlTable":
        """The table at `key`, which may be absent, and may have only these `keys`."""
        if not isinstance(self.values.get(key, {}), dict):
            raise self.error(key, f"{key} must be a table, headed [{key}]")
        table = self.inner(key, title=title)
        table.allow(keys, misplaced)
        return table

    def say(self, key: str, message: str) -> str:
        """`message` after the place of `key`, or of the table if that has no such key."""
        path = (*self.path, key) if key in self.values else self.path
        if path in self.changed:
            return f"--set {self.changed[path]}: {message}"
        line = f", line {_line(self.text, path)}" if path else ""
        return ": ".join(filter(None, [self.file + line, self.title, message]))

    def error(self, key: str, message: str) -> SettingsError:
        return SettingsError(self.say(key, message))

    @contextmanager
    def blamed(self, key: str = "") -> Iterator[None]:
        """Turn a `ParameterError` into an error at its own key, or else at `key`."""
        try:
            yield
        except ParameterError as error:
            raise self.error(error.key or key, str(error)) from None

    def allow(self, keys: Collection[str], misplaced: Mapping[str, str]) -> None:
        """Refuse any other key. `misplaced` says where some that are known belong."""
        for key in self.values:
            if key in keys:
                continue
            if key in misplaced:
                raise self.error(key, f"{key} belongs {misplaced[key]}")
            advice = _suggest(key, keys) or f"; choose from {', '.join(keys)}"
            raise self.error(key, f"there is no setting {key!r}{advice}")

    def get(self, rule: Parameter) -> Any:
        """The checked value of a key, or its default."""
        if rule.name not in self.values:
            return rule.default
        value = self.values[rule.name]
        try:
            if isinstance(value, bool) and rule.kind is not bool:  # Python takes it for 0 or 1.
                raise ParameterError(f"{rule.name} must be {rule.allowed}, not true or false")
            return rule.check(value)
        except ParameterError as error:
            raise self.error(rule.name, f"{error}{_suggest(str(value), rule.choices)}") from None


def _suggest(word: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def _at(values: Any, path: tuple[str | int, ...]) -> Any:
    try:
        for step in path:
            values = values[step]
    except LookupError:
        return None
    return values


def _line(text: str, path: tuple[str | int, ...]) -> int:
    """The line on which `path` is set. `tomllib` keeps none, so ever more of the file is parsed."""
    lines, start = text.split("\n"), 1
    for count in range(1, len(lines) + 1):
        try:
            values = tomllib.loads("\n".join(lines[:count]) + "\n")
        except tomllib.TOMLDecodeError:  # Within a value of several lines.
            continue
        if _at(values, path) is not None:
            break
        start = count + 1
    return start
