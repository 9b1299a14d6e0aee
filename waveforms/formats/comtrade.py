"""COMTRADE (IEEE C37.111) records: a .cfg and a .dat file, or both in one .cff.

The `comtrade` package parses the configuration. The data rows are unpacked here, because its
loader pads a short file with zeros and drops the timestamps in which gaps show.
"""

import io
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from comtrade import Cfg
from numpy.typing import NDArray

from ..recording import Channel, Floats, Recording, RecordingError, distinct_names, list_names
from .encoding import decode

#: For each binary type, the format of a value and the one that marks it as missing.
_BINARY = {
    "BINARY": ("<i2", -(2**15)),
    "BINARY32": ("<i4", -(2**31)),
    "FLOAT32": ("<f4", float(np.finfo(np.float32).min)),
}
_NO_TIMESTAMP = 0xFFFFFFFF
_END_OF_FILE = b"\x1a"
_CFF_SECTION = re.compile(rb"-{2,} *file type:? *([a-z]{3})[^\n]*\n", re.IGNORECASE)


def read_comtrade(path: Path) -> Recording:
    """The analog channels of the record that `path` belongs to, in the units it states."""
    if path.suffix.lower() == ".cff":
        cfg_path = dat_path = path
        header, data = _split_cff(path)
    else:
        cfg_path, dat_path = _sibling(path, ".cfg"), _sibling(path, ".dat")
        header, data = cfg_path.read_bytes(), dat_path.read_bytes()
    cfg = _parse_header(cfg_path, header)
    stamps, table, marker = _unpack(dat_path, data, cfg)

    warnings = []
    declared = cfg.sample_rates[-1][1]
    if declared != len(table):
        warnings.append(f"the header declares {declared} samples, but there are {len(table)}")
        if declared > 0:
            stamps, table = stamps[:declared], table[:declared]
    names = distinct_names([line.name for line in cfg.analog_channels])
    channels = tuple(
        _channel(name, line, raw, marker)
        for name, line, raw in zip(names, cfg.analog_channels, table.T, strict=True)
    )
    if holed := [channel.name for channel in channels if np.isnan(channel.values).any()]:
        warnings.append(f"samples are missing from {list_names(holed)}")
    return Recording(
        name=str(path),
        times=_times(stamps * (cfg.time_base * cfg.timemult), cfg),
        channels=channels,
        line_frequency=cfg.frequency if 0 < cfg.frequency < math.inf else None,
        station=cfg.station_name,
        warnings=tuple(warnings),
    )


def _sibling(path: Path, suffix: str) -> Path:
    """The record's file with `suffix`, in any letter case."""
    if path.suffix.lower() == suffix:
        return path
    wanted = path.with_suffix(suffix)
    if wanted.exists():
        return wanted
    for other in sorted(path.parent.iterdir()):
        if other.name.lower() == wanted.name.lower():
            return other
    raise RecordingError(f"{path}: the other half of the record, {wanted.name}, is not beside it")


def _split_cff(path: Path) -> tuple[bytes, bytes]:
    _, *parts = _CFF_SECTION.split(path.read_bytes())
    sections = dict(zip(map(bytes.upper, parts[::2]), parts[1::2], strict=True))
    for name in (b"CFG", b"DAT"):
        if name not in sections:
            raise RecordingError(f"{path}: there is no line '--- file type: {name.decode()} ---'")
    return sections[b"CFG"], sections[b"DAT"]


def _parse_header(path: Path, raw: bytes) -> Any:
    text = decode(raw).replace("\r\n", "\n").replace("\r", "\n")
    # The package allocates for the channel counts on line 2 before it reads on.
    counts = re.findall(r"\d{1,18}", "".join(text.split("\n", 2)[1:2]))
    if any(int(count) > text.count("\n") for count in counts):
        raise RecordingError(f"{path}, line 2: more channels are declared than there are lines")
    stream = io.StringIO(text)
    cfg = Cfg(ignore_warnings=True)
    try:
        cfg.read(stream)
    except (ValueError, TypeError, OverflowError) as error:
        lines = text[: stream.tell()].removesuffix("\n").split("\n")
        raise RecordingError(
            f"{path}, line {len(lines)}: not a COMTRADE configuration at {lines[-1][:60]!r} "
            f"({error})"
        ) from error
    if cfg.analog_count < 1 or cfg.status_count < 0 or not cfg.sample_rates:
        raise RecordingError(f"{path}: the header declares no analog samples")
    if cfg.ft.upper() not in ("ASCII", *_BINARY):
        raise RecordingError(
            f"{path}: the data type must be one of ASCII, {', '.join(_BINARY)}, not {cfg.ft!r}"
        )
    return cfg


def _unpack(path: Path, data: bytes, cfg: Any) -> tuple[Floats, NDArray[Any], float]:
    """The timestamps, the raw analog values by row and channel, and the missing-value marker."""
    if cfg.ft.upper() == "ASCII":
        table = _parse_rows(path, data, 2 + cfg.analog_count)
        return table[:, 1], table[:, 2:], 999999 if cfg.rev_year == "1991" else 99999
    value, marker = _BINARY[cfg.ft.upper()]
    row = np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analog", value, (cfg.analog_count,)),
            ("status", "<u2", (math.ceil(cfg.status_count / 16),)),
        ]
    )
    rows = np.frombuffer(data, row, len(data) // row.itemsize)
    if not len(rows):
        raise RecordingError(f"{path}: there are no samples")
    return np.where(rows["stamp"] == _NO_TIMESTAMP, np.nan, rows["stamp"]), rows["analog"], marker


def _parse_rows(path: Path, data: bytes, columns: int) -> Floats:
    text = data.replace(_END_OF_FILE, b"").removeprefix(b"\xef\xbb\xbf")
    table = np.empty((min(text.count(b"\n") + 1, len(text) // (columns - 1)), columns))
    filled = 0
    for number, line in enumerate(io.BytesIO(text), 1):
        if line.isspace():
            continue
        cells = line.split(b",", columns)[:columns]
        if len(cells) < columns:
            raise RecordingError(
                f"{path}, line {number}: {len(cells)} values, but the header calls for {columns}"
            )
        try:
            table[filled] = [float(cell.strip() or "nan") for cell in cells]
        except ValueError:
            found = line.strip()[:60].decode("latin-1")
            raise RecordingError(f"{path}, line {number}: not all numbers: {found!r}") from None
        filled += 1
    if not filled:
        raise RecordingError(f"{path}: there are no samples")
    return table[:filled]


def _channel(name: str, line: Any, raw: NDArray[Any], marker: float) -> Channel:
    with np.errstate(invalid="ignore", over="ignore"):
        values = raw.astype(np.float64) * line.a + line.b
        values[(raw == marker) | ~np.isfinite(values)] = np.nan
        whole = np.array_equal(raw, np.rint(raw), equal_nan=True) and raw.dtype != np.float32
    return Channel(name, line.uu, values, abs(line.a) if whole and math.isfinite(line.a) else 0.0)


def _times(stamps: Floats, cfg: Any) -> Floats:
    """Times from the sample rates, which are exact, with the gaps that only `stamps` show."""
    rates, ends = np.array(cfg.sample_rates, np.float64).T
    if cfg.timestamp_critical or not (rates > 0).all():
        return stamps - float(stamps[0])
    # The step that follows a sample is at that sample's rate.
    block = np.searchsorted(ends, np.arange(1, len(stamps)))
    steps = 1 / rates[np.minimum(block, len(rates) - 1)]
    stamped = np.diff(stamps)
    ratio = stamped / steps
    # Timestamps that disagree with the rates throughout are blank, coarse or in another unit.
    if np.count_nonzero(abs(ratio - 1) < 0.1) > len(ratio) / 2:
        steps = np.where(ratio > 1.5, stamped, steps)
    return np.concatenate([[0.0], np.cumsum(steps, dtype=np.longdouble).astype(np.float64)])
