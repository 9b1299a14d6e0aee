"""What one cell of a table says: a number, a time of day, or that a value is missing."""

import math
import re
import unicodedata
from collections.abc import Iterable

_LONGEST_NUMBER = 100
_MISSING = re.compile(
    r"|-+|—|\?|[+-]?(nan|inf|infinity|∞)|n/?a|null|none|#(n/a|nv|н/д|value!|div/0!|num!)",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_CLOCK = re.compile(
    r"(?:\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}[ T]+|-?\d+ days?,? \+?)?"
    r"(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)"
    r" ?(?:([AP])M|Z|[+-]\d\d:?\d\d)?"
)
# Fortran writes D for the E, and leaves the letter out before an exponent of three digits.
_FORTRAN_EXPONENT = re.compile(r"(\.\d*(?=[+-]\d{3}$))|D|(?<=[\d.])d(?=[+-])")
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
    cell = _FORTRAN_EXPONENT.sub(r"\1e", cell.replace(",", "."))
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
