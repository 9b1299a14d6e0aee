"""The examples that are installed with tripcore."""

import os
import warnings
from pathlib import Path

from .source import SettingsError

#: It lies beside this package, in the checkout and in an installation alike.
FOLDER = Path(__file__).resolve().parent.parent / "examples"


def example_files() -> list[Path]:
    """Relative to `FOLDER`."""
    paths = (path.relative_to(FOLDER) for path in FOLDER.rglob("*") if path.is_file())
    return sorted(x for x in paths if not any(part.startswith((".", "__")) for part in x.parts))


def or_installed(path: Path) -> Path:
    """`path`, unless it is `examples/NAME` and there is no such folder: then the installed file."""
    installed = FOLDER / path.name
    if path.parent != Path(FOLDER.name) or os.path.lexists(path) or not installed.is_file():
        return path
    advice = f"`tripcore examples {FOLDER.name}` writes a copy that you can edit"
    if os.path.lexists(path.parent):  # The user may have lost a file with settings of their own.
        raise SettingsError(f"{path}: there is no such file; {advice}")
    warnings.warn(f"{path} is not here, so the installed example is used; {advice}", stacklevel=4)
    return installed
