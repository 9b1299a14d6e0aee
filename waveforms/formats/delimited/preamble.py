"""What stands above a table's samples: an instrument's settings, and headings of two lines."""

import re
from collections.abc import Collection
from itertools import pairwise

from .cells import is_number, number

Rows = list[list[str]]
_UNIT_LABEL = re.compile(r"Vertical Units?|Y_Unit_Label")
_NAMES_ROW = re.compile(r"(trace|channel|ch|signal)?[ _]?names?|channel|tag", re.IGNORECASE)
_UNITS_ROW = re.compile(r"(v|y|vertical)?[ _]?units?", re.IGNORECASE)
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"(?:[^"]|"")*$')
_MOST_LINES_IN_A_HEADING = 40
# How oscilloscopes and LabVIEW state the step, or the rate, above a table with no times.
STEP = re.compile(
    r"\b(sampl(?:e|ing)[ _]?(?:interval|period|rate|frequency)|x?increment|tinc|delta_x"
    r"|hresolution)"
    r" *(?:[(\[](\w+(?:/s)?)[)\]])?[ :=\t]+([\d.,]+(?:e[+-]?\d+)?) *([\w/]*)",
    re.IGNORECASE,
)
_RATES = {"": 1, "hz": 1, "khz": 1e3, "sa/s": 1, "s/s": 1, "ksa/s": 1e3, "ks/s": 1e3, "msa/s": 1e6}
_STEPS = {"": 1, "s": 1, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}


def cell_at(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def join_quoted(lines: list[str]) -> list[str]:
    """`lines`, with each row that a quoted line break parts put on the last of its lines."""
    lines = list(lines)
    for first, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_QUOTE.search(line):
            for last in range(first + 1, min(first + _MOST_LINES_IN_A_HEADING, len(lines))):
                if all(map(is_number, re.split(r"[,;|\s]+", lines[last].strip()))) and lines[last]:
                    break  # These are samples, so the quote was never closed.
                line = f"{line.rstrip()} {lines[last].lstrip()}"
                if line.count('"') % 2 == 0:
                    lines[first : last + 1] = [""] * (last - first) + [line]
                    break
    return lines


def labelled_settings(rows: Rows, solid: list[int]) -> tuple[int, list[str], list[str]] | None:
    """The first row of samples, the names and the units, where each setting has a row.

    Such a row has a label in the first column, and a value above each channel. The samples
    leave the first column empty.
    """
    unlabelled = (n for n, row in enumerate(rows) if not cell_at(row, 0))
    start = next((n for n in unlabelled if is_number(cell_at(rows[n], 1))), 0)
    if solid[0] != 1 or any(cell_at(row, 0) for row in rows[start : start + 20]):
        return None
    above = [row for row in rows[:start] if row]
    names, units = (
        next((["", *row[1:]] for row in above if label.fullmatch(row[0])), [])
        for label in (_NAMES_ROW, _UNITS_ROW)
    )
    if not above or not all(row[0] for row in above if any(row)):
        return None
    # With no row of names, a last row of text is the headings, as in any other table.
    ends_in_setting = is_number(cell_at(above[-1], 1)) and (units or stated_rate(above))
    return (start, names, units) if names or ends_in_setting else None


def stated_unit(rows: Rows, index: int, columns: Collection[int]) -> str:
    """The unit in an instrument's settings: above the column, or in a block to its left."""
    for row in rows[:60]:
        if labels := [i for i, cell in enumerate(row[:index]) if _UNIT_LABEL.fullmatch(cell)]:
            # A block of settings, then times, then values: only the last column has that unit.
            beside = labels[-1] + 1
            in_block = beside not in columns and index + 1 not in columns
            unit = cell_at(row, beside if in_block else index).rpartition(":")[2]
            return "" if is_number(unit) else unit
    return ""


def stated_rate(above: Rows) -> float | None:
    texts = ["\t".join(row) for row in above]
    for names, values in pairwise(above):
        if "Increment" in names:
            texts.insert(0, f"Increment\t{cell_at(values, names.index('Increment'))}")
    for match in filter(None, map(STEP.search, texts)):
        value, unit = number(match[3]), (match[2] or match[4]).lower()
        if value and value > 0 and not re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[3]):
            is_rate = match[1].lower().endswith(("rate", "frequency"))
            if size := (_RATES if is_rate else _STEPS).get(unit):
                return value * size if is_rate else 1 / (value * size)
    return None
