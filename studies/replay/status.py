"""The real relay's trip, among a record's status channels."""

import re
from typing import Any

from ...waveforms.recording import Recording

#: A status channel that shows a trip, by the words of English, Chinese, Russian, German, French
#: and Spanish; and one that only has such a word in its name.
_TRIP = re.compile(r"trip|\btrp?\b|跳|откл|auslös|\baus\b|d[ée]clench|dispar", re.IGNORECASE)
_NO_TRIP = re.compile(
    r"(?<!short.)circuit(?!.breaker)|coil|superv|fail|block|inhibit|reset|enabl|force|ready|count|led\b|remote|\brx\b|"
    r"\bar\b|跳位|闭锁|отключен[аоы]?\b|блок|цеп",
    re.IGNORECASE,
)


def recorded_trip(recording: Recording) -> dict[str, Any] | None:
    """The first rise of a status channel that is named as a trip is."""
    rises = [
        (float(turns[0]), name)
        for name, (first, turns) in recording.status.items()
        if not first
        and _TRIP.search(words := name.replace("_", " "))
        and not _NO_TRIP.search(words)
    ]
    return {"channel": min(rises)[1], "time": round(min(rises)[0], 9)} if rises else None
