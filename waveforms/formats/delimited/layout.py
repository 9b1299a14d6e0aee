"""Finding the table in the first lines of a text: its separator, columns and headings."""

import csv
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...recording import RecordingError
from ..columns import check_counts
from ..headings import is_time, is_unit, names_and_units
from ..tabular import Column
from .cells import decimal_marks, is_clock, is_number, number
from .preamble import STEP, Rows, cell_at, labelled_settings, stated_rate, stated_unit

_SEPARATORS = "\t;,| "
_NOTES = re.compile(r"date|comments?|notes?|remarks?|start|increment|.*=.*", re.IGNORECASE)
# What an oscilloscope writes in its row of units for a channel that has none.
_NO_UNIT = "value"


@dataclass(frozen=True)
class TableLayout:
    #: A space stands for any run of white space.
    separator: str
    #: None if both marks are used.
    decimal: str | None
    #: The lines above the first row of samples.
    preamble: list[str]
    #: The cells in a usual row.
    width: int
    columns: list[Column]
    #: The samples a second that the preamble states.
    rate: float | None
    #: The headings of columns that hold text.
    ignored: list[str]


def split(line: str, separator: str) -> list[str]:
    if '"' in line:
        with suppress(csv.Error):
            text = line.strip() if separator == " " else line
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
            return [cell.strip() for cell in cells]
    elif separator == " ":
        return line.split()
    return [cell.strip() for cell in line.split(separator)]


def find_layout(path: Path, lines: list[str], decimal: str | None, titled: bool) -> TableLayout:
    """The layout that the first `lines` show. `decimal` is the decimal mark, if it is known."""
    separator = _separator(path, lines, decimal)
    rows = [split(line, separator) for line in lines]
    check_counts(path, 0, max(map(len, rows), default=0) - 1)
    numeric = [row for row in rows if any(map(is_number, row))]
    if not numeric:
        raise RecordingError(f"{path}: there are no samples: no row of numbers was found")
    # Titles and notes thin out, so the later rows show which columns hold samples.
    later = numeric[len(numeric) // 2 :][-100:] if len(numeric) > 8 else numeric
    counts = Counter(i for row in later for i, cell in enumerate(row) if is_number(cell))
    solid = sorted(i for i, count in counts.items() if 2 * count >= max(counts.values()))
    # A title may start with a number, as "230 kV line" does.
    words = sum(number(cell) is None for cell in rows[0])
    numbered = is_number(cell_at(rows[0], 0)) and words > (0 if titled else len(rows[0]) / 2)
    if numeric[1:] and ((numbered and separator == " ") or (titled and len(rows[0]) < len(solid))):
        rows[0] = []
    if settings := labelled_settings(rows, solid):
        start, names, units = settings
    else:
        start = _first_row(rows, solid)
        names, units = _headings(rows[:start], solid, separator)
    body = [row for row in rows[start:] if is_number(cell_at(row, solid[0]))]
    if titled and separator == " " and not (len(names) == len(solid) and is_time(names[0])):
        names, units = [], []
    parts = names_and_units(names)

    named = [i for i, name in enumerate(names) if name]
    if named and (beyond := [i for i in solid if i > named[-1]]):
        if beyond[0] == named[-1] + 1 and 2 * counts[beyond[0]] > len(later):
            raise RecordingError(
                f"{path}, line {start + 1}: {solid[-1] + 1} values, but the header has "
                f"{named[-1] + 1}; if commas are both separators and decimal marks, save the "
                "table with semicolons"
            )
        solid = [i for i in solid if i <= named[-1]]
    columns: list[Column] = []
    ignored = []
    for index in sorted({*solid, *named}):
        heading, cells = cell_at(names, index), [cell_at(row, index) for row in body]
        if index not in solid and _NOTES.fullmatch(heading):
            continue
        if index not in solid and any(number(cell) is None for cell in cells):
            ignored.append(heading)
            continue
        name, unit = parts[index] if heading else ("", "")
        if cell_at(units, index).lower() != _NO_UNIT:
            unit = cell_at(units, index).strip("()[] -") or unit
        clock = index in solid and any(map(is_clock, cells[:3]))
        timed = clock or (is_time(heading) and not name.endswith(")")) or is_time(f"x ({unit})")
        if name == "T" and (index not in solid[:2] or any(column.timed for column in columns)):
            timed = False  # The third of the phases R, S and T, or a temperature.
        unit = "clock" if clock else unit if timed else unit or stated_unit(rows, index, solid)
        columns.append(Column(index, name, unit, timed, index not in solid))
    if all(column.sparse for column in columns):
        raise RecordingError(f"{path}, line {start + 1}: the numbers are not under the headings")
    cells = [cell_at(row, column.index) for row in body for column in columns]
    return TableLayout(
        separator=separator,
        decimal=decimal or _decimal(path, cells),
        preamble=lines[:start],
        width=Counter(map(len, body)).most_common(1)[0][0],
        columns=columns,
        rate=stated_rate(rows[:start]),
        ignored=ignored,
    )


def _separator(path: Path, lines: list[str], decimal: str | None) -> str:
    """The separator that parts the later lines into the most numbers and the least text."""
    filled = [line for line in lines if re.search(r"\d", line)]
    later = filled[len(filled) // 2 :][-40:]

    def score(separator: str) -> float:
        cells = [cell for line in later for cell in split(line, separator)[:200] if cell]
        return sum(1 if number(cell) is not None else -0.25 for cell in cells)

    barred = "," if decimal == "," and not any('"' in line for line in later) else ""
    present = [x for x in _SEPARATORS if x != barred and any(x in line for line in later)]
    best = max([*present, "\t"], key=score)
    if best == "," and all(re.fullmatch(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*", x) for x in later):
        # One column with decimal commas, or two of whole numbers.
        above = [line for line in lines if line.strip() and not is_number(line.strip())]
        if decimal or (above and "," in above[-1] and not re.search(r",\s*-?\d+\s*$", above[-1])):
            return ","
        if any(re.search(r",-\d", line) for line in filled):
            return ","
        if above or any(re.search(r",0\d|^\s*-0,", line) for line in filled):
            return "\t"
        raise RecordingError(
            f"{path}: {later[0].strip()!r} may be one number or two; give --decimal comma or "
            "--decimal point"
        )
    return best


def _first_row(rows: Rows, solid: list[int]) -> int:
    """Where the samples start: at the first number, unless it is a stray one above the headings."""
    found = [n for n, row in enumerate(rows) if is_number(cell_at(row, solid[0]))]
    start = found[0]
    full = 0
    for n in range(start, found[:60][-1]):
        cells = [cell_at(rows[n], index) for index in solid]
        if all(number(cell) is None for cell in cells):
            if not full or (full < 5 and is_time(cells[0])):
                start, full = next(later for later in found if later > n), 0
        elif all(map(is_number, cells)):
            full += all(number(label) is not None for label in rows[n][: solid[0]])
    # The first row may be damaged, and the first samples may be missing.
    if start > 1 and solid[1:] and all(is_number(cell_at(rows[start - 1], i)) for i in solid[1:]):
        start -= is_time(cell_at(rows[start - 2], solid[0]))
    while start and any(rows[start - 1]):
        cells = [cell_at(rows[start - 1], index) for index in solid]
        if None in map(number, cells) or not any(cell.strip("-") for cell in cells):
            break
        start -= 1
    return start


def _headings(above: Rows, solid: list[int], separator: str) -> tuple[list[str], list[str]]:
    """The row of names and the row of units, either of which may be empty."""
    above = [row for row in above if any(re.search(r"\w", cell_at(row, i)) for i in solid)]
    if separator == " ":
        above = [_join_units(row) for row in above]
    units: list[str] = []
    if above and all(is_unit(cell_at(above[-1], i) or "-") for i in solid):
        # A lone row such as `A,V` is as likely to be names.
        lone = len(above) == 1 and not is_time(cell_at(above[-1], solid[0]))
        units = [] if lone else above.pop()
    elif above[1:] and all(cell_at(above[-2], index) for index in solid):
        first, *others = (cell_at(above[-1], index) for index in solid)
        if is_unit(first) and all(is_unit(x) or x.lower() == _NO_UNIT for x in others):
            units = above.pop()
    for row in above[:-4:-1]:
        if any(map(is_time, row)) and sum(map(bool, row)) > (len(solid) > 1):
            between = above[-1]
            if row is not between and not units and not any(map(is_number, between)):
                units = between if len(between) >= len(row) else []
            return row, units
    # A title fills fewer cells than there are columns, and a setting ends in its value.
    row = above[-1] if above else []
    cells = [cell_at(row, index) for index in solid]
    setting = len(solid) > 1 and is_number(cells[-1]) and not units
    sentence = separator == " " and len(row) != len(solid)
    title = sum(map(bool, cells)) < max(len(solid) - 1, min(len(solid), 2)) and bool(cells[0])
    return ([] if setting or sentence or title or STEP.search("\t".join(row[:2])) else row), units


def _join_units(row: list[str]) -> list[str]:
    """Headings parted by spaces, with `IA (A)` made one again and a comment's mark dropped."""
    joined: list[str] = []
    for cell in row[row[0] in ("#", "%") :]:
        if joined and cell.startswith(("(", "[")) and not joined[-1].endswith((")", "]")):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _decimal(path: Path, cells: list[str]) -> str | None:
    marks = decimal_marks(cells)
    if not marks and (doubt := next((x for x in cells if "," in x and not is_clock(x)), None)):
        raise RecordingError(
            f"{path}: the comma in {doubt[:40]!r} may mark decimals or thousands; give "
            "--decimal comma or --decimal point"
        )
    return None if len(marks) == 2 else marks.pop() if marks else "."
