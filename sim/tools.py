"""Finding the C++ compiler, and running the programs that simulation needs."""

import functools
import os
import shlex
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..common.errors import TripcoreError


class ToolError(TripcoreError, OSError):
    """A compiler or a simulator is missing, or failed."""


@dataclass(frozen=True)
class Compiler:
    """A C++ compiler. `identity` changes when its output may."""

    command: tuple[str, ...]
    identity: str

    @property
    def shared(self) -> list[str]:
        """The flags that make a library for Python to load.

        On Windows, Python does not search `PATH` for MinGW's runtime, so that is linked in.
        """
        mingw = "mingw" in self.identity or "windows-gnu" in self.identity
        return ["-fPIC", "-shared", *["-static"] * mingw]


def split_command(text: str, *, windows: bool = os.name == "nt") -> list[str]:
    """A program and its flags. A path may hold spaces, and on Windows backslashes."""
    if shutil.which(text):
        return [text]
    return shlex.split(text.replace("\\", "\\\\") if windows else text)


def find_compiler() -> Compiler | None:
    """`$CXX` if it is set, or else the first usual compiler on the path. None if none runs."""
    chosen = split_command(os.environ.get("CXX", ""))
    for name, *flags in [chosen] if chosen else [["g++"], ["clang++"], ["c++"]]:
        if (path := shutil.which(name)) and (compiler := _identify((path, *flags))):
            return compiler
    return None


def require_compiler(user: str) -> Compiler:
    """As `find_compiler`, but with none it is an error, which names the `user` that needs one."""
    if compiler := find_compiler():
        return compiler
    raise ToolError(f"{user} needs a C++ compiler: install g++ or clang++, or set CXX")


@functools.cache
def _identify(command: tuple[str, ...]) -> Compiler | None:
    try:
        facts = [execute([*command, flag]) for flag in ("--version", "-dumpmachine")]
    except ToolError:  # macOS has a `g++` that only offers to install one
        return None
    return Compiler(command, "\n".join([*command, *facts]))


def execute(
    command: Sequence[str | Path], folder: Path | None = None, env: Mapping[str, str] | None = None
) -> str:
    """Run a program in `folder`, with `env` added to the environment, and return its output."""
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise ToolError(f"cannot run {command[0]}: {error.strerror}") from error
    if done.returncode:
        ending = "\n".join(done.stdout.splitlines()[-20:])
        raise ToolError(f"{Path(command[0]).name} failed ({done.returncode}):\n{ending}")
    return done.stdout
