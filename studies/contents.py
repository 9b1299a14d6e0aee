"""Telling by what a file holds whether it is a recording, a settings file or a result of ours.

The formats of results carry no mark, so they are known by their columns' names.
"""

import csv
import gzip
import os
import re
import struct
import zipfile
from collections.abc import Callable, Iterable
from enum import Enum
from functools import cache, partial
from itertools import groupby
from pathlib import Path

from ..common.errors import InputError
from ..waveforms.formats import READERS, packed
from ..waveforms.formats.capture_writer import GENERATED_SNAP_LENGTH, SNAP_LENGTH, START, SV_ID

_HEAD_BYTES = 1 << 18
_FEWEST_ROWS = 3
_PAIR = (".cfg", ".dat")
#: Files that describe the samples in another file.
COMPANIONS = (".hdr", ".inf")
_NANOSECOND_PCAP = b"\x4d\x3c\xb2\xa1"
_DOCUMENT = re.compile(r'\s*(<!doctype html|<html|\{\s*"|\[\s*[{\]])', re.IGNORECASE)
_SETTINGS = re.compile(
    r"^[ \t\ufeff]*(\[+\s*(element|inputs|bus)\s*\]|(currents|voltages)\s*=)", re.MULTILINE
)
_NUMBER = re.compile(r"[-+]?\.?\d")
_GENERATED_CHANNELS = (["I"], ["IA", "IB", "IC", "VA", "VB", "VC"])


class OutputError(InputError):
    """An output would overwrite an input, a recording, a settings file or another output."""


class Content(Enum):
    RECORDING = "a recording"
    SETTINGS = "a settings file"
    SYNTHETIC = "a generated recording"
    STREAM = "a replay as Sampled Values"
    RESULT = "a result"
    DOCUMENT = "HTML or JSON"
    OTHER = "nothing known"


def protect(outputs: Iterable[str | os.PathLike[str]], *, generating: bool = False) -> None:
    """Refuse outputs that would replace a recording or a settings file, or spoil a record's pair.

    Only `generating` replaces a generated recording.
    """
    kept = {Content.RECORDING, Content.SETTINGS, *[Content.SYNTHETIC] * (not generating)}
    listing = cache(_pairs_in)
    for output in map(Path, outputs):
        # The halves of a COMTRADE record are matched in any letter case.
        paired = output.suffix.lower() in _PAIR
        for path in [output, *(listing(output.parent).get(_stem(output), []) if paired else [])]:
            if path.is_file() and (found := content(path.resolve())) in kept:
                raise OutputError(
                    f"{path}: an output cannot overwrite {found.value}; "
                    "give the output another name, or remove this file"
                )


def content(path: Path) -> Content:
    """What a file holds. One that cannot be read counts as a recording."""
    return _content(path, partial(_head, path))


def zip_contents(path: Path) -> dict[Path, Content]:
    """What each file in a zip holds."""

    def head(member: zipfile.ZipInfo) -> bytes:
        with archive.open(member) as file:
            return file.read(_HEAD_BYTES)

    members = {path / name: member for name, member in packed.members(path).items()}
    with zipfile.ZipFile(path) as archive:
        return {name: _content(name, partial(head, member)) for name, member in members.items()}


def _content(path: Path, read_head: Callable[[], bytes]) -> Content:
    try:
        head = read_head()
    except packed.DAMAGE:
        return Content.RECORDING
    if head.startswith(_NANOSECOND_PCAP):
        return _capture(head)
    text = head.replace(b"\0", b"").decode("utf-8", "ignore")  # UTF-16 loses its zeros.
    lines, suffix = text.splitlines(), path.suffix.lower()
    if len(head) == _HEAD_BYTES and lines[1:]:
        lines.pop()  # It may be cut short.
    if not head.strip():
        return Content.OTHER
    if _DOCUMENT.match(text):
        return Content.DOCUMENT
    if lines and (ours := _header(lines) or _table(lines) or _data(path, lines[0])):
        return ours
    if suffix == ".toml" or _SETTINGS.search(text):
        return Content.SETTINGS
    # However damaged a recording is, it has a digit in it.
    marked = suffix in (*READERS, *COMPANIONS) and re.search(r"\d", text)
    binary = b"\0" in head and not head.startswith((b"\xff\xfe", b"\xfe\xff"))
    return Content.RECORDING if marked or binary or _has_samples(lines) else Content.OTHER


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        zipped = file.peek(2).startswith(b"\x1f\x8b")
        return (gzip.GzipFile(fileobj=file) if zipped else file).read(_HEAD_BYTES)


def _has_samples(lines: list[str]) -> bool:
    """Whether some rows in succession start with a number, and hold mostly numbers."""
    rows = ([bool(_NUMBER.match(x)) for x in re.findall(r'[^\s,;|"]+', line)] for line in lines)
    numeric = (row[0] and 2 * sum(row) > len(row) for row in rows if row)
    return any(numbers and len(list(run)) >= _FEWEST_ROWS for numbers, run in groupby(numeric))


def _is_measurement(name: str) -> bool:
    """Whether a column is called `<channel>.<method>.<quantity>`."""
    if name.count(".") < 2:
        return False
    from ..hdl.catalogue import METHODS  # It is slow to load.

    return name.split(".")[-2] in METHODS


def _of_own_methods(names: list[str], rows: list[str]) -> bool:
    """Whether a table has our form and our digits, though some of its methods are a user's."""
    if not (names and rows and all(re.fullmatch(r".+\.[\w-]+\.\w+", name) for name in names)):
        return False
    cells = [x for row in rows for x in row.split(",")[1:] if x]
    try:
        exact = all(f"{float(x):.7g}" == x for x in cells)
    except ValueError:
        return False
    # Short numbers, such as whole counts, look the same whoever wrote them.
    long = any(f"{float(x):.6g}" != x for x in cells)
    warming_up = not cells
    return exact and (long or warming_up) and all(re.match(r"-?\d+\.\d{9},", row) for row in rows)


def _table(lines: list[str]) -> Content | None:
    """What a CSV holds, if we wrote it."""
    if lines[0].startswith("file,status,highest current,unit,"):
        return Content.RESULT
    if not lines[0].startswith("time,"):
        return None
    try:
        _, *names = next(csv.reader(lines[:1]))
    except csv.Error:
        return None
    measured = [name for name in names if not name.endswith((".trip", ".alarm"))]
    if measured and all(map(_is_measurement, measured)):
        return Content.RESULT
    if _of_own_methods(measured, lines[1:]):
        return Content.RESULT
    bare = [re.sub(r"^(I.?) \(A\)$|^(V.) \(V\)$|^.*", r"\1\2", name) for name in names]
    rows = [line.split(",") for line in lines[1:]]
    try:  # A user's table may have these headings too, but hardly these very digits.
        exact = all(
            [f"{float(time):.9f}", *(f"{float(x):.10g}" for x in values)] == [time, *values]
            for time, *values in rows
        )
    except ValueError:
        return None
    generated = bare in _GENERATED_CHANNELS and exact and rows and rows[0][0] == "0.000000000"
    return Content.SYNTHETIC if generated else None


def _header(lines: list[str]) -> Content | None:
    """What a COMTRADE header describes, if we wrote it. A board's record is a recording."""
    if not lines[0].endswith(",tripcore,1999"):
        return None
    analog = [fields[1] for line in lines if len(fields := line.split(",")) == 13]
    if any(map(_is_measurement, analog)):
        return Content.RESULT
    undated = lines[0].startswith(",") and "01/01/2000,00:00:00.000000" in lines
    return Content.SYNTHETIC if undated and analog in _GENERATED_CHANNELS else Content.RECORDING


def _data(path: Path, first_row: str) -> Content | None:
    """What a .dat holds, if we wrote it: the same as its header, whose columns it must have."""
    header = path.with_suffix(".CFG" if path.suffix.isupper() else ".cfg")
    if path.suffix.lower() != ".dat" or not (first_row.startswith("1,0,") and header.is_file()):
        return None
    lines = _head(header).decode("utf-8", "ignore").splitlines()
    fits = lines[1:] and lines[1].startswith(f"{first_row.count(',') - 1},")
    return _header(lines) if fits else None


def _capture(head: bytes) -> Content:
    """What a capture holds. Ours have our own stream from `START` on, or one board's GOOSE."""
    times, frames, at = [], [], 24
    while at + 16 <= len(head):
        seconds, nanoseconds, length, _ = struct.unpack_from("<4I", head, at)
        at += 16 + length
        if at <= len(head):
            times.append(seconds + nanoseconds / 1e9)
            frames.append(head[at - length : at])
    snap_length = int.from_bytes(head[16:20], "little")
    if times[:1] == [START] and all(SV_ID.encode() in frame for frame in frames):
        return Content.SYNTHETIC if snap_length == GENERATED_SNAP_LENGTH else Content.STREAM
    goose = all(b"\x88\xb8" in (frame[12:14], frame[16:18]) for frame in frames)
    ours = goose and snap_length == SNAP_LENGTH and len({frame[6:12] for frame in frames}) <= 1
    return Content.RESULT if ours else Content.RECORDING


def _stem(path: Path) -> str:
    return path.stem.casefold()


def _pairs_in(folder: Path) -> dict[str, list[Path]]:
    pairs: dict[str, list[Path]] = {}
    for path in sorted(folder.glob("*.[cCdD][fFaA][gGtT]")):
        if path.suffix.lower() in _PAIR:
            pairs.setdefault(_stem(path), []).append(path)
    return pairs
