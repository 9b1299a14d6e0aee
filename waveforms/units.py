"""What a channel's unit says: the quantity, its size, and the side of the transformer."""

import re
from typing import Literal, NamedTuple

Kind = Literal["current", "voltage", "other"]

_NAMES: dict[Kind, tuple[str, ...]] = {
    "current": ("a", "amp", "amps", "ampere", "amperes", "а", "安"),
    "voltage": ("v", "volt", "volts", "в", "伏"),
}
_PREFIXES = {
    spelling: size
    for size, spellings in {
        1e3: "k kilo к 千",
        1e-3: "m milli м 毫",
        1e-6: "µ μ micro мк",
    }.items()
    for spelling in spellings.split()
} | {"": 1.0}
_PER_UNIT = re.compile(r"p\.? ?u\.?|per[ -]unit|о\.? ?е\.?", re.IGNORECASE)
# `rms` is not among these words: such samples may be a trend, or a waveform divided by √2.
_QUALIFIED = re.compile(
    r"(.+?)[ _,(-]*(?:pk|peak|inst|(pri|prim|primary|перв)|(sec|secondary|втор))\.?\)?",
    re.IGNORECASE,
)


class Unit(NamedTuple):
    kind: Kind
    #: The amperes or volts in one of it; 1 for any other unit.
    multiplier: float
    #: Without a word such as `pk` or `sec`.
    symbol: str
    side: str | None = None


_SPELLINGS: dict[str, tuple[Kind, float]] = {
    prefix + name: (kind, size)
    for kind, names in _NAMES.items()
    for name in names
    for prefix, size in _PREFIXES.items()
}
# In these the letter case decides: `mV` is small, and `Ua` is the name of a voltage.
_EXACT: dict[str, tuple[Kind, float]] = {
    "MV": ("voltage", 1e6),
    "uV": ("voltage", 1e-6),
    "uA": ("current", 1e-6),
}


def parse_unit(text: str) -> Unit:
    """The meaning of a unit such as `kA`, `kV pk` or `V (sec)`."""
    symbol, side = text.strip(), None
    if match := _QUALIFIED.fullmatch(symbol):
        symbol, side = match[1], "primary" if match[2] else "secondary" if match[3] else None
    known = _EXACT.get(symbol) or _SPELLINGS.get(symbol.lower())
    return Unit(*known, symbol, side) if known else Unit("other", 1.0, text)


def kind_of(unit: str) -> Kind:
    return parse_unit(unit).kind


def is_per_unit(unit: str) -> bool:
    return bool(_PER_UNIT.fullmatch(unit))


def dual_unit(text: str) -> tuple[Unit, Unit] | None:
    """The secondary and the primary unit in one such as `V/kV`, which serves both sides."""
    parts = sorted(map(parse_unit, text.split("/")), key=lambda unit: unit.multiplier)
    if [x.multiplier for x in parts] == [1, 1e3] and parts[0].kind == parts[1].kind:
        return parts[0], parts[1]
    return None
