"""COMTRADE (IEEE C37.111) records: a .cfg and a .dat file, or both in one .cff.

The `comtrade` package parses the configuration. The data rows are unpacked here, because its
loader pads a short file with zeros and drops the timestamps in which gaps show.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ...recording import (
    Channel,
    Floats,
    Recording,
    RecordingError,
    distinct_names,
    list_names,
    missing_warning,
)
from ...timing import remove_skew
from ...units import dual_unit, parse_unit
from ..columns import LARGEST_VALUE, MOST_HEADER_BYTES, check_file, first_bytes
from ..encoding import detect, unicode_form
from ..options import Options
from .header import parse_header
from .rows import read_rows
from .status import StatusChanges
from .times import count_rows, sample_times

_CFF_SECTION = r"(?i)-- *file +type *:? *([a-z]{3})([^\r\n]*)(?:\r\n|\r|\n)"
_SIDES = {"P": "primary", "S": "secondary"}
# A tenth of a degree at 60 Hz.
_LEAST_SKEW = 4.6e-6
# No transformer's primary rating is above this in kiloamperes or kilovolts.
_HIGHEST_RATING = {"current": 45, "voltage": 1200}
_LOWEST_SECONDARY_VOLTS = 30


def read_comtrade(path: Path, options: Options) -> Recording:
    """The analog channels of the record that `path` belongs to, in the units it states."""
    if path.suffix.lower() != ".cfg" and _is_combined(path):
        cfg_path = dat_path = path
        raw, start, size = _split_cff(path)
        given = options.encoding or _cff_form(path)
    else:
        cfg_path, dat_path = _sibling(path, ".cfg"), _sibling(path, ".dat")
        check_file(cfg_path, MOST_HEADER_BYTES)
        check_file(dat_path)
        raw, start, size = cfg_path.read_bytes(), 0, dat_path.stat().st_size
        given = options.encoding
    encoding, warnings = detect([raw], given)
    try:
        header = parse_header(cfg_path, raw.decode(encoding, "strict" if given else "replace"))
    except UnicodeError as error:
        raise RecordingError(f"{cfg_path}: not {encoding}; check --encoding ({error})") from None
    status = StatusChanges(header.status)
    with dat_path.open("rb") as file:
        file.seek(start)
        columns = read_rows(dat_path, file, size, header, status, warnings)
    count = count_rows(columns[0], header, warnings)
    numbers, stamps, *values = (column[:count] for column in columns)
    times = sample_times(dat_path, numbers, stamps, header, options, warnings)

    names = distinct_names([line.name for line in header.analog])
    channels, unskewed = [], []
    for name, line, column in zip(names, header.analog, values, strict=True):
        channels.append(_channel(cfg_path, name, line, column, header.data_type, options.side))
        if abs(skew := line.skew * 1e-6) > _LEAST_SKEW and not remove_skew(times, column, skew):
            unskewed.append(name)
    pairs = zip(header.analog, channels, strict=True)
    if options.side and (doubtful := [c.name for line, c in pairs if _mixed_ratings(line, c)]):
        warnings.append(
            f"the ratio of {list_names(doubtful)} may be kilovolts to volts, but --side takes "
            "both ratings in one unit; if so, correct the factor of 1000 with --scale"
        )
    if unskewed:
        warnings.append(f"a skew of over a sample is not corrected on {list_names(unskewed)}")
    return Recording(
        name=str(path),
        times=times,
        channels=tuple(channels),
        line_frequency=header.frequency,
        station=header.station,
        start=header.start,
        trigger=header.trigger,
        status=status.channels(times),
        warnings=(*warnings, *missing_warning(channels)),
    )


def _mixed_ratings(line: Any, channel: Channel) -> bool:
    """Whether a voltage was converted by a ratio such as 110:100."""
    if channel.kind != "voltage" or not channel.ratio or channel.side == _SIDES.get(line.pors):
        return False
    primary, secondary = channel.ratio
    low = primary <= _HIGHEST_RATING["voltage"] and primary != secondary
    return low and secondary >= _LOWEST_SECONDARY_VOLTS


def is_data_file(path: Path) -> bool:
    """Whether `path` is a .dat with a .cfg beside it."""
    return path.suffix.lower() == ".dat" and _find(path, ".cfg") is not None


def _is_combined(path: Path) -> bool:
    return path.suffix.lower() != ".dat" or b"file type" in first_bytes(path, 64).lower()


def _sibling(path: Path, suffix: str) -> Path:
    """The record's file with `suffix`, in any letter case."""
    if found := _find(path, suffix):
        return found
    missing = path.with_suffix(suffix).name
    raise RecordingError(f"{path}: the other half of the record, {missing}, is missing")


def _find(path: Path, suffix: str) -> Path | None:
    if path.suffix.lower() == suffix:
        return path
    wanted = path.with_suffix(suffix)
    if wanted.exists():
        return wanted
    return next(
        (x for x in sorted(path.parent.iterdir()) if x.name.lower() == wanted.name.lower()), None
    )


def _cff_form(path: Path) -> str | None:
    """UTF-16 or UTF-32 with its byte order, which a section cut from the file no longer shows."""
    start = first_bytes(path, 400)
    form = unicode_form(start)
    if form in ("utf-16", "utf-32"):
        return form + ("-le" if start.startswith(b"\xff") else "-be")
    return None if form == "utf-8" else form


def _split_cff(path: Path) -> tuple[bytes, int, int]:
    """The configuration, and the start and size of the data, which come last."""
    form = _cff_form(path) or "latin-1"
    text = first_bytes(path, MOST_HEADER_BYTES).decode(form, "replace")
    sections: dict[str, re.Match[str]] = {}
    for match in re.finditer(_CFF_SECTION, text):
        sections[match[1].upper()] = match
        if "DAT" in sections:
            break
    for name in ("CFG", "DAT"):
        if name not in sections:
            raise RecordingError(f"{path}: there is no line '--- file type: {name} ---'")
    first = sections["CFG"].end()
    last = min(match.start() for match in sections.values() if match.start() >= first)
    start = len(text[: sections["DAT"].end()].encode(form))
    return text[first:last].rstrip("-").encode(form), start, path.stat().st_size - start


def _channel(
    path: Path, name: str, line: Any, raw: Floats, data_type: str, wanted: str | None
) -> Channel:
    """The channel, whose values are `raw` scaled in place."""
    stated, primary, secondary = parse_unit(line.uu), line.primary, line.secondary
    unit, side, ratio = line.uu, _SIDES.get(line.pors) or stated.side, 1.0
    if side and (dual := dual_unit(unit)):
        stated = dual[side == "primary"]
        if primary <= _HIGHEST_RATING[stated.kind] and primary != secondary:
            primary *= 1e3  # Each rating is in the unit of its own side.
        target = dual[(wanted or side) == "primary"]
        unit, ratio = target.symbol, stated.multiplier / target.multiplier
    if wanted and wanted != side:
        if side and primary > 0 and secondary > 0:
            ratio *= primary / secondary if side == "secondary" else secondary / primary
            unit, side = stated.symbol if stated.side else unit, wanted
        elif stated.kind != "other" or dual_unit(unit):
            raise RecordingError(
                f"{path}: {name} states no transformer ratio or no side, so --side cannot apply"
            )
    with np.errstate(invalid="ignore", over="ignore"):
        raw[abs(raw) > LARGEST_VALUE] = np.nan
        whole = data_type != "FLOAT32" and np.array_equal(raw, np.rint(raw), equal_nan=True)
        raw *= line.a * ratio
        raw += line.b * ratio
        raw[abs(raw) > LARGEST_VALUE] = np.nan
    step = abs(line.a * ratio)
    step = step if whole and step < LARGEST_VALUE else 0.0
    ratings = (primary, secondary) if side else None
    return Channel(name, unit, raw, step, side, ratings, line.ph)
