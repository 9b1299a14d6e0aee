"""What the names of channels say: their quantity, their phase, and which belong together."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from difflib import SequenceMatcher

from ...waveforms.recording import Channel
from ...waveforms.units import is_per_unit

Triple = tuple[Channel, ...]
Labels = Callable[[Channel], Iterable[tuple[object, int]]]

# Cyrillic and Greek letters that stand for phases, often mixed with Latin ones in one record.
_LATIN = str.maketrans("авбсαβ甲乙丙", "abbcababc")
_SCHEMES = ("abc", "rst", "uvw", "ryb", "rwb", "жзк", "123")
_WORDS = {"red": "r", "yellow": "y", "white": "w", "blue": "b"}
_BETWEEN = re.compile(
    r"(?<![a-z])(?:[uv][ _]?l?)?(?:ab|bc|ca)(?![a-z])|[uv]l?(?:12|23|31|21|32|13)\b"
)
_DIFFERENTIAL = re.compile("diff|bias|restr|диф|торм|差动|差流|制动")
_CURRENT = re.compile(r"(?<![a-z])i|curr|amp|strom|ток|电流")
_VOLTAGE = re.compile(r"(?<![a-z])[uv]|volt|spann|напр|电压")


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).casefold()
    return re.sub("|".join(_WORDS), lambda word: _WORDS[word[0]], text)


def quantity(channel: Channel) -> str | None:
    """`current` or `voltage`; empty if neither its unit nor its name says; None for any other."""
    if channel.kind != "other":
        return channel.kind
    if channel.unit and not is_per_unit(channel.unit):
        return None
    found = {"current": _CURRENT, "voltage": _VOLTAGE}
    places = {k: m.start() for k, rule in found.items() if (m := rule.search(_plain(channel.name)))}
    return min(places, key=places.__getitem__, default="")


def _is_between_phases(channel: Channel) -> bool:
    texts = (_plain(text).translate(_LATIN) for text in (channel.name, channel.phase))
    return quantity(channel) == "voltage" and any(map(_BETWEEN.search, texts))


def measured(channels: Sequence[Channel]) -> list[Channel]:
    """Those that may be a phase's own current or voltage, and not one that a relay works out."""
    present = {channel.name for channel in channels}
    # A line differential relay adds its local, remote and total currents, all delayed.
    delayed = {f"I{phase}{end}" for phase in "ABC" for end in "LXYT"}
    if not {"IA", "IAL", "IAX", "IAT"} <= present:
        delayed = set()
    return [
        channel
        for channel in channels
        if channel.name not in delayed
        and not _DIFFERENTIAL.search(_plain(channel.name))
        and not _is_between_phases(channel)
    ]


def named_triples(channels: Sequence[Channel]) -> Iterator[tuple[Triple, bool]]:
    """Every three that may be phases A, B and C, the likeliest first, and whether that is sure."""
    rules: list[tuple[Labels, bool]] = [
        (_by_letter("abc"), True),
        (_by_letter("abc", numbered=True), True),
        (_by_field, True),
        *((_by_letter(scheme), scheme != "123") for scheme in _SCHEMES[1:]),
    ]
    for labels, sure in rules:
        families: dict[object, list[list[Channel]]] = defaultdict(lambda: [[], [], []])
        for channel in channels:
            for stem, phase in labels(channel):
                families[quantity(channel), channel.unit, stem][phase].append(channel)
        for phases in families.values():
            if len(set(map(len, phases))) == 1:
                yield from ((triple, sure) for triple in zip(*phases, strict=True))
        # A spare channel of one phase upsets that count, but not the order of neighbours.
        for triple in neighbours(channels):
            stems = [{s for s, p in labels(c) if p == k} for k, c in enumerate(triple)]
            if set.intersection(*stems):
                yield triple, sure


def neighbours(channels: Sequence[Channel]) -> Iterator[Triple]:
    """Every three channels in a row that have one quantity and unit."""
    for triple in zip(channels, channels[1:], channels[2:], strict=False):
        if len({(quantity(channel), channel.unit) for channel in triple}) == 1:
            yield triple


def _by_letter(scheme: str, *, numbered: bool = False) -> Labels:
    """Names that differ in one letter; if `numbered`, in their digits too, as F1-IA and F2-IB."""

    def labels(channel: Channel) -> Iterator[tuple[object, int]]:
        name = _plain(channel.name).translate(_LATIN)
        name = re.sub(r"[\d\s]" if numbered else r"\s", "", name)
        for k, letter in enumerate(name):
            if letter in scheme:
                yield (name[:k], name[k + 1 :]), scheme.index(letter)

    return labels


def _by_field(channel: Channel) -> Iterator[tuple[object, int]]:
    field = re.sub(r"^[iuvl]+(?=.)|(?<=.)[ng相]$", "", _plain(channel.phase).strip())
    for scheme in _SCHEMES:
        if (letter := field.translate(_LATIN)) in tuple(scheme):
            yield scheme, scheme.index(letter)


def likeness(currents: Triple, voltages: Triple) -> int:
    """The number of letters that the names of two groups share, such as those of their bay."""
    ours, theirs = (
        re.sub(r"[iuv]?l?[a1]$|[\W_]", "", _plain(group[0].name)) for group in (currents, voltages)
    )
    return sum(block.size for block in SequenceMatcher(None, ours, theirs).get_matching_blocks())
