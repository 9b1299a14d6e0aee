"""NumPy's `.npy` and `.npz`, and MATLAB's `.mat`. Nothing is unpickled."""

import math
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..recording import Floats, Recording, RecordingError, list_names
from .columns import check_counts, check_size
from .headings import is_time, names_and_units
from .options import Options
from .tabular import Column, from_columns

#: The scalars that state the sampling, and the power of each that is the rate.
_SAMPLING = {"fs": 1, "rate": 1, "sample_rate": 1, "dt": -1, "ts": -1}
_ADVICE = (
    "save plain arrays of numbers. From Simulink, choose the format Array or Structure With Time"
)


def read_numpy(path: Path, options: Options) -> Recording:
    return _read(path, options, _load_numpy)


def read_matlab(path: Path, options: Options) -> Recording:
    return _read(path, options, _load_matlab)


def _load_numpy(path: Path) -> Mapping[str, Any]:
    if not zipfile.is_zipfile(path):
        return {"": np.load(path, mmap_mode="r", allow_pickle=False)}
    with zipfile.ZipFile(path) as archive:
        check_size(path, sum(member.file_size for member in archive.infolist()))
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _load_matlab(path: Path) -> Mapping[str, Any]:
    from scipy.io.matlab import loadmat, matfile_version, varmats_from_mat, whosmat

    variables: dict[str, Any] = {}
    values = 0
    with path.open("rb") as file:
        # SciPy cannot list a file that holds a string or an object, so each variable goes alone.
        parts = varmats_from_mat(file) if matfile_version(file)[0] == 1 else [("", file)]
        for _, part in parts:
            try:
                shapes = [shape for _, shape, _ in whosmat(part)]
            except TypeError:  # It has no shape.
                variables["a MATLAB object"] = None
                continue
            check_counts(path, values := values + sum(map(math.prod, shapes)), 1)
            variables |= loadmat(part, simplify_cells=True)
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _read(path: Path, options: Options, load: Callable[[Path], Mapping[str, Any]]) -> Recording:
    try:
        variables = list(_variables("", load(path)))
    except RecordingError:
        raise
    except Exception as error:  # The loaders raise a dozen kinds of error for a damaged file.
        raise RecordingError(f"{path}: cannot be read as arrays ({error}); {_ADVICE}") from None
    rate = None
    series: list[tuple[str, str, Any]] = []
    left_out = []
    for name, unit, array in variables:
        if array.dtype.kind not in "iufb" or array.ndim > 2:
            left_out += [name] * (array.dtype.kind not in "US")
        elif array.ndim == 2:
            check_counts(path, max(array.shape), min(array.shape))
            rows = array if len(array) < array.shape[1] else array.T
            series += [(name and f"{name}{k}", unit, row) for k, row in enumerate(rows, 1)]
        elif array.size > 1:
            series.append((name, unit, array))
        elif array.size and name.lower() in _SAMPLING and 0 < array < math.inf:
            rate = float(array) ** _SAMPLING[name.lower()]
    if not series:
        raise RecordingError(f"{path}: there are no arrays of real numbers; {_ADVICE}")

    lengths = [len(values) for name, _, values in series if is_time(name)]
    length = Counter(lengths or [len(values) for *_, values in series]).most_common(1)[0][0]
    left_out += [name for name, _, values in series if len(values) != length]
    series = [each for each in series if len(each[2]) == length]
    check_counts(path, length, len(series) - 1 or 1)
    labels = names_and_units([name for name, *_ in series])
    table: dict[Column, Floats] = {}
    for k, ((label, in_name), (name, unit, values)) in enumerate(zip(labels, series, strict=True)):
        column = Column(k, label, unit or in_name, timed=is_time(name) and name != "T")
        table[column] = np.array(values, np.float64)
    note = f"arrays that are not {length} real numbers are left out: {list_names(left_out)}"
    return from_columns(path, table, rate, options, [note] if left_out else [])


def _variables(name: str, value: Any, unit: str = "") -> Iterator[tuple[str, str, Any]]:
    """Every array in `value`, with its unit, by its label or else the innermost field's name."""
    if isinstance(value, Mapping) and "values" in value:  # One of a Simulink structure's signals.
        yield from _variables(_text(value, "label") or name, value["values"])
    elif isinstance(value, Mapping):
        for key, inner in value.items():
            if key.lower() == "data":  # A logged signal, with its name and unit beside it.
                label = "time" if (name, key) == ("X", "Data") else _text(value, "name", "label")
                yield from _variables(label or key, inner, _text(value, "unit", "units"))
            else:
                yield from _variables(name if key == "signals" else key, inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _variables(name, inner)
    elif type(value) in (np.ndarray, np.memmap) and value.dtype.names:
        yield from _variables(name, {field: value[field] for field in value.dtype.names})
    else:
        yield name, unit, np.squeeze(value)


def _text(fields: Mapping[str, Any], *keys: str) -> str:
    """The first text among the fields with these names, in any letter case."""
    found = (x for key, x in fields.items() if key.lower() in keys and isinstance(x, str))
    return next(found, "").strip()
