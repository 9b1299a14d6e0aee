"""What a board stores beside its settings, so that any host can speak in amperes and names."""

import json
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

#: These stand among the names, where a host that does not know them passes them over.
_BUS, _RESIDUAL, _FILE = "bus", "residual_range", "file"
#: The first byte of a label that is deflated.
_DEFLATED = b"\x01"
_LONGEST_JSON = 1 << 17


@dataclass(frozen=True)
class Label:
    #: The peak amperes and volts at the converter's full scale, where they are known.
    current_range: float | None = None
    voltage_range: float | None = None
    #: The user's name for each element, by the name of its slot, such as `overcurrent0`.
    names: Mapping[str, str] = field(default_factory=dict)
    #: On the process bus: a checksum of the `[bus]` in the bitstream, if it is known.
    bus: int | None = None
    #: That of IN, if it is not the phases'.
    residual_range: float | None = None
    #: The keys of the settings file, if there was one and there is room for it.
    file: Mapping[str, Any] | None = None

    @property
    def ranges(self) -> list[float | None]:
        """For each channel of a set."""
        residual = self.residual_range or self.current_range
        return [*[self.current_range] * 3, residual, *[self.voltage_range] * 4]

    def packed(self, room: int, *, deflated: bool = False) -> bytes:
        """JSON of at most `room` bytes. If it must be, the file is left out, and then the names
        are cut short. They stay distinct."""
        for text in self._forms(room):
            text = _DEFLATED + zlib.compress(text, 9, -15) if deflated else text
            if len(text) <= room:
                return text
        return b""

    def _forms(self, room: int) -> Iterator[bytes]:
        more = {_BUS: self.bus and f"{self.bus:x}", _RESIDUAL: self.residual_range}
        for longest, file in [
            (_LONGEST_JSON, self.file),
            *((x, None) for x in (room, 64, 24, 12, 6, 0)),
        ]:
            names = distinct({slot: name[:longest] for slot, name in self.names.items() if longest})
            entries = {key: x for key, x in (names | more | {_FILE: file}).items() if x}
            facts = [self.current_range, self.voltage_range, entries]
            yield json.dumps(facts, separators=(",", ":"), ensure_ascii=False).encode()

    @classmethod
    def of(cls, data: bytes) -> Self:
        """What another program stored may be anything, and then says nothing."""
        try:
            if data.startswith(_DEFLATED):
                data = zlib.decompressobj(-15).decompress(data[1:], _LONGEST_JSON)
            amperes, volts, names = json.loads(data.rstrip(b"\0"))
            ranges = amperes, volts, names.pop(_RESIDUAL, None)
            amperes, volts, residual = (float(x) if x else None for x in ranges)
            bus, file = None, dict(names.pop(_FILE, {})) or None
            if _BUS in names:
                bus = int(names.pop(_BUS), 16)
            names = {str(slot): str(name) for slot, name in names.items()}
            return cls(amperes, volts, names, bus, residual, file)
        except (ValueError, TypeError, AttributeError, RecursionError, zlib.error):
            return cls()


def distinct(names: Mapping[str, str]) -> dict[str, str]:
    """The names by slot. Any that agree end in their position, as in `Feeder~2`."""
    names = dict(names)
    while len(uses := Counter(names.values())) < len(names):
        for position, (slot, name) in enumerate(names.items(), 1):
            if uses[name] > 1:
                names[slot] = f"{name}~{position}"
    return names
