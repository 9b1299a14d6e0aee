"""What a board stores beside its settings, so that any host can speak in amperes and names."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

#: The bus's entry stands among the names, where a host that does not know it passes it over.
_BUS = "bus"


@dataclass(frozen=True)
class Label:
    #: The peak amperes and volts at the converter's full scale, where they are known.
    current_range: float | None = None
    voltage_range: float | None = None
    #: The user's name for each element, by the name of its slot, such as `overcurrent0`.
    names: Mapping[str, str] = field(default_factory=dict)
    #: On the process bus: a checksum of the `[bus]` in the bitstream, and a bit for each channel
    #: whose quality is heeded. None where that is not known.
    bus: tuple[int, int] | None = None

    def packed(self, room: int) -> bytes:
        """JSON of at most `room` bytes. Names are cut short if they must be, but stay distinct."""
        for longest in (room, 64, 24, 12, 6, 0):
            names = distinct({slot: name[:longest] for slot, name in self.names.items() if longest})
            if self.bus:
                names[_BUS] = "{:x} {:x}".format(*self.bus)
            facts = [self.current_range, self.voltage_range, names]
            text = json.dumps(facts, separators=(",", ":"), ensure_ascii=False).encode()
            if len(text) <= room:
                return text
        return b""

    @classmethod
    def of(cls, data: bytes) -> Self:
        """What another program stored may be anything, and then says nothing."""
        try:
            amperes, volts, names = json.loads(data.rstrip(b"\0"))
            amperes, volts = (float(x) if x else None for x in (amperes, volts))
            bus = None
            if _BUS in names:
                checksum, channels = names.pop(_BUS).split()
                bus = int(checksum, 16), int(channels, 16)
            return cls(amperes, volts, {str(k): str(x) for k, x in names.items()}, bus)
        except (ValueError, TypeError, AttributeError):
            return cls()


def distinct(names: Mapping[str, str]) -> dict[str, str]:
    """The names by slot. Any that agree end in their position, as in `Feeder~2`."""
    names = dict(names)
    while len(uses := Counter(names.values())) < len(names):
        for position, (slot, name) in enumerate(names.items(), 1):
            if uses[name] > 1:
                names[slot] = f"{name}~{position}"
    return names
