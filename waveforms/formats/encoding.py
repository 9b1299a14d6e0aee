"""Text from recorders, which seldom say how it is encoded."""

import codecs

from charset_normalizer import from_bytes

_CODE_PAGES = ["gb18030", "cp1251", "cp866", "cp1252"]


def decode(raw: bytes) -> str:
    """`raw` as Unicode, or else in the likeliest of the code pages that recorders use."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        # The numbers that fill most of a header say nothing of its language.
        telling = b"\n".join(line for line in raw.splitlines() if not line.isascii())
        guess = from_bytes(raw, cp_isolation=_CODE_PAGES).best()
        guess = guess or from_bytes(telling, cp_isolation=_CODE_PAGES, threshold=1.0).best()
        return raw.decode(guess.encoding if guess else "latin-1", errors="replace")
