"""A COMTRADE configuration, as devices really write it.

The `comtrade` package reads the standard's form. Each line is brought to that form first.
"""

import csv
import io
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from comtrade import Cfg

from ...recording import RecordingError
from ..columns import MOST_CHANNELS, check_counts

DATA_TYPES = ("ASCII", "BINARY", "BINARY32", "FLOAT32")
_COUNTS = re.compile(r'^[ "]*\d+[ "]*([,;\t])[ "]*\d+ *[AD]', re.IGNORECASE | re.MULTILINE)
_ANY_DATE = "01/01/2000,00:00:00.000000"


@dataclass(frozen=True)
class Header:
    station: str
    year: int
    #: The package's `AnalogChannel` for each.
    analog: list[Any]
    #: The name of each status channel.
    status: list[str]
    frequency: float | None
    #: Each rate, and the number of its last sample. A rate of 0 leaves time to the timestamps.
    rates: list[tuple[float, int]]
    data_type: str
    #: A timestamp counts `multiplier` times `time_base` seconds.
    time_base: float
    multiplier: float
    #: When the first sample was taken, if the date can be read.
    start: datetime | None
    #: The seconds from then to the trigger.
    trigger: float | None


class _Lines:
    """The fields of each line that has any, and the place for an error to name."""

    def __init__(self, text: str) -> None:
        self.separator = match[1] if (match := _COUNTS.search(text)) else ","
        lines = enumerate(re.split(r"\r\n|\r|\n", text), 1)
        self.left = [(n, line) for n, line in lines if line.strip(self.separator + ' \t"')][::-1]
        self.number, self.text = 1, ""

    def peek(self, ahead: int = 0) -> list[str]:
        if ahead >= len(self.left):
            return []
        line = self.left[-1 - ahead][1]
        fields = line.split(self.separator)
        if re.search(f'(^|{self.separator})"[^"]*("".*)?"({self.separator}|$)', line):
            fields = next(csv.reader([line], delimiter=self.separator))
        fields = [field.strip() for field in fields]
        while len(fields) > 1 and not fields[-1]:
            fields.pop()
        return fields

    def take(self, what: str) -> list[str]:
        if not self.left:
            raise ValueError(f"it ends before {what}")
        self.number, self.text = self.left[-1]
        fields = self.peek()
        self.left.pop()
        return fields


def parse_header(path: Path, text: str) -> Header:
    lines = _Lines(re.sub("[\0\x1a\ufeff]", "", text))
    try:
        header = _parse(lines)
    except (ValueError, OverflowError, csv.Error) as error:
        raise RecordingError(
            f"{path}, line {lines.number}: {str(error)[:120]}; "
            f"not a COMTRADE configuration at {lines.text[:60]!r}"
        ) from None
    check_counts(path, header.rates[-1][1], len(header.analog))
    return header


def _parse(lines: _Lines) -> Header:
    unnamed = re.fullmatch(r"\d+,\d+A,\d+D", ",".join(lines.peek()))
    station, *rest = [""] if unnamed else lines.take("the station's name")
    year = int(rest[-1]) if rest[1:] and re.fullmatch(r"\d{4}", rest[-1]) else 1991
    analog_count, status_count = _counts(lines)
    analog = [_analog(lines.take("the last channel"), year) for _ in range(analog_count)]
    status = []
    for _ in range(status_count):
        if len(fields := lines.take("the last status channel")) > 9:
            raise ValueError("there are more analog channels than are declared")
        status.append("".join(fields[1:2]))
    # A blank frequency leaves the count of rates, then a rate and its last sample.
    blank = len(lines.peek(1)) == 2 and len(lines.peek()) == 1 and lines.peek()[0].isdecimal()
    frequency = 0.0 if blank else _single(lines, "the line frequency")
    rates = _rates(lines)

    decimals, stamps = 0, []
    for dates in range(3):
        fields = lines.take("the data type")
        if (data_type := fields[0].upper().replace(" ", "")) in DATA_TYPES:
            break
        if dates == 2 or (len(fields) == 1 and fields[0].isalpha()):
            raise ValueError(f"the data type must be {', '.join(DATA_TYPES)}, not {fields[0]!r}")
        if _is_rate(fields):
            raise ValueError("there are more sample rates than are declared")
        stamps.append(_date(fields, year))
        if fraction := re.search(r":\d+[.,](\d+)", lines.text):
            decimals = max(decimals, len(fraction[1]))
    multiplier = 1.0
    if lines.left and (year > 1991 or _is_number(lines.peek()[0])):
        multiplier = _single(lines, "the time multiplier") or 1.0

    standard = [
        ",,1999",
        f"{analog_count},{analog_count}A,0D",
        *(line for *_, line in analog),
        str(frequency),
        str(len(rates)),
        *rates,
        *(_ANY_DATE, _ANY_DATE, data_type, str(multiplier)),
    ]
    cfg = Cfg(ignore_warnings=True)
    cfg.read(io.StringIO("\n".join(standard)))
    for channel, (name, phase, _) in zip(cfg.analog_channels, analog, strict=True):
        channel.name, channel.ph = name, phase
    nanoseconds = decimals >= 9 or (decimals > 6 and year >= 2013)
    start, trigger = [*stamps, None, None][:2]
    return Header(
        station=station,
        year=year,
        analog=cfg.analog_channels,
        status=status,
        frequency=cfg.frequency or None,
        rates=[(rate, end) for rate, end in cfg.sample_rates],
        data_type=cfg.ft,
        time_base=1e-9 if nanoseconds else 1e-6,
        multiplier=cfg.timemult,
        start=start,
        trigger=(trigger - start).total_seconds() if start and trigger else None,
    )


def _counts(lines: _Lines) -> tuple[int, int]:
    text = ",".join(lines.take("the channel counts")).upper()
    found = {kind: int(count) for count, kind in re.findall(r"(?<![-\d])(\d+) *([AD])", text)}
    analog, status = found.get("A", 0), found.get("D", 0)
    if analog + status > len(lines.left):
        raise ValueError("more channels are declared than there are lines")
    if analog > MOST_CHANNELS:
        raise ValueError(f"{analog} channels are past the limit of {MOST_CHANNELS}")
    if not analog:
        raise ValueError("no analog channels are declared")
    return analog, status


def _analog(fields: list[str], year: int) -> tuple[str, str, str]:
    """A channel's name, its phase, and its line in the standard's form."""
    if len(fields) > 12 and fields[12].upper() in ("P", "S"):
        fields = fields[:13]
    full = 10 if year == 1991 and _is_number(fields[-1]) else 13
    if (extra := len(fields) - full) > 0:  # Commas in the name.
        fields = [fields[0], ",".join(fields[1 : 2 + extra]), *fields[2 + extra :]]
    if len(fields) < 7 or (extra > 0 and _is_number(fields[4])):
        raise ValueError(f"an analog channel has 10 or 13 fields, not {full + extra}")
    _, name, phase, _, unit, scale, *others, side = fields + [""] * (13 - len(fields))
    if not (_is_number(scale) or not scale) or (_is_number(unit) and len(fields) not in (10, 13)):
        raise ValueError("an analog channel's fields are out of place")
    offset, skew, low, high, *ratio = others
    numbers = [_number(scale), _number(offset or "0")]
    numbers += [_number(x) if _is_number(x) else 0.0 for x in (skew, low, high, *ratio)]
    if len(fields) not in (10, 13) and numbers[3] > numbers[4]:
        raise ValueError("an analog channel's fields are out of place")
    unit, side = unit.replace(",", " "), side[:1].upper()
    return name, phase, ",".join(["1,,,", unit, *map(repr, numbers), side if side in "PS" else ""])


def _date(fields: list[str], year: int) -> datetime | None:
    """The day comes first, except in 1991's form or where it cannot."""
    found = re.fullmatch(r"(\d+)\D(\d+)\D(\d+),(\d+):(\d+):(\d+(?:[.,]\d+)?)", ",".join(fields))
    if not found:
        return None
    first, second, last, hour, minute = map(int, found.groups()[:5])
    last += 0 if last > 99 else 1900 if last >= 70 else 2000
    orders = [(last, second, first), (last, first, second)][:: -1 if year == 1991 else 1]
    for order in [(first, second, int(found[3]))] if first > 31 else orders:
        with suppress(ValueError, OverflowError):
            return datetime(*order, hour, minute) + timedelta(seconds=_number(found[6]))
    return None


def _rates(lines: _Lines) -> list[str]:
    count = _single(lines, "the number of sample rates")
    if count > len(lines.left) or count % 1:
        raise ValueError("more sample rates are declared than there are lines")
    if not count and not _is_rate(lines.peek()):
        return ["0,0"]
    rates = []
    for _ in range(int(count) or 1):
        if not _is_rate(fields := lines.take("the last sample rate")):
            raise ValueError("expected a sample rate and the number of its last sample")
        rate, end = map(_number, fields)
        if end < 0 or not (rate == 0 or 1e-9 < rate < 1e12):
            raise ValueError("no recorder has this sample rate or count")
        rates.append(f"{rate!r},{int(end)}")
    return rates if count else [f"0,{int(end)}"]


def _single(lines: _Lines, what: str) -> float:
    # Where there is one field, a comma can only be a decimal comma.
    text = ",".join(lines.take(what)).lower().removesuffix("hz")
    if not _is_number(text) or not 0 <= _number(text) < 1e12:
        raise ValueError(f"expected {what}")
    return _number(text)


def _is_rate(fields: list[str]) -> bool:
    return len(fields) == 2 and all(map(_is_number, fields))


def _number(text: str) -> float:
    if not _is_number(text):
        raise ValueError(f"{text!r} is not a number")
    return float(text.replace(",", "."))


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text.replace(",", ".")))
    except ValueError:
        return False
