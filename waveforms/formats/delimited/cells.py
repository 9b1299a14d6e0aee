"""What one cell of a table says: a number, a time of day, a name or a unit."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from ...recording import Channel

#: Seconds in each spelling of a unit of time, in lower case.
SECONDS = {
    spelling: size
    for size, spellings in {
        1.0: "s sec secs second seconds sek с сек 秒",
        1e-3: "ms msec millisecond milliseconds мс 毫秒",
        1e-6: "us µs μs usec µsec μsec microsecond microseconds мкс 微秒",
        1e-9: "ns nsec nanosecond nanoseconds нс",
        60.0: "min minutes",
    }.items()
    for spelling in spellings.split()
}
_LONGEST_NUMBER = 100
_LONGEST_HEADING = 200
_TIME = re.compile(
    r"(?:(?:elapsed|relative|rel\.?|date|sample)[ _/]?)?"
    r"(?:t|time|times|time[ _]?stamp|zeit|temps|tiempo|tempo|tid|czas|время|时间)"
    rf"(?:[ _,/-]*(?:in )?({'|'.join(SECONDS)}))?",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"(.*?) *[(\[（]([^()\[\]]*)[)\]）]")
_MISSING = re.compile(
    r"|-+|—|\?|[+-]?(nan|inf|infinity|∞)|n/?a|null|none|#(n/a|nv|н/д|value!|div/0!|num!)",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_CLOCK = re.compile(
    r"(?:\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}[ T]+)?(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)"
    r" ?(?:([AP])M|Z|[+-]\d\d:?\d\d)?"
)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{marks}]\d{{3}})+({decimal}\d*)?")
    for mark, marks, decimal in ((",", ",", r"\."), (".", ".", ","), (" ", " '’\xa0\u202f", "[.,]"))
}


def number(cell: str, decimal: str | None = None) -> float | None:
    """A cell's value: NaN if it is marked as missing, and None if it is text.

    `decimal` is the decimal mark, and the other may part thousands. With None, either may be.
    """
    if len(cell) > _LONGEST_NUMBER:
        return None
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").removeprefix("'")
    if decimal != "," and _PLAIN.fullmatch(cell):
        return float(cell)
    if _MISSING.fullmatch(cell):
        return math.nan
    if clock := _CLOCK.fullmatch(cell):
        hours = int(clock[1] or 0)
        hours = hours % 12 + 12 * (clock[4] == "P") if clock[4] else hours
        return 3600 * hours + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    if _GROUPED[" "].fullmatch(cell):
        cell = re.sub("[ '’\xa0\u202f]", "", cell)
    for mark in ",.":
        grouping = mark != decimal and (decimal or cell.count(",") + cell.count(".") > 1)
        if grouping and _GROUPED[mark].fullmatch(cell):
            cell = cell.replace(mark, "")
            break
    if decimal and ",."[decimal == ","] in cell:
        return None
    cell = cell.replace(",", ".").replace("D", "e")  # Fortran's exponent.
    return float(cell) if _PLAIN.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    value = number(cell)
    return value is not None and not math.isnan(value)


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some number shows to be decimal, since there they cannot part thousands."""
    numbers = [cell for cell in cells if is_number(cell) and not is_clock(cell)]
    return {
        mark
        for mark in ".,"
        if any(mark in cell and not _GROUPED[mark].fullmatch(cell) for cell in numbers)
    }


def is_unit(cell: str) -> bool:
    text = cell.strip("()[] ")
    known = text.lower() in (*SECONDS, "sequence", "hz", "pu", "%", "deg", "w", "kw", "mw", "-")
    return known or cell[:1] + cell[-1:] in ("()", "[]") or _is_electrical(text)


def _is_electrical(unit: str) -> bool:
    return Channel("", unit, np.empty(0)).kind != "other"


def name_and_unit(cell: str) -> tuple[str, str]:
    """The parts of a heading such as `IA (kA)`, `IA [kA]`, `IA, kA`, `time_ms` or `CH1V`."""
    cell = re.sub(r"^'(?=[=+@-])", "", cell[:_LONGEST_HEADING])
    cell = re.sub(r"^(#+ *(?=[^\d#])|% )", "", cell)
    if match := _BRACKETED.fullmatch(cell):
        return match[1], match[2].strip()
    if match := _TIME.fullmatch(cell):
        return ("time", match[1]) if match[1] else (cell, "")
    match = re.fullmatch(r"(.+?) *(?:[,/]| in ) *(\w+)", cell) or re.fullmatch(r"(CH\d)(\w)", cell)
    return (match[1], match[2]) if match and _is_electrical(match[2]) else (cell, "")


def is_time(heading: str) -> bool:
    name, unit = name_and_unit(heading)
    return (
        bool(_TIME.fullmatch(name))
        or (unit or name).lower() in SECONDS.keys() - {"s", "с", "us", "min"}
        or unit == "s"
    )
