"""Text from recorders, which seldom say how it is encoded."""

import codecs
import math
import re
from collections.abc import Iterable, Iterator
from typing import IO

from ..recording import RecordingError

CHUNK = 1 << 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A header may hold three letters beyond ASCII, too few for a general detector. So each code page
# is scored by how likely its reading is as a channel's name: costs are negative log-likelihoods.
_RUSSIAN = "оаеинтрсвлкмдпузяыфбгьчйхжцшюэщъёіїє"  # Commonest first.
_WESTERN = "éãçáóíäöüñèêàõúâôßåøæµ°²³±–—’“”\xa0"
_CHINESE = "电流压相母线路开关变主保护零序高中低侧站段号一二三时间通道安伏千秒毫频率故障录波器"


def detect(chunks: Iterable[bytes], given: str | None) -> tuple[str, list[str]]:
    """The encoding of a text, and a warning if that is a doubtful guess."""
    if given:
        return given, []
    decoder = codecs.getincrementaldecoder("utf-8")()
    for index, chunk in enumerate(chunks):
        if index == 0 and (marked := unicode_form(chunk)):
            return marked, []
        try:
            decoder.decode(chunk)
        except UnicodeDecodeError:
            return _code_page(chunk)
    return "utf-8", []


def unicode_form(start: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    even, odd = start[:400:2], start[1:400:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return name
    return None


def blocks(file: IO[str], name: object) -> Iterator[str]:
    """Whole lines, a megabyte at a time, without byte-order marks, padding and DOS's end mark."""
    try:
        while text := file.read(CHUNK):
            rest = file.readline(CHUNK)
            if len(rest) == CHUNK:
                raise RecordingError(f"{name}: not rows of text: a line is over {CHUNK} characters")
            yield (text + rest).replace("\ufeff", "").replace("\x1a", "").rstrip("\0")
    except UnicodeError as error:
        raise RecordingError(f"{name}: not {file.encoding}; check --encoding ({error})") from None  # type: ignore[attr-defined]


def _code_page(raw: bytes) -> tuple[str, list[str]]:
    sample = b"\n".join(line for line in raw.splitlines() if not line.isascii())[:20000]
    pages = {"cp1252": _western, "cp1251": _russian, "cp866": _russian, "gb18030": _chinese}
    costs = {}
    for page, cost in pages.items():
        text = f" {sample.decode(page, 'replace')} "
        places = (match.start() for match in re.finditer(r"[^\0-\x7f]", text))
        costs[page] = sum(cost(*text[place - 1 : place + 2]) for place in places)
    best, second, *_ = sorted(costs, key=costs.__getitem__)
    if costs[second] - costs[best] > 2 and costs[best] < 6 * sum(byte > 127 for byte in sample):
        return best, []
    return best, [f"the text is taken to be {best}; if names look wrong, give --encoding"]


def _latin(letter: str) -> bool:
    return letter.isascii() and letter.isalpha()


def _western(before: str, letter: str, after: str) -> float:
    cost = 3.0 if letter.lower() in _WESTERN else 6.0 if letter.isalpha() else 10.0
    alone = letter.isalpha() and not (_latin(before) or _latin(after))
    return cost + 4 * alone + 3 * (before.islower() and letter.isupper())


def _russian(before: str, letter: str, after: str) -> float:
    rank = _RUSSIAN.find(letter.lower())
    if rank < 0:
        return 5.0 if letter in "№°«»" else 12.0
    miscased = before.islower() and letter.isupper() and before + letter not in ("кА", "кВ", "мА")
    mixed = (_latin(before) and before not in "IU") + _latin(after)  # A symbol takes a subscript.
    return 2.3 + rank / 10 + 3 * mixed + 4 * miscased


def _chinese(before: str, letter: str, after: str) -> float:
    if letter in _CHINESE:
        return math.log(2 * len(_CHINESE))
    # GB 2312 has its 3755 common characters in these rows.
    code = letter.encode("gb2312", "ignore")
    return 18.0 if not code else 9.0 if 0xB0 <= code[0] < 0xD8 else 12.0
